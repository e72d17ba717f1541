using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Finds out why a problem has no bound. It is advice only.</summary>
internal static class UnboundedSlopeSearch
{
    private const int MostSteps = 128;

    /// <summary>The first function whose slope has no bound over the ranges in force, if one has none.</summary>
    public static Activation? FirstUnbounded(AllInputsProblem problem, CancellationToken cancellation)
    {
        bool[] steady = problem.SteadySignals();
        return First(problem, (signal, _) => !steady[signal], cancellation);
    }

    /// <summary>The first root, quotient or logarithm whose argument may leave its domain, if one may.</summary>
    public static Activation? FirstUndefined(AllInputsProblem problem, CancellationToken cancellation) =>
        First(
            problem,
            (_, function) => function is LogActivation or PowerActivation && !function.Slopes(new(-1, 1)).IsFinite,
            cancellation);

    private static Activation? First(AllInputsProblem problem, Func<int, Activation, bool> isSuspect, CancellationToken cancellation)
    {
        var (network, reach) = (problem.Network, new ReachableSet(problem, problem.StateRange));
        var suspects = network.Units.Index().Where(unit =>
            unit.Item is ActivationUnit { Function: { Node: not null } function }
                && isSuspect(network.FirstUnit + unit.Index, function))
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
