using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// The signals of one execution, and the arithmetic on them. A signal is a source (an input or a state) or a unit, and reads
/// only signals with lower numbers. Every result is the exact function, with its weights rounded outward.
/// </summary>
internal sealed class Circuit(ReadingBudget budget)
{
    private readonly List<Unit?> signals = [];
    private readonly Dictionary<Unit, Affine> shared = new(Maps.UnitSameness);
    private readonly Dictionary<Affine, (Affine Root, Interval Factor)> multiples = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<Affine, (Affine Base, Interval Shift)> shifts = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// If set, it stands for every result that depends on a signal, so that only shapes and constants are worked out.
    /// </summary>
    public Affine? Placeholder { get; set; }

    public Edition Edition { get; init; }

    /// <summary>Whether a softmax becomes units, and may stand anywhere. Otherwise it must come last.</summary>
    public bool SpellsOutSoftmax { get; init; }

    /// <summary>For each truth that says a &gt; b or a ≥ b, the two sides.</summary>
    public Dictionary<Affine, (Affine A, Affine B)> Comparisons { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>The results of softmaxes.</summary>
    public HashSet<Affine> Shares { get; } = new(ReferenceEqualityComparer.Instance);

    public CancelledConstants Cancelled { get; } = new();

    public CancelledWeights CancelledWeights { get; } = new(budget);

    public Exactness Exactness { get; } = new();

    public int SignalCount => signals.Count;

    /// <summary>The unit behind a signal; null for a source.</summary>
    public Unit? this[int signal] => signals[signal];

    public Affine NewSource() => Exactness.NoteSource(NewSignal(null));

    /// <summary>Whether a map is an input or a state, unchanged.</summary>
    public bool IsSource(Affine map) => Maps.BareSignal(map) is >= 0 and int signal && signals[signal] is null;

    /// <summary>The unit that a map reads, if it reads one signal only.</summary>
    public Unit? SoleUnit(Affine map) => map.Signals is [int signal] ? signals[signal] : null;

    /// <summary>The map as a multiple of the one that it was scaled from, or of itself.</summary>
    public (Affine Root, Interval Factor) Unscale(Affine map) => multiples.GetValueOrDefault(map, (map, 1));

    /// <summary>The map as the one that a constant was last added to, or as itself.</summary>
    public (Affine Base, Interval Shift) Unshift(Affine map) => shifts.GetValueOrDefault(map, (map, 0));

    /// <summary>bias + Σ factors[i] · terms[i].</summary>
    public Affine Combine(ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms, Interval bias = default)
    {
        long work = 16;
        for (int i = 0; i < terms.Length; i++)
        {
            work += 1 + terms[i].Signals.Length;

            // Interval arithmetic takes zero times infinity as zero, where the device gets NaN.
            if (!factors[i].IsFinite || !terms[i].Bias.IsFinite)
            {
                throw NotFinite();
            }
        }

        budget.Work(work);
        if (Placeholder is not null && work > 16 + terms.Length)
        {
            return Placeholder;
        }

        var sum = Finite(Affine.Combine(factors, terms) + bias);
        budget.Map(sum.Signals.Length);
        CancelledWeights.Note(sum, factors, terms);
        return Cancelled.Note(sum, factors, terms, bias);
    }

    public Affine Shift(Affine a, Interval shift)
    {
        if (shift.IsZero)
        {
            return a;
        }

        var shifted = Cancelled.Note(Finite(a + shift), [1], [a], shift);
        if (!a.IsConstant)
        {
            shifts[shifted] = (a, shift);
            CancelledWeights.Note(shifted, [1], [a]);
        }

        return shifted;
    }

    public Affine Scale(Interval factor, Affine a)
    {
        if (a.IsConstant)
        {
            return factor.IsFinite && a.Bias.IsFinite ? Finite(Affine.Constant(factor * a.Bias)) : throw NotFinite();
        }

        if (factor == 1)
        {
            return a;
        }

        var (root, earlier) = Unscale(a);
        var scaled = Combine([factor], [a]);
        multiples[scaled] = (root, earlier * factor);
        return Exactness.NoteMultiple(scaled, factor, a);
    }

    public Affine Add(Affine a, Affine b) => Exactness.NoteSum(Sum(a, b), a, b);

    private Affine Sum(Affine a, Affine b) =>
        Maps.IsMask(a) || Maps.IsMask(b) ? Affine.Constant(double.NegativeInfinity)
        : a.IsConstant ? Shift(b, a.Bias)
        : b.IsConstant ? Shift(a, b.Bias)
        : Rewrites.AsBlend(this, a, b) ?? Rewrites.AsBlend(this, b, a) ?? Combine([1, 1], [a, b]);

    public Affine Subtract(Affine a, Affine b) => Add(a, Scale(-1, b));

    public Affine Multiply(Affine a, Affine b) =>
        a.IsConstant ? Scale(a.Bias, b)
        : b.IsConstant ? Scale(b.Bias, a)
        : Rewrites.AsOneUnit(this, a, b) ?? Rewrites.AsOneUnit(this, b, a) ?? Share(new ProductUnit(OwnCopy(a), OwnCopy(b)));

    /// <summary>from + gate · (to − from).</summary>
    public Affine Blend(Affine gate, Affine from, Affine to) =>
        gate.IsConstant ? Combine([1 - gate.Bias, gate.Bias], [from, to])
        : from.IsConstant && to.IsConstant ? Combine([to.Bias - from.Bias], [gate], from.Bias)
        : Share(new BlendUnit(gate, from, to));

    public Affine Activate(Activation function, Affine argument) =>
        argument.IsConstant
            ? Finite(Affine.Constant(function.ValueAt(argument.Bias)))
            : Share(new ActivationUnit(InEdition(function), argument));

    public Affine Max(Affine a, Affine b) =>
        a.IsConstant && b.IsConstant ? Affine.Constant(new(Math.Max(a.Bias.Lo, b.Bias.Lo), Math.Max(a.Bias.Hi, b.Bias.Hi)))
        : a.IsConstant ? Max(b, a)
        : b.IsConstant && b.Bias.IsPoint ? Clip(a, b.Bias.Lo, double.PositiveInfinity)
        : Combine([0.5, 0.5, 0.5], [a, b, Distance(a, b)]);

    public Affine Min(Affine a, Affine b) =>
        a.IsConstant && b.IsConstant ? Affine.Constant(new(Math.Min(a.Bias.Lo, b.Bias.Lo), Math.Min(a.Bias.Hi, b.Bias.Hi)))
        : a.IsConstant ? Min(b, a)
        : b.IsConstant && b.Bias.IsPoint ? Clip(a, double.NegativeInfinity, b.Bias.Lo)
        : Combine([0.5, 0.5, -0.5], [a, b, Distance(a, b)]);

    /// <summary>min(max(a, lo), hi).</summary>
    public Affine Clip(Affine a, double lo, double hi)
    {
        if (SoleUnit(a) is ActivationUnit { Function: ClipActivation inner } unit && Maps.BareSignal(a) >= 0 && lo <= hi)
        {
            return Clip(unit.Argument, Math.Clamp(inner.Lo, lo, hi), Math.Clamp(inner.Hi, lo, hi));
        }

        return lo >= hi ? Finite(Affine.Constant(hi))
            : double.IsNegativeInfinity(lo) && double.IsPositiveInfinity(hi) ? a
            : Activate(Activation.Clip(lo, hi), a);
    }

    /// <summary>
    /// A switch under a signal that nothing else reads. It then shares one slope with its reader, which is 0 where it cannot
    /// flip, however large the values are that it chooses between.
    /// </summary>
    public Affine OwnCopy(Affine map) => SoleUnit(map) is ActivationUnit { Function: StairActivation } unit
        ? Combine(map.Weights, [NewUnit(unit)], map.Bias)
        : map;

    /// <summary>The signal of a unit, which is that of an equal unit if there is one.</summary>
    public Affine Share(Unit unit)
    {
        budget.Work(16 + unit.Operands.Sum(operand => operand.Signals.Length / 4));
        return shared.TryGetValue(unit, out var signal) ? signal : shared[unit] = NewUnit(unit);
    }

    /// <summary>A signal for a unit, even if an equal one has one.</summary>
    public Affine NewUnit(Unit unit) => Placeholder ?? NewSignal(unit);

    private static ModelException NotFinite() =>
        Refusal.NotFinite("A weight is infinite or NaN, or overflows when it is folded.");

    private Activation InEdition(Activation function) =>
        Edition == Edition.First && function is SelfGatedActivation gated ? gated with { IsCoarse = true } : function;

    private Affine Finite(Affine map)
    {
        budget.Work(map.Signals.Length / 8);
        return Maps.IsFinite(map) ? map : throw NotFinite();
    }

    private Affine Distance(Affine a, Affine b) => Activate(Activation.LeakyRelu(-1), Combine([1, -1], [a, b]));

    private Affine NewSignal(Unit? unit)
    {
        if (signals.Count >= Limits.Signals)
        {
            throw Refusal.OverLimit("The number of inputs, states and units", Limits.Signals);
        }

        budget.Map(1);
        budget.Work(100 + (unit?.Operands.Sum(operand => operand.Signals.Length) ?? 0));
        signals.Add(unit);
        return Affine.Signal(signals.Count - 1);
    }
}
