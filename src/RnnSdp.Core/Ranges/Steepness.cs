using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Ranges;

/// <summary>Finds out why a problem has no bound. It is advice only.</summary>
internal static class Steepness
{
    private const int MostSteps = 128;

    /// <summary>The first function whose slope has no bound over the ranges in force, if one has none.</summary>
    public static Activation? FirstUnbounded(Problem problem, CancellationToken cancellation)
    {
        var (network, reach, steady) = (problem.Network, new Reach(problem, problem.StateRange), problem.SteadySignals());
        var suspects = network.Units.Index()
            .Where(unit => unit.Item is ActivationUnit { Function.Node: not null } && !steady[network.FirstUnit + unit.Index])
            .ToList();
        for (int step = 0; suspects.Count > 0 && step < Math.Min(problem.Horizon ?? MostSteps, MostSteps); step++)
        {
            cancellation.ThrowIfCancellationRequested();
            var partials = reach.Step();
            if (suspects.Find(unit => !partials[unit.Index].First.IsFinite).Item is ActivationUnit steep)
            {
                return steep.Function;
            }
        }

        return null;
    }
}
