using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// How far a faithful run in low precision may stray from the network's. A fixed tolerance would be too tight for a chaotic
/// network and too loose for a well-damped one. So the network is run with noise of the size of rounding errors, and the spread
/// of its outputs is measured. The tolerance is an estimate for the cross-check, and no proof rests on it.
/// <see cref="CancelledConstants"/> explains why constants that cancel add to the noise.
/// </summary>
/// <param name="network">The network that was read.</param>
/// <param name="precision">The unit roundoff of the coarsest type that the file computes in.</param>
/// <param name="cancelledConstants">For each unit, then each next state, then each output: the size of what cancelled.</param>
internal sealed class RoundingTolerance(Network network, double precision, double[] cancelledConstants)
{
    /// <summary>The number of noisy runs. More would cost time, and the margin covers what a few samples miss.</summary>
    private const int NoisyRuns = 3;

    /// <summary>
    /// ONNX Runtime approximates tanh and the sigmoid to a few roundings of a float32, and has no better for some doubles.
    /// </summary>
    private const double SmallestRelativeError = 5e-7;

    /// <summary>Tolerances are this many times the spread. It trades false alarms against faults that go unseen.</summary>
    private const double WideMargin = 40;

    /// <summary>The margin in 16-bit types, where the wide one would leave nothing to compare.</summary>
    private const double NarrowMargin = 8;

    /// <summary>It is added to each signal's size, since an approximated activation has an error even where it is zero.</summary>
    private const double SignalSizeFloor = 0.1;

    /// <summary>It keeps tolerances and divisors above zero.</summary>
    private const double Tiny = 1e-30;

    private readonly double relativeError = Math.Max(precision, SmallestRelativeError);
    private readonly Random random = new(1);

    /// <summary>Only the 16-bit types have a unit roundoff above <see cref="SmallestRelativeError"/>.</summary>
    private double Margin => relativeError > SmallestRelativeError ? NarrowMargin : WideMargin;

    /// <summary>Tolerances that need no noisy run: what the rounding of each step's largest output allows by itself.</summary>
    public double[][] FromOutputSizes(double[][] outputs)
    {
        var tolerances = new double[outputs.Length][];
        for (int step = 0; step < outputs.Length; step++)
        {
            double largest = outputs[step].Max(Math.Abs);
            tolerances[step] = new double[outputs[step].Length];
            Array.Fill(tolerances[step], Margin * relativeError * largest);
        }

        return tolerances;
    }

    /// <summary>One tolerance for each output of each step, measured with noisy runs.</summary>
    public double[][] Measure(double[] state, double[][] inputs, CancellationToken cancellation)
    {
        var (clean, sizes) = Simulate(state, inputs, noise: 0, cancellation);
        double[][] spreads = Array.ConvertAll(sizes, ofStep => Array.ConvertAll(ofStep, size => (relativeError * size) + Tiny));
        for (int trial = 0; trial < NoisyRuns; trial++)
        {
            var noisy = Simulate(state, inputs, relativeError, cancellation).Outputs;
            for (int step = 0; step < spreads.Length; step++)
            {
                WidenSpread(spreads[step], clean[step], noisy[step], sizes[step]);
            }
        }

        foreach (double[] spread in spreads)
        {
            PassThroughSoftmaxes(spread);
        }

        return Array.ConvertAll(spreads, spread => Array.ConvertAll(spread, value => Margin * value));
    }

    /// <summary>A few samples can fall short by chance, so a step's outputs all take the worst relative deviation.</summary>
    private static void WidenSpread(double[] spread, double[] clean, double[] noisy, double[] sizes)
    {
        var deviations = new double[noisy.Length];
        for (int output = 0; output < noisy.Length; output++)
        {
            deviations[output] = Math.Abs(noisy[output] - clean[output]) / (sizes[output] + Tiny);
        }

        double worst = deviations.Max();
        for (int output = 0; output < spread.Length; output++)
        {
            spread[output] = Math.Max(spread[output], worst * sizes[output]);
        }
    }

    /// <summary>
    /// The root of the summed squares of a map's terms, to which the rounding error of their sum is proportional.
    /// </summary>
    private static double SizeOf(Affine map, double[] signals)
    {
        double squares = map.Bias.Centre * map.Bias.Centre;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            double term = map.Weights[k].Centre * (Math.Abs(signals[map.Signals[k]]) + SignalSizeFloor);
            squares += term * term;
        }

        return Math.Sqrt(squares);
    }

    /// <summary>
    /// An output of a softmax moves by at most half the largest change of its logits. The logits are its arguments. The bound
    /// holds because, for an output p, the absolute values in its row of the Jacobian add up to 2p(1 − p) ≤ 1/2. One more
    /// relative error allows for the softmax's own rounding.
    /// </summary>
    private void PassThroughSoftmaxes(double[] spread)
    {
        foreach (var group in network.Softmaxes)
        {
            double largest = group.Max(output => spread[output]) + relativeError;
            foreach (int output in group)
            {
                spread[output] = largest / 2;
            }
        }
    }

    /// <summary>Runs the network with relative noise. Returns the outputs before any softmax, and their terms' sizes.</summary>
    private (double[][] Outputs, double[][] Sizes) Simulate(
        double[] state, double[][] inputs, double noise, CancellationToken cancellation)
    {
        var signals = new double[network.SignalCount];
        var outputs = new double[inputs.Length][];
        var sizes = new double[inputs.Length][];
        state.CopyTo(signals, 0);
        for (int step = 0; step < inputs.Length; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            inputs[step].CopyTo(signals, network.StateSize);
            for (int u = 0; u < network.Units.Count; u++)
            {
                signals[network.FirstUnit + u] = EvaluateUnit(network.Units[u], cancelledConstants[u], signals, noise);
            }

            outputs[step] = [.. network.Outputs.Select(map => map.Evaluate(signals))];
            sizes[step] = OutputSizes(signals);
            AdvanceState(signals, noise);
        }

        return (outputs, sizes);
    }

    private double EvaluateUnit(Unit unit, double cancelled, double[] signals, double noise)
    {
        double value;
        if (unit is ActivationUnit activation)
        {
            value = activation.Function.Value(EvaluateMap(activation.Argument, cancelled, signals, noise));
        }
        else
        {
            value = unit.Evaluate(signals) + (Sample(noise) * cancelled);
        }

        // A switch gives a whole number, which is not rounded.
        bool isSwitch = unit is ActivationUnit { Function: StairActivation };
        double resultError = isSwitch ? 0 : Sample(noise) * (Math.Abs(value) + SignalSizeFloor);
        return value + resultError;
    }

    /// <summary>
    /// A map's value, with a random error in proportion to its terms and to the constants that cancelled in it.
    /// </summary>
    private double EvaluateMap(Affine map, double cancelled, double[] signals, double noise)
    {
        double error = 0;
        if (noise != 0)
        {
            // A bare signal is copied, and not summed.
            double size = Maps.BareSignal(map) >= 0 ? 0 : SizeOf(map, signals);
            error = Sample(noise) * (cancelled + size);
        }

        return map.Evaluate(signals) + error;
    }

    private double[] OutputSizes(double[] signals)
    {
        var sizes = new double[network.OutputSize];
        int firstOutput = cancelledConstants.Length - network.OutputSize;
        for (int output = 0; output < sizes.Length; output++)
        {
            sizes[output] = SizeOf(network.Outputs[output], signals) + cancelledConstants[firstOutput + output];
        }

        return sizes;
    }

    /// <summary>Overwrites the state, which is the first of the signals, with the next state.</summary>
    private void AdvanceState(double[] signals, double noise)
    {
        var next = new double[network.StateSize];
        for (int i = 0; i < next.Length; i++)
        {
            next[i] = EvaluateMap(network.NextState[i], cancelledConstants[network.Units.Count + i], signals, noise);
        }

        next.CopyTo(signals, 0);
    }

    /// <summary>A uniform sample between −noise and noise.</summary>
    private double Sample(double noise) => noise * ((2 * random.NextDouble()) - 1);
}
