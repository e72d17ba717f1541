using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

internal enum Agreement
{
    Agrees,
    Mismatch,

    /// <summary>ONNX Runtime cannot load here, cannot run the file, or cannot make this run of it.</summary>
    CouldNotRun,
}

/// <param name="Agreement">Whether ONNX Runtime and the network gave the same outputs.</param>
/// <param name="Reason">A sentence on where they differ or what stopped the run; empty if they agree.</param>
internal sealed record RuntimeResult(Agreement Agreement, string Reason);

/// <summary>
/// Compares a model that was read with ONNX Runtime, which loads on first use. Any thread may call it; calls take turns.
/// The network has a quantizer on a signal as its clip alone, so the file is run with the same change.
/// </summary>
internal sealed class RuntimeCheck(OnnxModel model) : IDisposable
{
    /// <summary>The most multiplications that one run may take. It limits the time that a check adds to a build.</summary>
    private const double MostWork = 5e8;

    /// <summary>Any fixed seed would do. It makes the cross-check repeatable.</summary>
    private const int Seed = 2509_17898;

    /// <summary>
    /// Samples are multiples of amplitude / 64, which every floating-point type holds exactly around a centre of 0.
    /// </summary>
    private const int SampleLevels = 64;

    /// <summary>Outputs count as at least this large, so that those near zero can be compared too.</summary>
    private const double OutputSizeFloor = 0.1;

    private static readonly RuntimeResult Agrees = new(Agreement.Agrees, "");

    private readonly Lock runnerLock = new();
    private readonly FileMap map = model.FileMap ?? throw new ArgumentException("The model has no file.", nameof(model));

    /// <summary>Runs the file as it is. Null until it is first used, and if ONNX Runtime cannot load it.</summary>
    private FileRunner? original;

    /// <summary>Runs the copy that takes its states and its length as inputs.</summary>
    private FileRunner? edited;

    /// <summary>
    /// Compares the file with the network on seeded inputs. They agree if at least one trial agrees, and none is a mismatch.
    /// </summary>
    public RuntimeResult CrossCheck(CancellationToken cancellation)
    {
        var random = new Random(Seed);
        RuntimeResult? best = null;
        foreach (var trial in ChooseTrials())
        {
            int steps = StepsOf(trial);
            if (RefuseIfTooLarge(steps) is { } tooLarge)
            {
                return best ?? tooLarge;
            }

            var result = Compare(RandomRun(trial, steps, random), usesEditedGraph: false, cancellation);
            bool cannotLoad = original is null;
            if (result.Agreement == Agreement.Mismatch || cannotLoad)
            {
                return result;
            }

            if (best?.Agreement != Agreement.Agrees)
            {
                best = result;
            }
        }

        // There is always a trial, and the first one either returns or sets best.
        return best!;
    }

    /// <summary>
    /// Compares the file with the outputs that a run of the network claims, at the steps where the file gives them. If the
    /// run needs another initial state or length than the file has, the graph is edited to take it; then a difference may be
    /// the edit's, and counts as <see cref="Agreement.CouldNotRun"/>.
    /// </summary>
    public RuntimeResult Replay(Run run, CancellationToken cancellation)
    {
        int steps = run.Inputs.Length;
        int length = LengthInFile(steps);

        // A bare cell makes one step and does not hand its state back, so only an edited graph can carry that state.
        bool needsCarriedState = map.IsBareCell && steps > 1;
        bool setsState = needsCarriedState || !StartsFromFileState(run);
        if (setsState && map.Exposed is null)
        {
            return CouldNotRun("The file's initial state lies in a subgraph, a function or a bias, where a run cannot set it.");
        }

        if (RefuseIfTooLarge(Math.Max(steps, length)) is { } tooLarge)
        {
            return tooLarge;
        }

        // The step is causal, so a longer call that gives every step's output holds the run as its beginning.
        bool pads = steps < length && map.OutputLocations.All(location => location.Shape.Contains(Shapes.Time));

        // Any other difference in length needs a call of another length than the file's. If the graph cannot be edited, the
        // file is tried as it is. Either way, a failure then shows only that the run could not be made, and is no mismatch.
        bool resizes = steps != length && !pads;
        bool usesEditedGraph = setsState || (resizes && map.Exposed is not null);
        var result = Compare(run, usesEditedGraph, cancellation, paddedLength: pads ? length : steps);
        if (result.Agreement != Agreement.Agrees && (setsState || resizes))
        {
            return CouldNotRun(
                $"A copy of the file, edited to take this initial state or length, did not confirm it. {result.Reason}");
        }

        return result;
    }

    public void Dispose()
    {
        lock (runnerLock)
        {
            original?.Dispose();
            edited?.Dispose();
            original = null;
            edited = null;
        }
    }

    private static double Sample(double amplitude, Random random) =>
        amplitude * random.Next(-SampleLevels, SampleLevels + 1) / SampleLevels;

    private static RuntimeResult CouldNotRun(string reason) => new(Agreement.CouldNotRun, reason);

    /// <summary>
    /// Compares the network's outputs, which the run holds, with ONNX Runtime's. Agreement needs at least one that can be
    /// compared.
    /// </summary>
    private static RuntimeResult CompareOutputs(Run run, double?[][] actual, double[][] tolerances)
    {
        bool comparedAny = false;
        for (int step = 0; step < run.Outputs.Length; step++)
        {
            double size = Math.Max(run.Outputs[step].Max(Math.Abs), OutputSizeFloor);
            foreach (var (channel, expected) in run.Outputs[step].Index())
            {
                // Where rounding alone could move an output by half its size, agreement shows nothing. Nor does a NaN
                // tolerance. A result that is not finite is skipped too, since the file's type may overflow where the network's
                // doubles do not.
                double tolerance = tolerances[step][channel];
                bool isInformative = tolerance < size / 2;
                if (actual[step][channel] is not { } got || !double.IsFinite(got) || !isInformative)
                {
                    continue;
                }

                if (Math.Abs(got - expected) > tolerance)
                {
                    return new(Agreement.Mismatch, FormattableString.Invariant(
                        $"At step {step + 1}, output {channel} is {got:G7} in ONNX Runtime and {expected:G7} as it was read."));
                }

                comparedAny = true;
            }
        }

        return comparedAny ? Agrees : CouldNotRun("Its outputs overflow, or are too sensitive to rounding to be compared.");
    }

    private List<CrossCheckTrial> ChooseTrials()
    {
        // Small inputs keep units out of saturation, and large ones reach the clips.
        List<CrossCheckTrial> trials =
        [
            new(Steps: 1, Amplitude: 1),
            new(Steps: 2, Amplitude: 0.125),
            new(Steps: 7, Amplitude: 1),
            new(Steps: 4, Amplitude: 8),
        ];

        // A root or a logarithm may be defined for positive inputs only, so two trials keep all inputs positive. The reader
        // marks both functions as having a slope that may be unbounded.
        if (model.Network.Units.Any(unit => unit is ActivationUnit { Function.MayHaveUnboundedSlope: true }))
        {
            trials.Add(new(Steps: 2, Amplitude: 0.25, Centre: 0.5));
            trials.Add(new(Steps: 2, Amplitude: 1, Centre: 4));
        }

        return trials;
    }

    /// <summary>The length of a trial, as near to the one that it asks for as the file allows.</summary>
    private int StepsOf(CrossCheckTrial trial)
    {
        if (map.TakesSequence)
        {
            // A graph that reads its last k steps needs a call of at least k, so the trial is made k − 1 steps longer.
            return model.FixedLength ?? (trial.Steps + model.LastStepsRead - 1);
        }

        return model.CarriesState ? trial.Steps : 1;
    }

    /// <summary>A run on random inputs. States that the caller supplies are random too, and at most 1 in size.</summary>
    private Run RandomRun(CrossCheckTrial trial, int steps, Random random)
    {
        var state = new double[model.FileState.Count];
        for (int i = 0; i < state.Length; i++)
        {
            state[i] = model.FileState[i]?.Centre ?? Sample(Math.Min(trial.Amplitude, 1), random);
        }

        var inputs = new double[steps][];
        for (int step = 0; step < steps; step++)
        {
            inputs[step] = new double[model.Network.InputSize];
            for (int i = 0; i < inputs[step].Length; i++)
            {
                inputs[step][i] = trial.Centre + Sample(trial.Amplitude, random);
            }
        }

        return new(state, inputs, model.Network.Run(state, inputs));
    }

    /// <summary>The number of steps that the unedited file makes, when a run of so many is wanted.</summary>
    private int LengthInFile(int steps)
    {
        if (map.StepsPerCall is { } stepsPerCall)
        {
            int calls = (steps + stepsPerCall - 1) / stepsPerCall;
            return calls * stepsPerCall;
        }

        return map.TakesSequence && model.FixedLength is { } fixedLength ? fixedLength : steps;
    }

    /// <summary>Whether a run starts from the file's own value in every state that the file fixes.</summary>
    private bool StartsFromFileState(Run run)
    {
        foreach (var (fileValue, runValue) in model.FileState.Zip(run.InitialState))
        {
            if (fileValue is { } stored && !stored.Contains(runValue))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The result to give if a run of so many steps is too large; otherwise null.</summary>
    private RuntimeResult? RefuseIfTooLarge(int steps)
    {
        var network = model.Network;
        double workPerStep = RunSize.Multiplications(network);
        double valuesPerStep = Math.Max(map.ValuesPerStep, network.SignalCount + network.OutputSize);
        if (workPerStep * steps > MostWork || valuesPerStep * steps > RunSize.MostValues)
        {
            return CouldNotRun($"A run of {steps} steps of this model is too large to repeat in ONNX Runtime.");
        }

        return null;
    }

    /// <summary>
    /// Creates a runner on first use. The caller holds the lock. <see cref="Replay"/> asks for the edited graph only if
    /// <see cref="FileMap.Exposed"/> is not null.
    /// </summary>
    private FileRunner Runner(bool usesEditedGraph)
    {
        if (usesEditedGraph)
        {
            edited ??= new(map, map.Exposed!, roundsSignals: false);
            return edited;
        }

        original ??= new(map, [], roundsSignals: false);
        return original;
    }

    /// <summary>Repeats a run in ONNX Runtime. Its last input is held until <paramref name="paddedLength"/> steps.</summary>
    private RuntimeResult Compare(Run run, bool usesEditedGraph, CancellationToken cancellation, int paddedLength = 0)
    {
        if (QuantizerEdit.Obstacle(map) is { } obstacle)
        {
            return CouldNotRun(obstacle);
        }

        double?[][] actual;
        try
        {
            int padding = Math.Max(paddedLength - run.Inputs.Length, 0);
            double[][] inputs = [.. run.Inputs, .. Enumerable.Repeat(run.Inputs[^1], padding)];
            lock (runnerLock)
            {
                actual = Runner(usesEditedGraph).Run(run.InitialState, inputs, cancellation);
            }
        }
        catch (InvalidDataException difference)
        {
            return new(Agreement.Mismatch, difference.Message);
        }
        catch (Exception error) when (Session.CannotRun(error))
        {
            cancellation.ThrowIfCancellationRequested();
            return CouldNotRun(Session.Describe(error));
        }

        // Most runs agree so closely that the rounding need not be measured.
        var tolerance = new RoundingTolerance(model.Network, map.UnitRoundoff, map.CancelledConstants);
        if (CompareOutputs(run, actual, tolerance.FromOutputSizes(run.Outputs)) == Agrees)
        {
            return Agrees;
        }

        return CompareOutputs(run, actual, tolerance.Measure(run.InitialState, run.Inputs, cancellation));
    }

    /// <summary>A random run to ask for: its length, and inputs that lie within Centre ± Amplitude.</summary>
    private sealed record CrossCheckTrial(int Steps, double Amplitude, double Centre = 0);
}
