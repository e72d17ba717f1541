using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>A source that holds what a map was in the step before.</summary>
internal sealed record DelayState(int Signal, Affine Next);

/// <summary>
/// Lets one symbolic step stand for a graph that reads a sequence at its last few steps. Such a read first becomes a
/// placeholder. In the end each output is rewritten to compute at once what it needs of each step, and to keep the result
/// in a delay line. So a head that maps 64 units to 5 values at each of 30 steps needs 29 × 5 states, and not 29 × 64.
/// </summary>
internal sealed class EarlierSteps(Circuit circuit)
{
    /// <summary>With more states in delay lines, the bound takes longer than that of the whole window.</summary>
    private const int MostStates = 1024;

    /// <summary>Each placeholder, and each unit that depends on one, as an ordinary map at an earlier step.</summary>
    private readonly Dictionary<int, Delayed> rewritten = [];

    /// <summary>For each map that is delayed, its value one step before, two steps before, and so on.</summary>
    private readonly Dictionary<Affine, List<Affine>> lines = new(Maps.Sameness);

    private readonly List<DelayState> states = [];
    private readonly Dictionary<Affine, int> ages = new(ReferenceEqualityComparer.Instance);

    /// <summary>The units below this signal have been looked at.</summary>
    private int examined;

    /// <summary>The states of all delay lines.</summary>
    public IReadOnlyList<DelayState> States => states;

    /// <summary>The graph reads this many of the last steps, so no call may be shorter.</summary>
    public int StepsRead { get; private set; } = 1;

    /// <summary>Stands for the value that a map of the symbolic step had so many steps before the last.</summary>
    public Affine Placeholder(Affine map, int delay)
    {
        if (delay >= MostStates)
        {
            throw TooMany();
        }

        StepsRead = Math.Max(StepsRead, delay + 1);
        if (delay == 0 || map.IsConstant)
        {
            return map;
        }

        var placeholder = circuit.NewSource();
        rewritten[placeholder.Signals[0]] = new(map, delay);
        return placeholder;
    }

    /// <summary>A map without placeholders that has the same value at the last step.</summary>
    /// <exception cref="NotAStepException">That takes too many states, or a switch or a softmax reads a placeholder.</exception>
    public Affine Resolve(Affine map)
    {
        if (rewritten.Count == 0)
        {
            return map;
        }

        // Units read only lower signals, so one pass in order rewrites them all. The new units need no rewriting.
        for (int end = circuit.SignalCount; examined < end; examined++)
        {
            if (circuit[examined] is { } unit && unit.Operands.Any(ReadsPlaceholder))
            {
                rewritten[examined] = Rewrite(unit);
            }
        }

        var result = Rewrite(map);
        var resolved = Delay(result.Map, result.Steps);
        ages[resolved] = result.Steps;
        return resolved;
    }

    /// <summary>How many steps before the last a result of <see cref="Resolve"/> was complete.</summary>
    public int AgeOf(Affine resolved) => ages.GetValueOrDefault(resolved);

    private static NotAStepException TooMany() => new("it reads too many values of earlier steps");

    private bool ReadsPlaceholder(Affine map) => map.Signals.ToArray().Any(rewritten.ContainsKey);

    /// <summary>The unit is computed at the latest step that any of its operands belongs to.</summary>
    private Delayed Rewrite(Unit unit)
    {
        if (unit is SoftmaxUnit or ActivationUnit { Function: StairActivation })
        {
            throw new NotAStepException("a softmax or a switch reads an earlier step");
        }

        int steps = unit.Operands.Where(operand => !operand.IsConstant).Min(operand => Rewrite(operand).Steps);
        var moved = unit.Map(operand => operand.IsConstant ? operand : Align(Rewrite(operand), steps));
        return new(circuit.Share(moved), steps);
    }

    /// <summary>Sums the terms of each step at that step, and delays the sums until the latest of them.</summary>
    private Delayed Rewrite(Affine map)
    {
        if (!ReadsPlaceholder(map))
        {
            return new(map, 0);
        }

        var terms = new List<(Interval Weight, Delayed Value)>();
        for (int k = 0; k < map.Signals.Length; k++)
        {
            int signal = map.Signals[k];
            terms.Add((map.Weights[k], rewritten.GetValueOrDefault(signal) ?? new(Affine.Signal(signal), 0)));
        }

        int latest = terms.Min(term => term.Value.Steps);
        var sums = new List<Affine>();
        foreach (var ofStep in terms.GroupBy(term => term.Value.Steps))
        {
            var sum = circuit.Combine([.. ofStep.Select(term => term.Weight)], [.. ofStep.Select(term => term.Value.Map)]);
            sums.Add(Align(new(sum, ofStep.Key), latest));
        }

        return new(circuit.Combine([.. sums.Select(_ => (Interval)1)], [.. sums], map.Bias), latest);
    }

    /// <summary>The map which, so many steps before the last, has the given value.</summary>
    private Affine Align(Delayed value, int steps) => Delay(value.Map, value.Steps - steps);

    /// <summary>The bias stays outside the line, so that maps which differ only in their bias share it.</summary>
    private Affine Delay(Affine map, int steps)
    {
        if (steps == 0 || map.IsConstant)
        {
            return map;
        }

        var linear = circuit.Combine(map.Weights, Array.ConvertAll(map.Signals.ToArray(), Affine.Signal));
        if (!lines.TryGetValue(linear, out var line))
        {
            line = [];
            lines.Add(linear, line);
        }

        while (line.Count < steps)
        {
            if (states.Count == MostStates)
            {
                throw TooMany();
            }

            var state = circuit.NewSource();
            states.Add(new(state.Signals[0], line is [.., var newest] ? newest : linear));
            line.Add(state);
        }

        return circuit.Shift(line[steps - 1], map.Bias);
    }

    /// <summary>The value of an ordinary map, so many steps before the last.</summary>
    private sealed record Delayed(Affine Map, int Steps);
}
