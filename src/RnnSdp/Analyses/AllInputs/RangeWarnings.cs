using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>What following the declared ranges through the network shows, besides the bound.</summary>
/// <param name="StateMayLeaveRange">
/// Whether a carried state may leave <c>StateRange</c>, so that later calls are not covered.
/// </param>
/// <param name="UndefinedNode">
/// A node that may leave its domain within the ranges, such as a logarithm of an input that is not disturbed. The bound needs no
/// slope of it, and holds wherever the outputs are finite.
/// </param>
internal sealed record RangeWarnings(bool StateMayLeaveRange, string? UndefinedNode)
{
    public static RangeWarnings Find(AllInputsQuestion question, CancellationToken cancellation)
    {
        var problem = question.Problem;

        // A bound for all time covers every later call too, wherever the state goes.
        bool reliesOnStateRange = question.Model.CarriesState && question.UsesStateRange && problem.Horizon is not null;
        return new(
            StateMayLeaveRange: reliesOnStateRange && !InvariantBoxes.StaysInRange(problem),
            UndefinedNode: UnboundedSlopeSearch.FirstUndefined(problem, cancellation)?.NodeLabel);
    }
}
