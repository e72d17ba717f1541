using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// A natural size for disturbances, whatever units the inputs are in. Searches take their first guesses from it.
/// </summary>
internal static class DisturbanceScale
{
    /// <summary>The recorded inputs of this many steps show how large the inputs are.</summary>
    private const int SampledSteps = 256;

    /// <summary>
    /// About the disturbance that takes the network out of its linear range: the one that moves the signals which read the inputs
    /// by 1. It is at most the larger of 1 and the recorded inputs themselves, counted in their scales.
    /// </summary>
    public static double Of(RecordedRun run)
    {
        double largestInput = 1;
        for (int step = 0; step < Math.Min(run.Steps, SampledSteps); step++)
        {
            var inputs = run.Input(step);
            foreach (var (input, scale) in run.Problem.InputScale.Index())
            {
                if (scale > 0)
                {
                    largestInput = Math.Max(largestInput, Math.Abs(inputs[input]) / scale);
                }
            }
        }

        return Math.Min(largestInput, 1 / TypicalEffect(run.Problem));
    }

    /// <summary>How far a disturbance of size 1 moves a map that reads a disturbed signal, as a root mean square.</summary>
    public static double TypicalEffect(TraceProblem problem)
    {
        var network = problem.Network;
        var maps = network.Units.SelectMany(unit => unit.Operands).Concat(network.NextState);
        double[] effects = [.. maps.Select(map => SquaredEffect(problem, map)).Where(effect => effect > 0)];
        double typical = effects is [] ? 0 : Math.Sqrt(effects.Average());

        // The initial state has no scale, so a disturbance of size 1 moves it by 1.
        if (problem.InitialState == InitialState.Perturbed && network.StateSize > 0)
        {
            typical = Math.Max(typical, 1);
        }

        // Callers divide by the result, so 1 stands in where nothing is disturbed or the squares have overflowed.
        return double.IsNormal(typical) ? typical : 1;
    }

    /// <summary>The sum of the squares of the weights with which a map reads the inputs, each times its scale.</summary>
    private static double SquaredEffect(TraceProblem problem, Affine map)
    {
        var network = problem.Network;
        double squares = 0;

        // A map's signals are in rising order: the states, the inputs, and then the units.
        for (int k = 0; k < map.Signals.Length && map.Signals[k] < network.FirstUnit; k++)
        {
            if (map.Signals[k] >= network.StateSize)
            {
                double effect = map.Weights[k].Centre * problem.InputScale[map.Signals[k] - network.StateSize];
                squares += effect * effect;
            }
        }

        return squares;
    }
}
