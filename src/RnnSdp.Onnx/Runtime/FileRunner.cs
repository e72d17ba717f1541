using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>Makes a run of the network with the file itself, or with the file edited to take its states as inputs.</summary>
internal sealed class FileRunner : IDisposable
{
    private readonly FileMap map;
    private readonly Feed[] feeds;
    private readonly string[] outputs;
    private readonly Session session;

    public FileRunner(FileMap map, ExposedState[] exposed)
    {
        this.map = map;
        feeds = [.. map.Feeds, .. exposed.Select(state => state.Feed)];
        outputs = [.. map.Taps.Select(tap => tap.Name).Concat(feeds.Select(feed => feed.FedBy).OfType<string>()).Distinct()];
        session = new(GraphEdit.Apply(map, exposed, outputs));
    }

    /// <summary>The outputs of each step; null where the file does not give one.</summary>
    /// <exception cref="InvalidDataException">An output does not have the size that the reader found.</exception>
    public double?[][] Run(double[] state, double[][] inputs, CancellationToken cancellation) =>
        map.IsStepped ? RunSequences(state, inputs, cancellation) : RunCallByCall(state, inputs, cancellation);

    public void Dispose() => session.Dispose();

    /// <summary>Where an element of the symbolic step lies in a tensor of many steps.</summary>
    private static int Place(int[] shape, int element, int step, int steps)
    {
        int axis = Array.IndexOf(shape, Shapes.Time), run = axis < 0 ? 0 : Shapes.Stride(shape, axis);
        return axis < 0 ? element : (((element / run * steps) + step) * run) + (element % run);
    }

    private static double ValueOf(Feed feed, int element, double[]? state, int stateSize, double[] input)
    {
        int signal = feed.Signals[element];
        return signal >= stateSize ? input[signal - stateSize]
            : signal >= 0 && state is not null ? state[signal]
            : feed.Resting[element];
    }

    private static double Read(Dictionary<string, double[]> results, OutputLocation tap, int step, int steps) =>
        results[tap.Name].Length == (long)Shapes.Size(tap.Shape) * (tap.Shape.Contains(Shapes.Time) ? steps : 1)
            ? results[tap.Name][Place(tap.Shape, tap.Element, step, steps)]
            : throw new InvalidDataException(
                $"The output {Refusal.Quote(tap.Name)} has another size in ONNX Runtime than was read.");

    private double?[][] RunSequences(double[] initialState, double[][] inputs, CancellationToken cancellation)
    {
        double[] state = [.. initialState];
        var outputsOfSteps = new List<double?[]>();
        foreach (double[][] call in inputs.Chunk(map.StepsPerCall ?? inputs.Length))
        {
            outputsOfSteps.AddRange(RunAtOnce(state, call, cancellation));
        }

        return [.. outputsOfSteps];
    }

    /// <summary>Makes one call, and overwrites the state with what that hands back.</summary>
    private double?[][] RunAtOnce(double[] state, double[][] inputs, CancellationToken cancellation)
    {
        int steps = inputs.Length;
        var results = session.Run([.. feeds.Select(Fill)], outputs, cancellation);
        foreach (var feed in feeds.Where(feed => feed.FedBy is not null))
        {
            foreach (var (signal, value) in feed.Signals.Zip(results[feed.FedBy!]).Where(pair => pair.First >= 0))
            {
                state[signal] = value;
            }
        }

        // An input without a time axis takes its last value, so earlier steps that had another are not the file's.
        int[] steady =
            [.. feeds.Where(f => !f.Shape.Contains(Shapes.Time)).SelectMany(f => f.Signals).Where(s => s >= state.Length)];
        return [.. Enumerable.Range(0, steps).Select(step =>
        {
            bool isGiven = steady.All(signal => inputs[step][signal - state.Length] == inputs[^1][signal - state.Length]);
            return Array.ConvertAll(map.Taps, tap => IsShown(tap) ? Read(results, tap, step, steps) : (double?)null);

            bool IsShown(OutputLocation tap) => step == steps - 1 || (isGiven && tap.Shape.Contains(Shapes.Time));
        })];

        (string, DataType, int[], double[]) Fill(Feed feed)
        {
            bool hasTime = feed.Shape.Contains(Shapes.Time);
            var values = new double[feed.Signals.Length * (hasTime ? steps : 1)];
            for (int step = hasTime ? 0 : steps - 1; step < steps; step++)
            {
                for (int element = 0; element < feed.Signals.Length; element++)
                {
                    values[Place(feed.Shape, element, step, steps)] =
                        feed.IsTripCount ? steps : ValueOf(feed, element, state, state.Length, inputs[step]);
                }
            }

            return (feed.Name, feed.Type, Array.ConvertAll(feed.Shape, size => size == Shapes.Time ? steps : size), values);
        }
    }

    private double?[][] RunCallByCall(double[] state, double[][] inputs, CancellationToken cancellation)
    {
        var outputsOfSteps = new double?[inputs.Length][];
        Dictionary<string, double[]>? last = null;
        for (int step = 0; step < inputs.Length; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            last = session.Run(
                [.. feeds.Select(feed => (feed.Name, feed.Type, feed.Shape, Fill(feed, inputs[step])))], outputs, cancellation);
            outputsOfSteps[step] = Array.ConvertAll(map.Taps, tap => (double?)Read(last, tap, 0, 1));
        }

        return outputsOfSteps;

        double[] Fill(Feed feed, double[] input) =>
            last is null || feed.FedBy is null
                ? [.. feed.Signals.Select((_, i) => ValueOf(feed, i, last is null ? state : null, state.Length, input))]
            : last[feed.FedBy].Length == feed.Signals.Length ? last[feed.FedBy]
            : throw new InvalidDataException(
                $"The state {Refusal.Quote(feed.FedBy)} has another size in ONNX Runtime than was read.");
    }
}
