using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>Says why a forward pass has failed. No proof depends on the cause that is named.</summary>
internal static class Breakdowns
{
    /// <summary>
    /// An enclosure that grows without limit also passes the largest number of its type at some point. It is taken for such a one
    /// if its remainder is the largest of its parts, and has grown to this fraction of that number.
    /// </summary>
    private const double RunawayFraction = 1e-3;

    public static Breakdown Of(ForwardPass forward, int step)
    {
        if (forward.Overflow is { } overflow && !HasRunAway(overflow))
        {
            return new(step, BreakdownCause.Overflow, overflow.Rule.Node);
        }

        if (forward.Obstacle is { } function)
        {
            var cause = function is StairActivation ? BreakdownCause.Switch : BreakdownCause.UnboundedSlope;
            return new(step, cause, function.NodeLabel);
        }

        return new(step, BreakdownCause.Diverged, Node: null);
    }

    private static bool HasRunAway(PossibleOverflow overflow)
    {
        var result = overflow.Result;
        bool remainderDominates = result.Remainder > Math.Abs(result.Value) + result.FirstOrder;
        return remainderDominates && result.Remainder > RunawayFraction * overflow.Rule.LargestResult;
    }
}
