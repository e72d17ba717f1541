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
/// Holds a model that was read against ONNX Runtime, which loads on first use. Any thread may call it; calls take turns.
/// </summary>
internal sealed class RuntimeCheck(OnnxModel model) : IDisposable
{
    /// <summary>The most multiplications, and the most values, that one run may take.</summary>
    private const double MostWork = 5e8, MostValues = 2e7;

    private static readonly RuntimeResult Agrees = new(Agreement.Agrees, "");

    private readonly Lock turn = new();
    private readonly FileMap map = model.FileMap ?? throw new ArgumentException("The model has no file.", nameof(model));
    private FileRunner? original;
    private FileRunner? edited;

    /// <summary>Compares the file with the network on seeded inputs.</summary>
    public RuntimeResult CrossCheck(CancellationToken cancellation)
    {
        // Small inputs keep units out of saturation, and large ones reach the clips.
        (int Steps, double Amplitude, double Centre)[] trials = [(1, 1, 0), (2, 0.125, 0), (7, 1, 0), (4, 8, 0)];

        // A root or a logarithm may be defined for positive inputs only.
        trials = model.Network.Units.Any(unit => unit is ActivationUnit { Function.Node: not null })
            ? [.. trials, (2, 0.25, 0.5), (2, 1, 4)]
            : trials;
        var random = new Random(2509_17898);
        RuntimeResult? best = null;
        foreach (var (wanted, amplitude, centre) in trials)
        {
            int stepsAtOnce = model.FixedLength ?? (wanted + model.LastStepsRead - 1);
            int steps = map.IsStepped ? stepsAtOnce : model.CarriesState ? wanted : 1;
            if (TooLarge(steps) is { } tooLarge)
            {
                return best ?? tooLarge;
            }

            double[] state = [.. model.FileState.Select(own => own?.Centre ?? Sample(Math.Min(amplitude, 1)))];
            double[][] inputs = [.. Enumerable.Range(0, steps).Select(_ => Samples(amplitude, centre))];
            var result = Compare(new(state, inputs, model.Network.Run(state, inputs)), exposes: false, cancellation);
            if (result.Agreement == Agreement.Mismatch || original is null)
            {
                return result;
            }

            best = best?.Agreement == Agreement.Agrees ? best : result;
        }

        return best!;

        // Every floating-point type holds these exactly.
        double Sample(double amplitude) => amplitude * random.Next(-64, 65) / 64;

        double[] Samples(double amplitude, double centre) =>
            [.. Enumerable.Range(0, model.Network.InputSize).Select(_ => centre + Sample(amplitude))];
    }

    /// <summary>
    /// Compares the file with the outputs that a run of the network claims, at the steps where the file gives them. If the
    /// run needs another initial state or length than the file has, the graph is edited to take it; then a difference may be
    /// the edit's, and counts as <see cref="Agreement.CouldNotRun"/>.
    /// </summary>
    public RuntimeResult Replay(Run run, CancellationToken cancellation)
    {
        int steps = run.Inputs.Length, length = map.IsStepped ? model.FixedLength ?? steps : steps;
        if (map.StepsPerCall is { } stepsPerCall)
        {
            length = (steps + stepsPerCall - 1) / stepsPerCall * stepsPerCall;
        }

        bool exposes = (map.IsBareCell && steps > 1)
            || model.FileState.Zip(run.InitialState).Any(h => h.First?.Contains(h.Second) == false);
        if (exposes && map.Exposed is null)
        {
            return CouldNotRun("The file's initial state lies in a subgraph, a function or a bias, where a run cannot set it.");
        }

        if (TooLarge(Math.Max(steps, length)) is { } tooLarge)
        {
            return tooLarge;
        }

        // The step is causal, so a longer call that gives every step's output holds the run as its beginning.
        bool pads = steps < length && map.Taps.All(tap => tap.Shape.Contains(Shapes.Time));
        bool resizes = steps != length && !pads;
        var result = Compare(run, exposes || (resizes && map.Exposed is not null), cancellation, pads ? length : steps);
        return result.Agreement != Agreement.Agrees && (exposes || resizes)
            ? CouldNotRun($"A copy of the file, edited to take this initial state or length, did not confirm it. {result.Reason}")
            : result;
    }

    public void Dispose()
    {
        lock (turn)
        {
            original?.Dispose();
            edited?.Dispose();
            (original, edited) = (null, null);
        }
    }

    private static RuntimeResult CouldNotRun(string reason) => new(Agreement.CouldNotRun, reason);

    private static RuntimeResult Judge(Run run, double?[][] actual, double[][] tolerances)
    {
        bool isTelling = false;
        for (int step = 0; step < run.Outputs.Length; step++)
        {
            // Where rounding alone could move an output by much of its size, agreement shows nothing.
            double size = Math.Max(run.Outputs[step].Max(Math.Abs), 0.1);
            foreach (var (channel, expected) in run.Outputs[step].Index())
            {
                double tolerance = tolerances[step][channel];
                if (actual[step][channel] is not { } got || !double.IsFinite(got) || !(tolerance < size / 2))
                {
                    continue;
                }

                if (Math.Abs(got - expected) > tolerance)
                {
                    return new(Agreement.Mismatch, FormattableString.Invariant(
                        $"At step {step + 1}, output {channel} is {got:G7} in ONNX Runtime and {expected:G7} as it was read."));
                }

                isTelling = true;
            }
        }

        return isTelling ? Agrees : CouldNotRun("Its outputs overflow, or are too sensitive to rounding to be compared.");
    }

    private RuntimeResult? TooLarge(int steps)
    {
        var network = model.Network;
        double terms = network.Units.SelectMany(u => u.Operands).Concat(network.Outputs).Concat(network.NextState)
            .Sum(m => 1.0 + m.Signals.Length);
        double values = Math.Max(map.ValuesPerStep, network.SignalCount + network.OutputSize);
        return terms * steps > MostWork || values * steps > MostValues
            ? CouldNotRun($"A run of {steps} steps of this model is too large to repeat in ONNX Runtime.")
            : null;
    }

    private RuntimeResult Compare(Run run, bool exposes, CancellationToken cancellation, int paddedLength = 0)
    {
        double?[][] actual;
        try
        {
            double[][] inputs =
                [.. run.Inputs, .. Enumerable.Repeat(run.Inputs[^1], Math.Max(paddedLength - run.Inputs.Length, 0))];
            lock (turn)
            {
                var runner = exposes ? edited ??= new(map, map.Exposed!) : original ??= new(map, []);
                actual = runner.Run(run.InitialState, inputs, cancellation);
            }
        }
        catch (InvalidDataException difference)
        {
            return new(Agreement.Mismatch, difference.Message);
        }
        catch (Exception error) when (Session.CannotRun(error))
        {
            cancellation.ThrowIfCancellationRequested();
            string report = error.GetBaseException().Message.ReplaceLineEndings(" ").Trim().TrimEnd('.');
            return CouldNotRun($"ONNX Runtime reports: {Refusal.Clean(report, 400)}.");
        }

        // Most runs agree so closely that the rounding need not be measured.
        var tolerance = new RoundingTolerance(model.Network, map.Precision, map.Cancelled);
        return Judge(run, actual, tolerance.Least(run.Outputs)) == Agrees ? Agrees
            : Judge(run, actual, tolerance.OfRun(run.InitialState, run.Inputs, cancellation));
    }
}
