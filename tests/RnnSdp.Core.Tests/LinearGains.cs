using MathNet.Numerics.LinearAlgebra;

namespace RnnSdp.Core.Tests;

/// <summary>The exact gain of a linear network without biases: the norm of the matrix that its unit responses form.</summary>
internal static class LinearGains
{
    /// <summary>
    /// Under Peak, with one output: what the initial state and then each input add to the gain of each step. For an input, that
    /// is the sum of the magnitudes of its impulse response.
    /// </summary>
    public static double[][] PeakParts(AllInputsProblem problem, int steps)
    {
        var (n, m) = (problem.Network.StateSize, problem.Network.InputSize);
        double[][] responses = [.. Enumerable.Range(0, n + m).Select(Response)];
        double[] sums = new double[m];
        return [.. Enumerable.Range(0, steps).Select(Parts)];

        double[] Parts(int step)
        {
            sums = [.. sums.Select((sum, input) => sum + Math.Abs(responses[n + input][step]))];
            double state = Math.Sqrt(responses[..n].Sum(response => response[step] * response[step]));
            return [problem.InitialState == InitialState.Exact ? 0 : state, .. sums];
        }

        double[] Response(int index)
        {
            double[] all = new double[n + (m * steps)];
            all[index] = index < n ? 1 : problem.InputScale[index - n];
            var outputs = problem.Network.Run(all.AsSpan(0, n), [.. all.Skip(n).Chunk(m)]);
            return [.. outputs.Select(output => output[0] / problem.OutputScale[0])];
        }
    }

    public static double Of(AllInputsProblem problem)
    {
        var (network, horizon) = (problem.Network, problem.Horizon!.Value);
        if (problem.Gain == Gain.WorstStep)
        {
            return Enumerable.Range(1, horizon).Max(step => Of(problem with { Horizon = step, Gain = Gain.LastStep }));
        }

        int n = network.StateSize, m = network.InputSize;
        var responses = CreateMatrix.DenseOfColumnArrays(
            Enumerable.Range(0, n + (m * horizon)).Skip(problem.InitialState == InitialState.Exact ? n : 0).Select(Response));
        return Math.Sqrt(
            responses.TransposeAndMultiply(responses).Evd(Symmetricity.Symmetric).EigenValues.Max(value => value.Real));

        double[] Response(int index)
        {
            double[] all = new double[n + (m * horizon)];
            all[index] = index < n ? 1 : problem.InputScale[(index - n) % m];
            return
            [
                .. network.Run(all.AsSpan(0, n), [.. all.Skip(n).Chunk(m)])
                    .TakeLast(problem.Gain == Gain.Sequence ? horizon : 1)
                    .SelectMany(output => output.Select((value, channel) => value / problem.OutputScale[channel])),
            ];
        }
    }
}
