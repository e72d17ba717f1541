using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// Makes a run of the network in ONNX Runtime, with the file itself or with the file edited to take its states as inputs. It lays
/// the network's states and inputs out in the file's tensors, and picks the network's outputs from the results.
/// <see cref="FileMap"/> describes that layout, and a <see cref="Feed"/> is one graph input.
/// </summary>
internal sealed class FileRunner : IDisposable
{
    private readonly FileMap map;
    private readonly Feed[] feeds;
    private readonly string[] outputNames;
    private readonly Session session;

    /// <summary>See <see cref="GraphEdit.Apply"/> for the parameters.</summary>
    public FileRunner(FileMap map, ExposedState[] exposed, bool roundsSignals)
    {
        this.map = map;
        feeds = [.. map.Feeds, .. exposed.Select(state => state.Feed)];
        var boundedOutputs = map.OutputLocations.Select(location => location.Name);
        var stateOutputs = feeds.Select(feed => feed.FedBy).OfType<string>();
        outputNames = [.. boundedOutputs.Concat(stateOutputs).Distinct()];
        session = new(GraphEdit.Apply(map, exposed, outputNames, roundsSignals));
    }

    /// <summary>The outputs of each step; null where the file does not give one.</summary>
    /// <exception cref="InvalidDataException">An output does not have the size that the reader found.</exception>
    public double?[][] Run(double[] state, double[][] inputs, CancellationToken cancellation) =>
        map.TakesSequence ? RunSequences(state, inputs, cancellation) : RunOneStepPerCall(state, inputs, cancellation);

    public void Dispose() => session.Dispose();

    private static bool HasTimeAxis(int[] shape) => shape.Contains(Shapes.Time);

    /// <summary>Where an element of the symbolic step lies, at a given step, in a row-major tensor of many steps.</summary>
    private static int PositionOf(int[] shape, int element, int step, int steps)
    {
        int timeAxis = Array.IndexOf(shape, Shapes.Time);
        if (timeAxis < 0)
        {
            return element;
        }

        int stride = Shapes.Stride(shape, timeAxis);
        int indexBeforeTime = element / stride;
        int indexAfterTime = element % stride;
        return (((indexBeforeTime * steps) + step) * stride) + indexAfterTime;
    }

    /// <summary>
    /// An element of a graph input. Signals number the states first. An element without a signal, which is numbered −1, takes
    /// its value from <see cref="Feed.DefaultValues"/>, and so does a state if <paramref name="state"/> is null.
    /// </summary>
    private static double ValueOf(Feed feed, int element, double[]? state, int stateSize, double[] input)
    {
        int signal = feed.Signals[element];
        if (signal >= stateSize)
        {
            return input[signal - stateSize];
        }

        if (signal >= 0 && state is not null)
        {
            return state[signal];
        }

        return feed.DefaultValues[element];
    }

    private static double ReadOutput(Dictionary<string, double[]> results, OutputLocation location, int step, int steps)
    {
        double[] tensor = results[location.Name];
        long expectedSize = (long)Shapes.Size(location.Shape) * (HasTimeAxis(location.Shape) ? steps : 1);
        if (tensor.Length != expectedSize)
        {
            throw new InvalidDataException(
                $"The output {Refusal.Quote(location.Name)} has another size in ONNX Runtime than was read.");
        }

        return tensor[PositionOf(location.Shape, location.Element, step, steps)];
    }

    /// <summary>A graph input for a call of many steps. One without a time axis takes the values of the last step.</summary>
    private static InputTensor SequenceInput(Feed feed, double[] state, double[][] inputs)
    {
        int steps = inputs.Length;
        bool hasTime = HasTimeAxis(feed.Shape);
        int firstStep = hasTime ? 0 : steps - 1;
        var values = new double[feed.Signals.Length * (hasTime ? steps : 1)];
        for (int step = firstStep; step < steps; step++)
        {
            for (int element = 0; element < feed.Signals.Length; element++)
            {
                double value = feed.IsTripCount ? steps : ValueOf(feed, element, state, state.Length, inputs[step]);
                values[PositionOf(feed.Shape, element, step, steps)] = value;
            }
        }

        int[] shape = Array.ConvertAll(feed.Shape, size => size == Shapes.Time ? steps : size);
        return new(feed.Name, feed.Type, shape, values);
    }

    /// <summary>A graph input for a call of one step. <paramref name="previous"/> is null in the first call.</summary>
    private static InputTensor StepInput(Feed feed, double[] initialState, double[] input, Dictionary<string, double[]>? previous)
    {
        if (previous is not null && feed.FedBy is not null)
        {
            double[] carried = previous[feed.FedBy];
            if (carried.Length != feed.Signals.Length)
            {
                throw new InvalidDataException(
                    $"The state {Refusal.Quote(feed.FedBy)} has another size in ONNX Runtime than was read.");
            }

            return new(feed.Name, feed.Type, feed.Shape, carried);
        }

        // A state that nothing carries has its initial value in the first call only.
        double[]? state = previous is null ? initialState : null;
        var values = new double[feed.Signals.Length];
        for (int element = 0; element < values.Length; element++)
        {
            values[element] = ValueOf(feed, element, state, initialState.Length, input);
        }

        return new(feed.Name, feed.Type, feed.Shape, values);
    }

    /// <summary>Makes the run in one call or, if calls have a fixed length, in several that carry the state.</summary>
    private double?[][] RunSequences(double[] initialState, double[][] inputs, CancellationToken cancellation)
    {
        double[] state = [.. initialState];
        var outputsOfSteps = new List<double?[]>();
        foreach (double[][] callInputs in inputs.Chunk(map.StepsPerCall ?? inputs.Length))
        {
            InputTensor[] tensors = Array.ConvertAll(feeds, feed => SequenceInput(feed, state, callInputs));
            var results = session.Run(tensors, outputNames, cancellation);
            CarryState(results, state);
            outputsOfSteps.AddRange(OutputsOfCall(results, callInputs, state.Length));
        }

        return [.. outputsOfSteps];
    }

    /// <summary>Overwrites the state with what a call handed back.</summary>
    private void CarryState(Dictionary<string, double[]> results, double[] state)
    {
        foreach (var feed in feeds)
        {
            if (feed.FedBy is null)
            {
                continue;
            }

            foreach (var (signal, value) in feed.Signals.Zip(results[feed.FedBy]))
            {
                if (signal >= 0)
                {
                    state[signal] = value;
                }
            }
        }
    }

    /// <summary>The network's outputs at each step of a call; null where the call does not show one.</summary>
    private double?[][] OutputsOfCall(Dictionary<string, double[]> results, double[][] inputs, int stateSize)
    {
        var signalsWithoutTime = feeds.Where(feed => !HasTimeAxis(feed.Shape)).SelectMany(feed => feed.Signals);
        int[] inputsWithoutTime =
            [.. signalsWithoutTime.Where(signal => signal >= stateSize).Select(signal => signal - stateSize)];

        int steps = inputs.Length;
        var outputs = new double?[steps][];
        for (int step = 0; step < steps; step++)
        {
            // The network takes an input without a time axis anew at each step, so a witness may vary it. The file was given
            // its last value, and so shows only the steps that have that value. Other steps do not spoil those, since the reader
            // accepts such an input only if it does not reach the state.
            bool fileRanThisStep = inputsWithoutTime.All(input => inputs[step][input] == inputs[^1][input]);
            outputs[step] = new double?[map.OutputLocations.Length];
            for (int output = 0; output < map.OutputLocations.Length; output++)
            {
                var location = map.OutputLocations[output];

                // An output without a time axis shows the last step only.
                if (step == steps - 1 || (fileRanThisStep && HasTimeAxis(location.Shape)))
                {
                    outputs[step][output] = ReadOutput(results, location, step, steps);
                }
            }
        }

        return outputs;
    }

    private double?[][] RunOneStepPerCall(double[] initialState, double[][] inputs, CancellationToken cancellation)
    {
        var outputsOfSteps = new double?[inputs.Length][];
        Dictionary<string, double[]>? previous = null;
        for (int step = 0; step < inputs.Length; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            InputTensor[] tensors = Array.ConvertAll(feeds, feed => StepInput(feed, initialState, inputs[step], previous));
            var results = session.Run(tensors, outputNames, cancellation);
            outputsOfSteps[step] =
                Array.ConvertAll(map.OutputLocations, location => (double?)ReadOutput(results, location, 0, 1));
            previous = results;
        }

        return outputsOfSteps;
    }
}
