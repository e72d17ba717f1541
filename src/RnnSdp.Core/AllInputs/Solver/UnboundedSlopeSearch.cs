using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Finds the activation that keeps a problem from having a bound. The result is advice, and proves nothing.</summary>
internal static class UnboundedSlopeSearch
{
    /// <summary>The steps that are searched, which are as many as the checker always follows one by one.</summary>
    private const int MostSteps = 128;

    /// <summary>The first function whose slope has no bound over the ranges in force, if one has none.</summary>
    public static Activation? FirstUnbounded(AllInputsProblem problem, CancellationToken cancellation)
    {
        // The slope of a unit that is the same in both runs does not matter.
        bool[] isUndisturbed = problem.FindUndisturbedSignals();
        return FirstWithInfiniteSlope(problem, (signal, _) => !isUndisturbed[signal], cancellation);
    }

    /// <summary>The first root, quotient or logarithm whose argument may leave its domain, if one may.</summary>
    public static Activation? FirstUndefined(AllInputsProblem problem, CancellationToken cancellation) =>
        FirstWithInfiniteSlope(problem, (_, function) => IsSingularAtZero(function), cancellation);

    /// <summary>
    /// Whether the function is a logarithm or a power whose slope has no bound near 0, such as a root or a reciprocal.
    /// </summary>
    private static bool IsSingularAtZero(Activation function) =>
        function is LogActivation or PowerActivation && !function.Slopes(new Interval(-1, 1)).IsFinite;

    /// <summary>Follows the reachable set until a candidate, chosen by its signal and function, has an infinite slope.</summary>
    private static Activation? FirstWithInfiniteSlope(
        AllInputsProblem problem, Func<int, Activation, bool> isCandidate, CancellationToken cancellation)
    {
        var network = problem.Network;
        var reachableSet = new ReachableSet(problem, problem.StateRange);
        var candidates = new List<(int Unit, Activation Function)>();
        for (int unit = 0; unit < network.Units.Count; unit++)
        {
            // Only a function that is labelled with its node can be named to the user.
            if (network.Units[unit] is ActivationUnit { Function: { MayHaveUnboundedSlope: true } function }
                && isCandidate(network.FirstUnit + unit, function))
            {
                candidates.Add((unit, function));
            }
        }

        if (candidates.Count == 0)
        {
            return null;
        }

        int steps = Math.Min(problem.Horizon ?? MostSteps, MostSteps);
        for (int step = 0; step < steps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            var unitSlopes = reachableSet.Step();
            foreach (var (unit, function) in candidates)
            {
                if (!unitSlopes[unit].ByFirstOperand.IsFinite)
                {
                    return function;
                }
            }
        }

        return null;
    }
}
