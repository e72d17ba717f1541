using RnnSdp.Core.Numerics;
using RnnSdp.Core.Outcomes;
using RnnSdp.Core.RunWitnesses;
using RnnSdp.Core.TubeSolving;

namespace RnnSdp.Core.Tests.Runs;

/// <summary>Seeded runs of the networks of <see cref="RandomProblems"/>, and a short way to bound them.</summary>
internal static class RandomRuns
{
    public static (RecordedRun Run, double Radius) Make(int seed, bool isSteep = false)
    {
        var (random, problem) = (new Random(seed), isSteep ? RandomProblems.MakeSteep(seed) : RandomProblems.Make(seed));
        var network = problem.Network;
        problem = problem with
        {
            Network = new(network.InputSize, network.Units, network.NextState, network.Outputs),
            Disturbance = problem.Gain != Gain.Sequence && random.Next(2) == 0 ? Disturbance.Peak : Disturbance.Energy,
            InputScale = [.. problem.InputScale.Select((scale, i) => i > 0 && random.Next(4) == 0 ? 0 : scale)],
        };
        int steps = seed % 25 == 0 ? 1500 : random.GetItems([1, 2, 3, 10, 40], 1)[0];
        double size = random.GetItems([0, 0.3, 1, 1, 5], 1)[0];
        double[] inputs = [.. Enumerable.Range(0, steps * network.InputSize).Select(_ => size * ((2 * random.NextDouble()) - 1))];
        Interval[] start = [.. Enumerable.Range(0, network.StateSize).Select(_ => (Interval)(seed % 2 * random.NextDouble()))];
        var run =
            new RecordedRun(problem, start, inputs) { EarlyOutputs = random.Next(6) switch { 0 => [], 1 => [0], _ => null } };
        return (run, Math.Pow(10, (4 * random.NextDouble()) - 3.3) / problem.InputScale.Max());
    }

    public static Outcome Prove(double radius, params RecordedRun[] runs)
    {
        var set = new RunSet(runs);
        var search = new RunWitnessSearch(set, TimeSpan.FromHours(1));
        return new TubeProver(set, search.TinyGain) { KeepsProofs = true }.Prove(radius, TimeSpan.FromHours(1), Cells.Token);
    }
}
