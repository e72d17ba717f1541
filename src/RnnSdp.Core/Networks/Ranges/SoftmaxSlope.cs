using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Bounds the norm of each final softmax's Jacobian, over all steps. For the probabilities p the Jacobian is diag(p) − p·pᵀ, and
/// its row i has the absolute sum 2·pᵢ·(1 − pᵢ). By Gershgorin's theorem the largest such sum bounds the norm. It is ½ for a
/// probability of ½, and less where the ranges keep every probability away from that. See Lemma 8 of docs/proof.md.
/// </summary>
internal static class SoftmaxSlope
{
    /// <summary>The largest norm that the Jacobian has anywhere.</summary>
    private const double Steepest = 0.5;

    /// <summary>
    /// So many steps are followed one by one, and all later ones are covered together from an invariant box. The value is
    /// empirical, and trades time against the tightness of the later steps.
    /// </summary>
    private const int MaxFollowedSteps = 32;

    /// <summary>A larger group gets <see cref="Steepest"/>, because the cost grows with the square of a group's size.</summary>
    private const int MaxGroupSize = 32;

    /// <summary>The slope multiplies the outputs' weights. This floor keeps their squares far from underflow.</summary>
    private const double MinSlope = 1e-30;

    /// <summary>The bound for each group of <see cref="Network.Softmaxes"/>.</summary>
    public static double[] Of(AllInputsProblem problem)
    {
        var network = problem.Network;

        // Without any input range, the reachable sets are not computed, and the slope that always holds is used. Certificates of
        // the first edition are checked with that slope too.
        if (network.Softmaxes.Count == 0 || network.Edition == Edition.First || !HasInputRange(problem))
        {
            return [.. network.Softmaxes.Select(_ => Steepest)];
        }

        var slopes = new double[network.Softmaxes.Count];
        int followedSteps = Math.Min(problem.Horizon ?? MaxFollowedSteps, MaxFollowedSteps);
        CoverSteps(slopes, problem, problem.StateRange, firstStep: 1, lastStep: followedSteps);
        if (problem.Horizon is null or > MaxFollowedSteps)
        {
            // The state is in the invariant box at all times. So any later step is the last of so many steps from that box.
            var box = InvariantBoxes.InvariantBox(problem, CancellationToken.None);
            CoverSteps(slopes, problem, box, firstStep: MaxFollowedSteps, lastStep: MaxFollowedSteps);
        }

        return slopes;
    }

    private static bool HasInputRange(AllInputsProblem problem) => problem.InputRange.Any(range => range != Interval.Everything);

    /// <summary>Raises the slopes so that they hold in the given steps of every run that starts in a box.</summary>
    private static void CoverSteps(
        double[] slopes, AllInputsProblem problem, IReadOnlyList<Interval> start, int firstStep, int lastStep)
    {
        var network = problem.Network;
        var reachable = new ReachableSet(problem, start);
        for (int step = 1; step <= lastStep; step++)
        {
            reachable.Step();
            if (step < firstStep)
            {
                continue;
            }

            for (int group = 0; group < slopes.Length; group++)
            {
                slopes[group] = Math.Max(slopes[group], JacobianBound(network, reachable, network.Softmaxes[group]));
            }
        }
    }

    private static double JacobianBound(Network network, ReachableSet reachable, IReadOnlyList<int> group)
    {
        if (group.Count > MaxGroupSize)
        {
            return Steepest;
        }

        return group.Max(channel => RowSumBound(network, reachable, group, channel));
    }

    /// <summary>At least 2·p·(1 − p), for the probability p of one channel.</summary>
    private static double RowSumBound(Network network, ReachableSet reachable, IReadOnlyList<int> group, int channel)
    {
        // The odds against the channel are q = Σ exp(other logit − own logit), so p = 1 / (1 + q).
        Interval odds = 0;
        foreach (int other in group)
        {
            if (other != channel)
            {
                odds += Activation.Exp.Values(reachable.RangeOf(network.Outputs[other] - network.Outputs[channel]));
            }
        }

        // The row sum 2·q / (1 + q)² is largest for the q that is nearest to 1.
        Interval worstOdds = Math.Max(odds.Lo, Math.Min(odds.Hi, 1));
        double rowSum = (2 * worstOdds / ((1 + worstOdds) * (1 + worstOdds))).Hi;

        // NaN fails this comparison, and so gets the bound that always holds.
        return rowSum < Steepest ? Math.Max(rowSum, MinSlope) : Steepest;
    }
}
