using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Finds the time axes in a call that is written out, so that a range or a scale holds for a channel at every step. An axis that
/// is not found makes more channels. That cannot lower a bound: a setting with one entry for each real channel then has
/// the wrong length, and is refused.
/// </summary>
internal static class ChannelSearch
{
    /// <summary>
    /// The mean step of an <see cref="InputPath"/> is rounded to so many decimals, so that rounding errors do not make equal
    /// means differ.
    /// </summary>
    private const int StepDecimals = 6;

    private static readonly AxisUse FollowsSteps = new(AxisRole.Time, false, "shown: it follows the inputs' steps");
    private static readonly AxisUse SharesWeights = new(AxisRole.Time, false, "shown: its entries meet the same weights");

    /// <summary>Adds the time axes that are found to the roles.</summary>
    public static ModelInterface Find(NetworkDraft draft, ModelInterface roles)
    {
        if (roles.Reading == Reading.Step)
        {
            return WithLastSteps(draft, roles);
        }

        // A call of one step has no time axis to find.
        if (roles.Steps == 1)
        {
            return roles;
        }

        if (!roles.Axes(AxisRole.Time).Any())
        {
            roles = WithInputTime(draft, roles);
        }

        return WithOutputTime(draft, roles);
    }

    /// <summary>Where a recurrence outputs its last few steps, the axis along which the values get younger is time.</summary>
    private static ModelInterface WithLastSteps(NetworkDraft draft, ModelInterface roles)
    {
        var earlier = draft.Execution.Interpreter.EarlierSteps;
        if (earlier.StepsRead <= 1)
        {
            return roles;
        }

        foreach (var output in draft.Outputs.GroupBy(element => element.Tensor))
        {
            var ages = output.ToDictionary(element => element.Index, element => earlier.DelayOf(element.Map));
            int[] shape = output.Key.Shape;
            for (int axis = 0; axis < shape.Length; axis++)
            {
                var pairs = Neighbours(shape, axis, ages);
                if (pairs.Count > 0 && pairs.TrueForAll(pair => pair.Later < pair.Earlier))
                {
                    roles = roles.WithOutputAxis(output.Key.Name, axis, FollowsSteps);
                    break;
                }
            }
        }

        return roles;
    }

    /// <summary>The values of each two elements that follow each other along an axis, given the values by element.</summary>
    private static List<(T Earlier, T Later)> Neighbours<T>(int[] shape, int axis, Dictionary<int, T> values)
    {
        int stride = Shapes.Stride(shape, axis);
        var pairs = new List<(T Earlier, T Later)>();
        foreach (var (element, earlier) in values)
        {
            bool isLast = Shapes.Coordinate(shape, axis, element) >= shape[axis] - 1;
            if (!isLast && values.TryGetValue(element + stride, out var later))
            {
                pairs.Add((earlier, later));
            }
        }

        return pairs;
    }

    /// <summary>Finds the inputs' time axes. The steps of a channel meet the same weights; different channels do not.</summary>
    private static ModelInterface WithInputTime(NetworkDraft draft, ModelInterface roles)
    {
        var weightsOfSignal = WeightsOfInputs(draft);

        // GraphSurvey.WrittenOutSteps counted the steps by the products with a stored matrix. An exporter folds the first step's
        // product with a constant initial state, so that count may be one too low. A call that carries its state takes it as
        // an input, and has nothing to fold.
        var subgraph = draft.Execution.Subgraph;
        bool mayLackFirstStep =
            roles.Reading == Reading.Window && !subgraph.HasRecurrentNode && subgraph.Options.Edition == Edition.Latest;
        foreach (var input in draft.Inputs.GroupBy(element => element.Tensor))
        {
            int[] shape = input.Key.Shape;
            var weights = input.ToDictionary(element => element.Index, element => weightsOfSignal[element.Signal]);
            if (AxisThatSharesWeights(shape, weights, roles.Steps) is not { } time)
            {
                continue;
            }

            if (mayLackFirstStep && shape[time] == roles.Steps + 1)
            {
                roles = roles with { Steps = shape[time] };
            }

            // Only the first time axis that is found may correct the count.
            mayLackFirstStep = false;
            roles = roles.With(new(input.Key.Name, time), SharesWeights);
        }

        return roles;
    }

    /// <summary>For each input signal, the weights that it is multiplied by anywhere in the network.</summary>
    private static Dictionary<int, HashSet<double>> WeightsOfInputs(NetworkDraft draft)
    {
        var weights = draft.Inputs.ToDictionary(input => input.Signal, _ => new HashSet<double>());
        var operands = draft.Needs().SelectMany(signal => draft.Execution.Circuit[signal]?.Operands ?? []);
        foreach (var map in operands.Concat(draft.Outputs.Select(output => output.Map)))
        {
            for (int k = 0; k < map.Signals.Length; k++)
            {
                if (weights.TryGetValue(map.Signals[k], out var ofInput))
                {
                    // A weight is an interval. Its lower end is enough to recognise it again.
                    ofInput.Add(map.Weights[k].Lo);
                }
            }
        }

        return weights;
    }

    /// <summary>The one axis along which neighbours share weights. Among several, the one that is as long as the call.</summary>
    private static int? AxisThatSharesWeights(int[] shape, Dictionary<int, HashSet<double>> weights, int? steps)
    {
        var axes = Enumerable.Range(0, shape.Length).Where(axis => MostlyShare(Neighbours(shape, axis, weights))).ToList();
        if (axes.Count > 1)
        {
            axes.RemoveAll(axis => shape[axis] != steps);
        }

        return axes.Count == 1 ? axes[0] : null;
    }

    /// <summary>Whether more than half of the pairs have more than half of the smaller set in common.</summary>
    private static bool MostlyShare(List<(HashSet<double> A, HashSet<double> B)> pairs)
    {
        int sharing = pairs.Count(pair => 2 * pair.A.Count(pair.B.Contains) > Math.Min(pair.A.Count, pair.B.Count));
        return 2 * sharing > pairs.Count;
    }

    /// <summary>Finds the outputs' time axes, from the inputs that each element is most directly computed from.</summary>
    private static ModelInterface WithOutputTime(NetworkDraft draft, ModelInterface roles)
    {
        var paths = ShortestPaths(draft, roles);
        foreach (var output in draft.Outputs.GroupBy(element => element.Tensor))
        {
            var pathOfElement = output.ToDictionary(element => element.Index, element => ShortestOf([element.Map], paths));
            if (OutputTimeAxis(output.Key.Shape, pathOfElement, roles.Steps) is { } time)
            {
                roles = roles.WithOutputAxis(output.Key.Name, time, FollowsSteps);
            }
        }

        return roles;
    }

    private static int? OutputTimeAxis(int[] shape, Dictionary<int, InputPath?> paths, int? steps)
    {
        // Along time, each element is nearest to a later step of the inputs than the element before.
        for (int axis = 0; axis < shape.Length; axis++)
        {
            if (Rises(Neighbours(shape, axis, paths), path => path.Step))
            {
                return axis;
            }
        }

        // A decoder's steps all begin from the last input, and lie ever farther from it.
        for (int axis = 0; axis < shape.Length; axis++)
        {
            if (shape[axis] == steps && Rises(Neighbours(shape, axis, paths), path => path.Length))
            {
                return axis;
            }
        }

        return null;
    }

    /// <summary>Whether a measure rises in each pair of which both have a path, and there is such a pair.</summary>
    private static bool Rises(List<(InputPath? Earlier, InputPath? Later)> pairs, Func<InputPath, double> measure)
    {
        var known = pairs.FindAll(pair => pair.Earlier is not null && pair.Later is not null);
        return known.Count > 0 && known.TrueForAll(pair => measure(pair.Later!) > measure(pair.Earlier!));
    }

    /// <summary>For each signal, its shortest path from an input with a time axis. Null if it depends on none.</summary>
    private static InputPath?[] ShortestPaths(NetworkDraft draft, ModelInterface roles)
    {
        var circuit = draft.Execution.Circuit;
        var paths = new InputPath?[circuit.SignalCount];
        var timeAxes = roles.Axes(AxisRole.Time).ToDictionary(time => time.Axis.Input, time => time.Axis.Index);
        foreach (var input in draft.Inputs)
        {
            if (timeAxes.TryGetValue(input.Tensor.Name, out int axis))
            {
                paths[input.Signal] = new(Length: 0, Step: input.Coordinate(axis));
            }
        }

        foreach (int signal in draft.Needs().Order())
        {
            if (circuit[signal] is { } unit && ShortestOf(unit.Operands, paths) is { } path)
            {
                paths[signal] = path with { Length = path.Length + 1 };
            }
        }

        return paths;
    }

    /// <summary>The shortest path to any signal that some maps read. If several are as short, their steps are averaged.</summary>
    private static InputPath? ShortestOf(IReadOnlyList<Affine> maps, InputPath?[] paths)
    {
        int shortest = int.MaxValue;
        double stepSum = 0;
        int count = 0;
        foreach (var map in maps)
        {
            foreach (int signal in map.Signals)
            {
                if (paths[signal] is not { } path || path.Length > shortest)
                {
                    continue;
                }

                if (path.Length < shortest)
                {
                    shortest = path.Length;
                    stepSum = 0;
                    count = 0;
                }

                stepSum += path.Step;
                count++;
            }
        }

        return count == 0 ? null : new(shortest, Math.Round(stepSum / count, StepDecimals));
    }

    /// <summary>The fewest units between a value and an input, and the mean step of the inputs that are so near.</summary>
    private sealed record InputPath(int Length, double Step);
}
