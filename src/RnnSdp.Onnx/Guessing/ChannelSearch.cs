using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Finds the time axes in a call that is written out, so that a range or a scale holds for a channel at every step. An axis that
/// is not found makes more channels, and a list of the wrong length is then refused.
/// </summary>
internal static class ChannelSearch
{
    private static readonly AxisUse FollowsSteps = new(AxisRole.Time, false, "shown: it follows the inputs' steps");

    public static ModelInterface Find(NetworkDraft draft, ModelInterface use)
    {
        if (use.Reading == Reading.Step)
        {
            return WithLastSteps(draft, use);
        }

        if (use.Steps == 1)
        {
            return use;
        }

        use = use.Axes(AxisRole.Time).Any() ? use : WithInputTime(draft, use);
        var paths = ShortestPaths(draft, use);
        foreach (var output in draft.Outputs.GroupBy(element => element.Endpoint))
        {
            var nearest = output.ToDictionary(element => element.Index, element => Nearest([element.Map], paths));
            int[] shape = output.Key.Shape;
            bool Rises(int axis, Func<Path, double> measure) =>
                Neighbours(shape, axis, nearest).Where(pair => pair is ({ }, { })).ToList() is [_, ..] known
                && known.TrueForAll(pair => measure(pair.Later!) > measure(pair.Earlier!));

            // A decoder's steps all begin from the last input, and lie ever farther from it.
            int[] axes = [.. Enumerable.Range(0, shape.Length)];
            int time = axes.Where(axis => Rises(axis, path => path.Step))
                .Concat(axes.Where(axis => shape[axis] == use.Steps && Rises(axis, path => path.Length)))
                .FirstOrDefault(-1);
            use = time < 0
                ? use
                : use.WithOutputAxis(output.Key.Name, time, FollowsSteps);
        }

        return use;
    }

    /// <summary>Where a recurrence outputs its last few steps, the axis along which the values get younger is time.</summary>
    private static ModelInterface WithLastSteps(NetworkDraft draft, ModelInterface use)
    {
        var earlier = draft.Execution.Interpreter.EarlierSteps;
        foreach (var output in earlier.StepsRead > 1 ? draft.Outputs.GroupBy(element => element.Endpoint) : [])
        {
            var ages = output.ToDictionary(element => element.Index, element => earlier.AgeOf(element.Map));
            int[] shape = output.Key.Shape;
            for (int axis = 0; axis < shape.Length; axis++)
            {
                var pairs = Neighbours(shape, axis, ages).ToList();
                if (pairs.Count > 0 && pairs.TrueForAll(pair => pair.Later < pair.Earlier))
                {
                    use = use.WithOutputAxis(output.Key.Name, axis, FollowsSteps);
                    break;
                }
            }
        }

        return use;
    }

    private static IEnumerable<(T Earlier, T Later)> Neighbours<T>(int[] shape, int axis, Dictionary<int, T> elements)
    {
        int stride = Shapes.Stride(shape, axis);
        return elements
            .Where(entry => Shapes.Coordinate(shape, axis, entry.Key) < shape[axis] - 1)
            .Where(entry => elements.ContainsKey(entry.Key + stride))
            .Select(entry => (entry.Value, elements[entry.Key + stride]));
    }

    /// <summary>The steps of a channel meet the same weights, and different channels do not.</summary>
    private static ModelInterface WithInputTime(NetworkDraft draft, ModelInterface use)
    {
        var weights = draft.Inputs.ToDictionary(input => input.Signal, _ => new HashSet<double>());
        var maps = draft.Needs().SelectMany(signal => draft.Execution.Circuit[signal]?.Operands ?? []);
        foreach (var map in maps.Concat(draft.Outputs.Select(output => output.Map)))
        {
            for (int k = 0; k < map.Signals.Length; k++)
            {
                weights.GetValueOrDefault(map.Signals[k])?.Add(map.Weights[k].Lo);
            }
        }

        // The steps were counted by the uses of a matrix, and an exporter folds the one that meets a constant initial state.
        var cutout = draft.Execution.Cutout;
        bool mayLackFirstStep =
            use.Reading == Reading.Window && !cutout.HasRecurrentNode && cutout.Options.Edition == Edition.Latest;
        foreach (var input in draft.Inputs.GroupBy(element => element.Endpoint))
        {
            int[] shape = input.Key.Shape;
            var met = input.ToDictionary(element => element.Index, element => weights[element.Signal]);
            var sharing = Enumerable.Range(0, shape.Length).Where(axis => MostlyShare(Neighbours(shape, axis, met))).ToList();
            if (sharing.FindAll(axis => sharing.Count == 1 || shape[axis] == use.Steps) is [int time])
            {
                use = mayLackFirstStep && shape[time] == use.Steps + 1 ? use with { Steps = shape[time] } : use;
                mayLackFirstStep = false;
                use = use.With(new(input.Key.Name, time), new(AxisRole.Time, false, "shown: its entries meet the same weights"));
            }
        }

        return use;
    }

    /// <summary>Whether most pairs have most of their weights in common.</summary>
    private static bool MostlyShare(IEnumerable<(HashSet<double> A, HashSet<double> B)> pairs) =>
        2 * pairs.Count(pair => 2 * pair.A.Count(pair.B.Contains) > Math.Min(pair.A.Count, pair.B.Count)) > pairs.Count();

    private static Path?[] ShortestPaths(NetworkDraft draft, ModelInterface use)
    {
        var circuit = draft.Execution.Circuit;
        var paths = new Path?[circuit.SignalCount];
        var times = use.Axes(AxisRole.Time).ToDictionary(time => time.Axis.Input, time => time.Axis.Index);
        foreach (var input in draft.Inputs.Where(input => times.ContainsKey(input.Endpoint.Name)))
        {
            paths[input.Signal] = new(0, Shapes.Coordinate(input.Endpoint.Shape, times[input.Endpoint.Name], input.Index));
        }

        foreach (int signal in draft.Needs().Where(signal => circuit[signal] is not null).Order())
        {
            paths[signal] = Nearest(circuit[signal]!.Operands, paths) is { } path ? path with { Length = path.Length + 1 } : null;
        }

        return paths;
    }

    private static Path? Nearest(IReadOnlyList<Affine> maps, Path?[] paths)
    {
        var (length, sum, count) = (int.MaxValue, 0.0, 0);
        foreach (var map in maps)
        {
            foreach (int signal in map.Signals)
            {
                if (paths[signal] is { } path && path.Length <= length)
                {
                    (length, sum, count) = path.Length < length
                        ? (path.Length, path.Step, 1)
                        : (length, sum + path.Step, count + 1);
                }
            }
        }

        return count == 0 ? null : new(length, Math.Round(sum / count, 6));
    }

    /// <summary>The fewest units between a value and an input, and the mean step of the inputs that are so near.</summary>
    private sealed record Path(int Length, double Step);
}
