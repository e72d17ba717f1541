using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Bounds the norm of each final softmax's Jacobian, at every step. By Gershgorin's theorem it is at most the largest 2·p·(1 −
/// p), which is ½ for a share of ½, and less where the ranges keep every share away from that.
/// </summary>
internal static class SoftmaxSlope
{
    /// <summary>The largest norm that the Jacobian has anywhere.</summary>
    public const double Steepest = 0.5;

    /// <summary>Later steps are covered from a box that the state never leaves.</summary>
    private const int MostSteps = 32;

    /// <summary>The cost grows with the square of a group's size.</summary>
    private const int LargestGroup = 32;

    /// <summary>One for each group.</summary>
    public static double[] Of(AllInputsProblem problem)
    {
        var network = problem.Network;
        if (network.Softmaxes.Count == 0 || network.Edition == Edition.First
            || problem.InputRange.All(r => r == Interval.Everything))
        {
            return [.. network.Softmaxes.Select(_ => Steepest)];
        }

        var slopes = new double[network.Softmaxes.Count];
        Follow(problem.StateRange, 1, Math.Min(problem.Horizon ?? MostSteps, MostSteps));
        if (!(problem.Horizon <= MostSteps))
        {
            Follow(InvariantBoxes.InvariantBox(problem, CancellationToken.None), MostSteps, MostSteps);
        }

        return slopes;

        void Follow(IReadOnlyList<Interval> start, int first, int last)
        {
            var reach = new ReachableSet(problem, start);
            for (int step = 1; step <= last; step++)
            {
                reach.Step();
                foreach (var (index, group) in step >= first ? network.Softmaxes.Index() : [])
                {
                    double slope = group.Length > LargestGroup ? Steepest : group.Max(own => Spread(network, reach, group, own));
                    slopes[index] = Math.Max(slopes[index], slope);
                }
            }
        }
    }

    /// <summary>At least 2·p·(1 − p), where p = 1 / (1 + rest) and 1 − p = rest / (1 + rest).</summary>
    private static double Spread(Network network, ReachableSet reach, int[] group, int own)
    {
        var rest = group.Where(other => other != own)
            .Select(other => Activation.Exp.Values(reach.RangeOf(network.Outputs[other] - network.Outputs[own])))
            .Aggregate((Interval)0, (sum, term) => sum + term);
        Interval nearest = Math.Max(rest.Lo, Math.Min(rest.Hi, 1));
        double spread = (2 * nearest / ((1 + nearest) * (1 + nearest))).Hi;
        return spread < Steepest ? Math.Max(spread, 1e-30) : Steepest;
    }
}
