using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>
/// How far a faithful run in low precision may stray from the network's. A fixed tolerance would be too tight for a chaotic
/// network and too loose for a calm one, so the network is run with noise of the size of rounding errors, and the spread
/// is measured.
/// </summary>
internal sealed class RoundingTolerance(Network network, double precision, double[] cancelled)
{
    private const int Trials = 3;

    /// <summary>
    /// ONNX Runtime approximates tanh and the sigmoid to a few roundings of a float32, and has no better for some doubles.
    /// </summary>
    private const double SmallestError = 5e-7;

    private readonly double error = Math.Max(precision, SmallestError);
    private readonly Random random = new(1);

    /// <summary>Tolerances are this many times the spread. In 16 bits a wide margin would leave nothing to compare.</summary>
    private double Margin => error > SmallestError ? 8 : 40;

    /// <summary>What the rounding of each step's largest output allows by itself.</summary>
    public double[][] Least(double[][] outputs) =>
        Array.ConvertAll(outputs, step => Enumerable.Repeat(Margin * error * step.Max(Math.Abs), step.Length).ToArray());

    /// <summary>One tolerance for each output of each step.</summary>
    public double[][] OfRun(double[] state, double[][] inputs, CancellationToken cancellation)
    {
        var (clean, sizes) = Run(state, inputs, 0, cancellation);
        double[][] spread = Array.ConvertAll(sizes, step => Array.ConvertAll(step, size => (error * size) + 1e-30));
        for (int trial = 0; trial < Trials; trial++)
        {
            var noisy = Run(state, inputs, error, cancellation).Outputs;
            for (int step = 0; step < spread.Length; step++)
            {
                // A few samples can fall short by chance, so outputs pool their spread, in proportion to their sizes.
                double worst = noisy[step].Select((y, c) => Math.Abs(y - clean[step][c]) / (sizes[step][c] + 1e-30)).Max();
                spread[step] = [.. spread[step].Select((least, c) => Math.Max(least, worst * sizes[step][c]))];
            }
        }

        foreach (double[] step in spread)
        {
            // A softmax moves by less than its arguments do.
            foreach (int[] group in network.Softmaxes)
            {
                double largest = group.Max(channel => step[channel]) + error;
                Array.ForEach(group, channel => step[channel] = largest / 2);
            }
        }

        return Array.ConvertAll(spread, step => Array.ConvertAll(step, value => Margin * value));
    }

    /// <summary>The root of the summed squares of a map's terms, each signal counting as at least a small one.</summary>
    private static double SizeOf(Affine map, double[] signals)
    {
        double squares = map.Bias.Centre * map.Bias.Centre;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            double term = map.Weights[k].Centre * (Math.Abs(signals[map.Signals[k]]) + 0.1);
            squares += term * term;
        }

        return Math.Sqrt(squares);
    }

    /// <summary>The outputs before any softmax, and the sizes of their terms.</summary>
    private (double[][] Outputs, double[][] Sizes) Run(
        double[] state, double[][] inputs, double noise, CancellationToken cancellation)
    {
        var signals = new double[network.SignalCount];
        var (outputs, sizes) = (new double[inputs.Length][], new double[inputs.Length][]);
        state.CopyTo(signals, 0);
        for (int step = 0; step < inputs.Length; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            inputs[step].CopyTo(signals, network.StateSize);
            for (int u = 0; u < network.Units.Count; u++)
            {
                var unit = network.Units[u];
                double value = unit is ActivationUnit activation ? activation.Function.Value(Noisy(activation.Argument, u))
                    : unit.Evaluate(signals) + (Sample() * cancelled[u]);
                bool isExact = unit is ActivationUnit { Function: StairActivation };
                signals[network.FirstUnit + u] = value + (isExact ? 0 : Sample() * (Math.Abs(value) + 0.1));
            }

            outputs[step] = [.. network.Outputs.Select(map => map.Evaluate(signals))];
            sizes[step] = [.. network.Outputs.Select((map, c) => SizeOf(map, signals) + cancelled[^(network.OutputSize - c)])];
            network.NextState.Select((map, i) => Noisy(map, network.Units.Count + i)).ToArray().CopyTo(signals, 0);
        }

        return (outputs, sizes);

        double Sample() => noise * ((2 * random.NextDouble()) - 1);

        double Noisy(Affine map, int place) => map.Evaluate(signals)
            + (noise == 0 ? 0 : Sample() * (cancelled[place] + (Maps.BareSignal(map) >= 0 ? 0 : SizeOf(map, signals))));
    }
}
