using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// Runs a file in ONNX Runtime as a device would: with all its nodes, quantizers included, and through its own inputs alone. So
/// it cannot set a state that the file fixes, nor carry one that the file does not hand back. The runtime loads on first use.
/// </summary>
internal sealed class DeviceRunner : IDisposable
{
    // The cost of running a file, counted in multiplications of a matrix product. Small models spend their time on the overhead
    // of each call, of each node in it, and of each value that goes in or out.
    private const double WorkPerCall = 2e4;
    private const double WorkPerNode = 2e3;
    private const double WorkPerValue = 2e2;

    private readonly FileMap map;
    private readonly int? callLength;
    private readonly HashSet<int> fedSignals;
    private readonly double workPerStep;
    private FileRunner? runner;

    public DeviceRunner(OnnxModel model)
    {
        map = model.FileMap ?? throw new ArgumentException("The model has no file.", nameof(model));
        fedSignals = [.. map.Feeds.SelectMany(feed => feed.Signals)];

        bool hasFinalOutput = map.OutputLocations.Any(output => !output.Shape.Contains(Shapes.Time));
        bool hidesSteps = hasFinalOutput || model.PerCallInputs.Length > 0;
        if (map.TakesSequence && CarriesEveryState(model, map))
        {
            // Where the length is free, calls of one step show the outputs that a longer call gives only at its end.
            map = map with { StepsPerCall = model.FixedLength ?? (hidesSteps ? 1 : null) };
        }

        callLength = map.TakesSequence ? map.StepsPerCall ?? model.FixedLength : 1;
        ShowsOnlyLastStep = callLength is null && hidesSteps;
        MostSteps = MostStepsOf(model, map);

        int valuesPerStep = model.Network.InputSize + model.Network.OutputSize;

        // The nodes outside the main graph are mostly a loop's body, which runs at every step.
        int nodesPerStep = Graphs.AllNodes(map.Model).Count() - map.Model.Graph.Node.Count;
        workPerStep = RunSize.Multiplications(model.Network) + (WorkPerValue * valuesPerStep) + (WorkPerNode * nodesPerStep);
    }

    /// <summary>Whether a run may end at any step, and must end at a step for all of that step's outputs to be seen.</summary>
    public bool ShowsOnlyLastStep { get; }

    /// <summary>The length of the longest run that can be made.</summary>
    public int MostSteps { get; }

    /// <summary>Why the file could not be run; null as long as it could.</summary>
    public string? Failure { get; private set; }

    /// <summary>Whether the caller gives a state its initial value. Otherwise <see cref="Run"/> ignores that value.</summary>
    public bool TakesState(int state) => fedSignals.Contains(state);

    /// <summary>An estimate of the time that a run takes, counted in multiplications.</summary>
    public double Work(int steps)
    {
        double calls = callLength is { } length ? Math.Ceiling((double)steps / length) : 1;
        double stepsMade = calls * (callLength ?? steps);
        return (calls * (WorkPerCall + (WorkPerNode * map.Model.Graph.Node.Count))) + (stepsMade * workPerStep);
    }

    /// <summary>
    /// The outputs of each step, with null where the file does not give one. The state and the inputs are rounded to the file's
    /// types. If the file cannot be run, the result is null and <see cref="Failure"/> says why.
    /// </summary>
    public double?[][]? Run(double[] state, double[][] inputs, CancellationToken cancellation)
    {
        // A call of a fixed length is filled up with the last input. The step is causal, so that changes no earlier output.
        int padding = callLength is { } length ? (length - (inputs.Length % length)) % length : 0;
        double[][] padded = [.. inputs, .. Enumerable.Repeat(inputs[^1], padding)];
        try
        {
            runner ??= new(map, [], roundsSignals: true);
            return runner.Run(state, padded, cancellation)[..inputs.Length];
        }
        catch (InvalidDataException difference)
        {
            Failure = difference.Message;
            return null;
        }
        catch (Exception error) when (Session.CannotRun(error))
        {
            cancellation.ThrowIfCancellationRequested();
            Failure = Session.Describe(error);
            return null;
        }
    }

    public void Dispose() => runner?.Dispose();

    private static bool CarriesEveryState(OnnxModel model, FileMap map)
    {
        var carried = map.Feeds.Where(feed => feed.FedBy is not null).SelectMany(feed => feed.Signals).ToHashSet();
        return model.CarriesState && Enumerable.Range(0, model.Network.StateSize).All(carried.Contains);
    }

    private static int MostStepsOf(OnnxModel model, FileMap map)
    {
        // A bare cell starts afresh in each call, so only its first step belongs to a run of the network.
        if (map.IsBareCell)
        {
            return 1;
        }

        // The runtime holds all steps of one call at once. Of a run in many calls, only the inputs and outputs are held.
        bool isOneCall = map.TakesSequence && map.StepsPerCall is null;
        double valuesPerStep = model.Network.InputSize + model.Network.OutputSize;
        if (isOneCall)
        {
            valuesPerStep = Math.Max(valuesPerStep, map.ValuesPerStep);
        }

        return (int)(RunSize.MostValues / valuesPerStep);
    }
}
