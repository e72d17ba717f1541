using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>What following the declared ranges through the network shows, besides the bound.</summary>
/// <param name="StateMayLeaveRange">
/// Whether a carried state may leave <c>StateRange</c>, so that later calls are not covered.
/// </param>
/// <param name="UndefinedNode">A node that may leave its domain within the ranges, without harm to the bound.</param>
internal sealed record RangeWarnings(bool StateMayLeaveRange, string? UndefinedNode)
{
    public static RangeWarnings Find(AllInputsQuestion question, CancellationToken cancellation)
    {
        var problem = question.Problem;
        bool reliesOnStateRange = question.Model.CarriesState && question.UsesStateRange && problem.Horizon is not null;
        return new(
            StateMayLeaveRange: reliesOnStateRange && !InvariantBoxes.StaysInRange(problem),
            UndefinedNode: UnboundedSlopeSearch.FirstUndefined(problem, cancellation)?.NodeLabel);
    }
}
