using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The signals of one symbolic execution of the graph, and the arithmetic on them. A signal is a source (an input or a state)
/// or a unit (one scalar nonlinearity), and reads only signals with lower numbers. A value is an affine map of signals, or "map"
/// for short. Linear operations only build new maps, and each nonlinear one adds a unit. For example, 2·tanh(x + 1) − x adds the
/// signal s = tanh(x + 1), and is the map 2·s − x. Every result is the exact function, with its weights rounded outward.
/// </summary>
/// <remarks>Stored certificates refer to units by position, so the order in which units are created must not change.</remarks>
internal sealed class Circuit(ReadingBudget budget)
{
    /// <summary>The fixed cost of building a map or looking up a unit, as a rough count of multiplications.</summary>
    public const int WorkPerOperation = 16;

    /// <summary>The fixed cost of a new signal, as a rough count of multiplications.</summary>
    private const int WorkPerSignal = 100;

    /// <summary>Hashing a term is cheaper than multiplying it, so this many count as one multiplication.</summary>
    private const int HashedTermsPerWork = 4;

    /// <summary>Testing a term for finiteness is cheaper still.</summary>
    private const int TestedTermsPerWork = 8;

    private readonly List<Unit?> signals = [];
    private readonly Dictionary<Unit, Affine> signalOfUnit = new(Maps.UnitSameness);

    // These two record how maps were built. Rounded weights alone cannot prove that one map is a multiple or a shift of another.
    private readonly Dictionary<Affine, (Affine Root, Interval Factor)> multiples = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<Affine, (Affine Base, Interval Shift)> shifts = new(ReferenceEqualityComparer.Instance);

    /// <summary>The terms of the sums that a device's operation is building; null outside such an operation.</summary>
    private SumTerms? sumTerms;

    /// <summary>
    /// If set, this map stands for every result that depends on a signal, so that only shapes and constants are worked out. The
    /// reader sets it to test whether an axis is a batch.
    /// </summary>
    public Affine? Placeholder { get; set; }

    /// <summary>The version of the reader's rules. An older one rebuilds the network that an older certificate is for.</summary>
    public Edition Edition { get; init; }

    /// <summary>Whether a softmax becomes units, and may stand anywhere. Otherwise it must come last.</summary>
    public bool SpellsOutSoftmax { get; init; }

    /// <summary>Whether the nodes round their results as a device does, by <see cref="NodeRounding"/>.</summary>
    public bool IsOnDevice => DeviceActivationError is not null;

    /// <summary>The largest absolute error of the device's transcendental functions. Null in an exact reading.</summary>
    public double? DeviceActivationError { get; init; }

    /// <summary>
    /// On a device, for each result of a cast that rounds an input or a state: that source, and the type. A recurrent node looks
    /// through such a cast to find the input that is its initial state.
    /// </summary>
    public Dictionary<Affine, (Affine Source, DataType Type)> CastSources { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>For each boolean signal that says a &gt; b or a ≥ b, the two sides of that comparison.</summary>
    public Dictionary<Affine, (Affine A, Affine B)> Comparisons { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// The maps that are outputs of a softmax. A matrix product that reads one is taken for attention, and so is not refused as a
    /// layer whose weights are missing from the file.
    /// </summary>
    public HashSet<Affine> SoftmaxOutputs { get; } = new(ReferenceEqualityComparer.Instance);

    public CancelledConstants CancelledConstants { get; } = new();

    public CancelledWeights CancelledWeights { get; } = new(budget);

    public Exactness Exactness { get; } = new();

    public int SignalCount => signals.Count;

    /// <summary>The unit behind a signal; null for a source.</summary>
    public Unit? this[int signal] => signals[signal];

    /// <summary>Adds an input or a state.</summary>
    public Affine NewSource()
    {
        var source = NewSignal(null);
        Exactness.NoteSource(source);
        return source;
    }

    /// <summary>Whether a map is an input or a state, unchanged.</summary>
    public bool IsSource(Affine map)
    {
        int signal = Maps.BareSignal(map);
        return signal >= 0 && signals[signal] is null;
    }

    /// <summary>The unit, if a map is weight · unit + bias; otherwise null.</summary>
    public Unit? SoleUnit(Affine map) => map.Signals is [int signal] ? signals[signal] : null;

    /// <summary>The unit, if a map is exactly that unit, with weight 1 and no bias; otherwise null.</summary>
    public Unit? BareUnit(Affine map) => Maps.BareSignal(map) >= 0 ? SoleUnit(map) : null;

    /// <summary>Writes a map as factor · root, where the root is the map that it was scaled from, or the map itself.</summary>
    public (Affine Root, Interval Factor) Unscale(Affine map) => multiples.GetValueOrDefault(map, (map, 1));

    /// <summary>Writes a map as base + shift, where the shift is the constant that was last added to it, or 0.</summary>
    public (Affine Base, Interval Shift) Unshift(Affine map) => shifts.GetValueOrDefault(map, (map, 0));

    /// <summary>Until <see cref="EndSums"/>, notes the terms of every sum and multiple.</summary>
    /// <param name="ruleFor">The rule of those sums, given the number of their terms.</param>
    public SumTerms BeginSums(Func<int, RoundingRule> ruleFor)
    {
        if (sumTerms is not null)
        {
            throw new InvalidOperationException("One rounded sum is built within another.");
        }

        sumTerms = new(this, budget, ruleFor);
        return sumTerms;
    }

    public void EndSums() => sumTerms = null;

    /// <summary>bias + Σ factors[i] · terms[i].</summary>
    public Affine Combine(ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms, Interval bias = default)
    {
        long weightCount = 0;
        for (int i = 0; i < terms.Length; i++)
        {
            weightCount += terms[i].Signals.Length;

            // Interval arithmetic takes zero times infinity as zero, where the device gets NaN.
            if (!factors[i].IsFinite || !terms[i].Bias.IsFinite)
            {
                throw NotFinite();
            }
        }

        budget.ChargeWork(WorkPerOperation + terms.Length + weightCount);
        bool dependsOnSignals = weightCount > 0;
        if (Placeholder is not null && dependsOnSignals)
        {
            return Placeholder;
        }

        var sum = RequireFinite(Affine.Combine(factors, terms) + bias);
        budget.ChargeMap(sum.Signals.Length);
        CancelledWeights.Note(sum, factors, terms);
        CancelledConstants.Note(sum, factors, terms, bias);
        return sumTerms?.Note(sum, factors, terms, bias) ?? sum;
    }

    /// <summary>a + shift.</summary>
    public Affine Shift(Affine a, Interval shift)
    {
        if (shift.IsZero)
        {
            return a;
        }

        var shifted = RequireFinite(a + shift);
        CancelledConstants.Note(shifted, [1], [a], shift);
        if (!a.IsConstant)
        {
            shifts[shifted] = (a, shift);
            CancelledWeights.Note(shifted, [1], [a]);
        }

        return sumTerms?.Note(shifted, [1], [a], shift) ?? shifted;
    }

    /// <summary>factor · a.</summary>
    public Affine Scale(Interval factor, Affine a)
    {
        // On a device the factor 1 is exact, so even a constant must not be given the error of a product.
        if (sumTerms is not null && factor == 1)
        {
            return a;
        }

        if (a.IsConstant)
        {
            if (!factor.IsFinite || !a.Bias.IsFinite)
            {
                throw NotFinite();
            }

            var product = RequireFinite(Affine.Constant(factor * a.Bias));
            return sumTerms?.Note(product, [factor], [a], bias: 0) ?? product;
        }

        if (factor == 1)
        {
            return a;
        }

        var (root, earlierFactor) = Unscale(a);
        var scaled = Combine([factor], [a]);
        multiples[scaled] = (root, earlierFactor * factor);
        Exactness.NoteMultiple(scaled, factor, a);
        return scaled;
    }

    /// <summary>
    /// a + b. A sum that spells out a gated update becomes a blend, and a sum with minus infinity is minus infinity.
    /// </summary>
    public Affine Add(Affine a, Affine b)
    {
        var sum = Sum(a, b);
        Exactness.NoteSum(sum, a, b);
        return sum;
    }

    public Affine Subtract(Affine a, Affine b) => Add(a, Scale(-1, b));

    /// <summary>
    /// a · b. It is a scaled map if a factor is constant, one activation where <see cref="Rewrites.AsOneUnit"/> finds one, and
    /// otherwise a product unit.
    /// </summary>
    public Affine Multiply(Affine a, Affine b)
    {
        if (a.IsConstant)
        {
            return Scale(a.Bias, b);
        }

        if (b.IsConstant)
        {
            return Scale(b.Bias, a);
        }

        var rewritten = Rewrites.AsOneUnit(this, a, b) ?? Rewrites.AsOneUnit(this, b, a);
        if (rewritten is not null)
        {
            return rewritten;
        }

        var left = WithPrivateSwitch(a);
        var right = WithPrivateSwitch(b);
        return FindOrAddUnit(new ProductUnit(left, right));
    }

    /// <summary>from + gate · (to − from).</summary>
    public Affine Blend(Affine gate, Affine from, Affine to)
    {
        if (gate.IsConstant)
        {
            return Combine([1 - gate.Bias, gate.Bias], [from, to]);
        }

        if (from.IsConstant && to.IsConstant)
        {
            return Combine([to.Bias - from.Bias], [gate], from.Bias);
        }

        return FindOrAddUnit(new BlendUnit(gate, from, to));
    }

    /// <summary>function(argument).</summary>
    public Affine Activate(Activation function, Affine argument)
    {
        if (argument.IsConstant)
        {
            return RequireFinite(Affine.Constant(function.ValueAt(argument.Bias)));
        }

        return FindOrAddUnit(new ActivationUnit(InEdition(function), argument));
    }

    /// <summary>max(a, b). It is a clip if one side is an exact constant, and otherwise (a + b + |a − b|) / 2.</summary>
    public Affine Max(Affine a, Affine b)
    {
        if (a.IsConstant && b.IsConstant)
        {
            return Affine.Constant(new(Math.Max(a.Bias.Lo, b.Bias.Lo), Math.Max(a.Bias.Hi, b.Bias.Hi)));
        }

        if (a.IsConstant)
        {
            return Max(b, a);
        }

        if (b.IsConstant && b.Bias.IsPoint)
        {
            return Clip(a, b.Bias.Lo, double.PositiveInfinity);
        }

        return Combine([0.5, 0.5, 0.5], [a, b, AbsoluteDifference(a, b)]);
    }

    /// <summary>min(a, b). It is a clip if one side is an exact constant, and otherwise (a + b − |a − b|) / 2.</summary>
    public Affine Min(Affine a, Affine b)
    {
        if (a.IsConstant && b.IsConstant)
        {
            return Affine.Constant(new(Math.Min(a.Bias.Lo, b.Bias.Lo), Math.Min(a.Bias.Hi, b.Bias.Hi)));
        }

        if (a.IsConstant)
        {
            return Min(b, a);
        }

        if (b.IsConstant && b.Bias.IsPoint)
        {
            return Clip(a, double.NegativeInfinity, b.Bias.Lo);
        }

        return Combine([0.5, 0.5, -0.5], [a, b, AbsoluteDifference(a, b)]);
    }

    /// <summary>min(max(a, lo), hi).</summary>
    public Affine Clip(Affine a, double lo, double hi)
    {
        // A clip of a clip is one clip, whose limits are the inner limits after the outer clip.
        if (lo <= hi && BareUnit(a) is ActivationUnit { Function: ClipActivation inner } unit)
        {
            return Clip(unit.Argument, Math.Clamp(inner.Lo, lo, hi), Math.Clamp(inner.Hi, lo, hi));
        }

        // With such limits, min(max(a, lo), hi) is hi for every a.
        if (lo >= hi)
        {
            return RequireFinite(Affine.Constant(hi));
        }

        if (double.IsNegativeInfinity(lo) && double.IsPositiveInfinity(hi))
        {
            return a;
        }

        return Activate(Activation.Clip(lo, hi), a);
    }

    /// <summary>
    /// If a map reads only a switch (a piecewise constant unit, such as a comparison), gives it a copy of that switch which
    /// nothing else reads. Any other map is returned as it is. The checker over all inputs merges an activation that has a single
    /// reader into that reader, with the product of their slopes as one slope. That product is 0 where the switch cannot flip,
    /// however large the values are that it chooses between.
    /// </summary>
    public Affine WithPrivateSwitch(Affine map)
    {
        if (SoleUnit(map) is not ActivationUnit { Function: StairActivation } unit)
        {
            return map;
        }

        return Combine(map.Weights, [NewUnit(unit)], map.Bias);
    }

    /// <summary>The signal of a unit. Equal units share one signal, so a repeated subexpression enters the bound once.</summary>
    public Affine FindOrAddUnit(Unit unit)
    {
        budget.ChargeWork(WorkPerOperation + unit.Operands.Sum(operand => operand.Signals.Length / HashedTermsPerWork));
        if (!signalOfUnit.TryGetValue(unit, out var signal))
        {
            signal = NewUnit(unit);
            signalOfUnit[unit] = signal;
        }
        else if (CancelledWeights.IsTracking && Placeholder is null)
        {
            foreach (var (kept, dropped) in SoleUnit(signal)!.Operands.Zip(unit.Operands))
            {
                MergeRounding(kept, dropped);
            }
        }

        return signal;
    }

    /// <summary>
    /// Notes that one map takes the place of an equal one, as x may for (x + 1000) − 1000. The two need not round alike, so on
    /// the way to a switch the one that is kept takes over what has cancelled in the other.
    /// </summary>
    public void MergeRounding(Affine kept, Affine dropped)
    {
        if (CancelledWeights.IsTracking && !kept.IsConstant)
        {
            CancelledConstants.Merge(kept, dropped);
            CancelledWeights.Merge(kept, dropped);
        }
    }

    /// <summary>A new signal for a unit, even if an equal unit has one.</summary>
    public Affine NewUnit(Unit unit) => Placeholder ?? NewSignal(unit);

    private static ModelException NotFinite() =>
        Refusal.NotFinite("A weight is infinite or NaN, or overflows when it is folded.");

    private Affine Sum(Affine a, Affine b)
    {
        // Adding minus infinity is how a file masks a logit, so that a softmax gives it the output 0.
        if (Maps.IsMask(a) || Maps.IsMask(b))
        {
            return Affine.Constant(double.NegativeInfinity);
        }

        // A device's sum must show both its terms, which a shift or a blend would not.
        if (sumTerms is not null)
        {
            return Combine([1, 1], [a, b]);
        }

        if (a.IsConstant)
        {
            return Shift(b, a.Bias);
        }

        if (b.IsConstant)
        {
            return Shift(a, b.Bias);
        }

        var blend = Rewrites.AsBlend(this, a, b) ?? Rewrites.AsBlend(this, b, a);
        return blend ?? Combine([1, 1], [a, b]);
    }

    /// <summary>
    /// The activation under the rules of <see cref="Edition"/>. Certificates of format 1 were proven with one slope range for the
    /// whole line of Silu and its like.
    /// </summary>
    private Activation InEdition(Activation function)
    {
        if (Edition == Edition.First && function is SelfGatedActivation gated)
        {
            return gated with { IsCoarse = true };
        }

        return function;
    }

    private Affine RequireFinite(Affine map)
    {
        budget.ChargeWork(map.Signals.Length / TestedTermsPerWork);
        if (!Maps.IsFinite(map))
        {
            throw NotFinite();
        }

        return map;
    }

    /// <summary>|a − b|. The absolute value is a leaky rectifier whose slope below zero is −1.</summary>
    private Affine AbsoluteDifference(Affine a, Affine b) => Activate(Activation.LeakyRelu(-1), Combine([1, -1], [a, b]));

    private Affine NewSignal(Unit? unit)
    {
        if (signals.Count >= Limits.Signals)
        {
            throw Refusal.OverLimit("The number of inputs, states and units", Limits.Signals);
        }

        int weightCount = unit?.Operands.Sum(operand => operand.Signals.Length) ?? 0;
        budget.ChargeMap(1);
        budget.ChargeWork(WorkPerSignal + weightCount);
        signals.Add(unit);
        return Affine.Signal(signals.Count - 1);
    }
}
