using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>One state of a delay line.</summary>
/// <param name="Signal">The source that holds the delayed value.</param>
/// <param name="Next">The map whose value that source has in the next step.</param>
internal sealed record DelayState(int Signal, Affine Next);

/// <summary>
/// Lets one symbolic step stand for a graph that reads a sequence at its last few steps, by adding delay lines to the state.
/// A read of an earlier step first becomes a placeholder signal. In the end <see cref="Resolve"/> rewrites each output to
/// compute what it needs of each step as early as it can, and to delay only the result.
/// </summary>
/// <remarks>
/// For example, take y = a·h[t] + b·h[t−1], where h has 64 units. Delaying h would take 64 states. Instead one state s with
/// s[t+1] = b·h[t] is added, and y = a·h[t] + s[t]. The "delay" of a value is the number of steps that it lies before the last.
/// </remarks>
internal sealed class EarlierSteps(Circuit circuit)
{
    /// <summary>
    /// The most states in all delay lines together. With more, the bound takes longer than that of the whole call read as one
    /// window.
    /// </summary>
    private const int MostStates = 1024;

    /// <summary>Each placeholder, and each unit that depends on one, as an ordinary map at an earlier step.</summary>
    private readonly Dictionary<int, Delayed> delayedSignals = [];

    /// <summary>For each map that is delayed, its value one step before, two steps before, and so on.</summary>
    private readonly Dictionary<Affine, List<Affine>> delayLines = new(Maps.Sameness);

    /// <summary>A device's rewritten roundings, under their rule, bias and first signal.</summary>
    private readonly Dictionary<(RoundingRule, Interval, int), List<SharedRounding>> roundings = [];

    private readonly List<DelayState> states = [];
    private readonly Dictionary<Affine, int> delayOfResolved = new(ReferenceEqualityComparer.Instance);

    /// <summary>The units below this signal have been rewritten, if they needed it.</summary>
    private int firstUnexamined;

    /// <summary>The states of all delay lines.</summary>
    public IReadOnlyList<DelayState> States => states;

    /// <summary>The graph reads this many of the last steps, so no call may be shorter.</summary>
    public int StepsRead { get; private set; } = 1;

    /// <summary>A signal that stands for the value which a map had <paramref name="delay"/> steps before the last.</summary>
    public Affine Placeholder(Affine map, int delay)
    {
        // A delay line needs one state for each step of delay, so a long one is refused before anything is built.
        if (delay >= MostStates)
        {
            throw TooManyStates();
        }

        StepsRead = Math.Max(StepsRead, delay + 1);
        if (delay == 0 || map.IsConstant)
        {
            return map;
        }

        var placeholder = circuit.NewSource();
        delayedSignals[placeholder.Signals[0]] = new(map, delay);
        return placeholder;
    }

    /// <summary>A map without placeholders that has the same value at the last step.</summary>
    /// <exception cref="NotAStepException">That takes too many states, or a switch or a softmax reads a placeholder.</exception>
    public Affine Resolve(Affine map)
    {
        if (delayedSignals.Count == 0)
        {
            return map;
        }

        RewriteNewUnits();
        var rewritten = RewriteMap(map);
        var resolved = DelayBy(rewritten.Map, rewritten.Delay);
        delayOfResolved[resolved] = rewritten.Delay;
        return resolved;
    }

    /// <summary>How many steps before the last a result of <see cref="Resolve"/> was complete.</summary>
    public int DelayOf(Affine resolved) => delayOfResolved.GetValueOrDefault(resolved);

    private static NotAStepException TooManyStates() => new("it reads too many values of earlier steps");

    /// <summary>
    /// Units read only lower signals, so one pass in order rewrites them all. The units that it adds need none.
    /// </summary>
    private void RewriteNewUnits()
    {
        int end = circuit.SignalCount;
        while (firstUnexamined < end)
        {
            if (circuit[firstUnexamined] is { } unit && unit.Operands.Any(ReadsEarlierStep))
            {
                delayedSignals[firstUnexamined] = RewriteUnit(unit);
            }

            firstUnexamined++;
        }
    }

    private bool ReadsEarlierStep(Affine map)
    {
        foreach (int signal in map.Signals)
        {
            if (delayedSignals.ContainsKey(signal))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Computes a unit at the first step at which all its operands are known. For example, p[t−1]·q[t−3] is the product
    /// p[t]·q[t−2] with a delay of 1.
    /// </summary>
    private Delayed RewriteUnit(Unit unit)
    {
        if (unit is SoftmaxUnit or ActivationUnit { Function: StairActivation })
        {
            throw new NotAStepException("a softmax or a switch reads an earlier step");
        }

        if (unit is RoundingUnit rounding)
        {
            unit = rounding with { TermSizes = OfAbsoluteValues(rounding.TermSizes) };
        }

        int leastDelay = int.MaxValue;
        foreach (var operand in unit.Operands)
        {
            if (!operand.IsConstant)
            {
                leastDelay = Math.Min(leastDelay, RewriteMap(operand).Delay);
            }
        }

        var moved = unit.Map(operand => operand.IsConstant ? operand : Align(RewriteMap(operand), leastDelay));
        var signal = moved is RoundingUnit rounded ? FindOrAddRounding(rounded, leastDelay) : circuit.FindOrAddUnit(moved);
        return new(signal, leastDelay);
    }

    /// <summary>
    /// Equal operations need not make equal errors. But a unit errs anew at each step, so one may stand for the same operation at
    /// different delays, which then share a delay line. A device's weight may be anywhere in its interval, so it is enough that
    /// the two look alike.
    /// </summary>
    private Affine FindOrAddRounding(RoundingUnit unit, int delay)
    {
        // An exporter may give each step a node of its own. The first one's label then stands for all.
        var unlabelled = unit with { Rule = unit.Rule with { Node = "" } };
        var key = (unlabelled.Rule, unit.Exact.Bias, unit.Exact.IsConstant ? -1 : unit.Exact.Signals[0]);
        if (!roundings.TryGetValue(key, out var similar))
        {
            similar = [];
            roundings.Add(key, similar);
        }

        var shared =
            similar.Find(other => !other.Delays.Contains(delay) && Maps.Match(other.Unit, unlabelled, AffineEquality.LookAlike));
        if (shared is null)
        {
            shared = new(unlabelled, circuit.NewUnit(unit), Delays: []);
            similar.Add(shared);
        }

        shared.Delays.Add(delay);
        return shared.Signal;
    }

    /// <summary>
    /// Term sizes are meant for the absolute values of their signals. A delay line adds terms up first, and they could then
    /// cancel. So this replaces each signal by a unit for its absolute value, at the signal's own step.
    /// </summary>
    private Affine OfAbsoluteValues(Affine termSizes)
    {
        var absolutes = new Affine[termSizes.Signals.Length];
        for (int k = 0; k < absolutes.Length; k++)
        {
            var value = ValueOf(termSizes.Signals[k]);
            absolutes[k] = Placeholder(circuit.Activate(Activation.LeakyRelu(-1), value.Map), value.Delay);
        }

        return circuit.Combine(termSizes.Weights, absolutes, termSizes.Bias);
    }

    private Delayed ValueOf(int signal) => delayedSignals.GetValueOrDefault(signal) ?? new Delayed(Affine.Signal(signal), 0);

    /// <summary>Sums the terms of each step at that step, and delays those sums until the latest of the steps.</summary>
    private Delayed RewriteMap(Affine map)
    {
        if (!ReadsEarlierStep(map))
        {
            return new(map, 0);
        }

        var terms = new List<(Interval Weight, Delayed Value)>();
        for (int k = 0; k < map.Signals.Length; k++)
        {
            terms.Add((map.Weights[k], ValueOf(map.Signals[k])));
        }

        int leastDelay = terms.Min(term => term.Value.Delay);
        var sums = new List<Affine>();
        foreach (var termsOfStep in terms.GroupBy(term => term.Value.Delay))
        {
            Interval[] weights = [.. termsOfStep.Select(term => term.Weight)];
            Affine[] maps = [.. termsOfStep.Select(term => term.Value.Map)];
            var sum = new Delayed(circuit.Combine(weights, maps), termsOfStep.Key);
            sums.Add(Align(sum, leastDelay));
        }

        Interval[] ones = [.. sums.Select(_ => (Interval)1)];
        return new(circuit.Combine(ones, [.. sums], map.Bias), leastDelay);
    }

    /// <summary>
    /// A map whose value <paramref name="delay"/> steps before the last is the given value. The delay must not exceed the value's
    /// own.
    /// </summary>
    private Affine Align(Delayed value, int delay) => DelayBy(value.Map, value.Delay - delay);

    /// <summary>The value that a map had so many steps ago, read from a delay line that is lengthened as needed.</summary>
    private Affine DelayBy(Affine map, int steps)
    {
        if (steps == 0 || map.IsConstant)
        {
            return map;
        }

        // The bias stays outside the line, so that maps which differ only in their bias share it.
        var linearPart = circuit.Combine(map.Weights, Array.ConvertAll(map.Signals.ToArray(), Affine.Signal));
        if (!delayLines.TryGetValue(linearPart, out var line))
        {
            line = [];
            delayLines.Add(linearPart, line);
        }

        while (line.Count < steps)
        {
            if (states.Count == MostStates)
            {
                throw TooManyStates();
            }

            var predecessor = line.Count == 0 ? linearPart : line[^1];
            var state = circuit.NewSource();
            states.Add(new(state.Signals[0], Next: predecessor));
            line.Add(state);
        }

        return circuit.Shift(line[steps - 1], map.Bias);
    }

    /// <summary>A rounding without its label, its signal, and the delays at which it already stands for an operation.</summary>
    private sealed record SharedRounding(RoundingUnit Unit, Affine Signal, HashSet<int> Delays);

    /// <summary>The value that a map without placeholders had <paramref name="Delay"/> steps before the last.</summary>
    private sealed record Delayed(Affine Map, int Delay);
}
