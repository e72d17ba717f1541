using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Seeded runs of the networks of <see cref="RandomProblems"/>, and a short way to bound them.</summary>
internal static class RandomRuns
{
    public static readonly TimeSpan Ample = TimeSpan.FromHours(1);

    public static (RecordedRun Run, double Radius) Make(int seed, bool isSteep = false)
    {
        var random = new Random(seed);
        var source = isSteep ? RandomProblems.MakeSteep(seed) : RandomProblems.Make(seed);
        var network = source.Network;
        var problem = new TraceProblem(new(network.InputSize, network.Units, network.NextState, network.Outputs))
        {
            Gain = source.Gain,
            InitialState = source.InitialState,
            OutputScale = source.OutputScale,
            Disturbance = source.Gain != Gain.Sequence && random.Next(2) == 0 ? Disturbance.Peak : Disturbance.Energy,
            InputScale = [.. source.InputScale.Select((scale, i) => i > 0 && random.Next(4) == 0 ? 0 : scale)],
        };
        int steps = seed % 25 == 0 ? 1500 : random.GetItems([1, 2, 3, 10, 40], 1)[0];
        double size = random.GetItems([0, 0.3, 1, 1, 5], 1)[0];
        double[] inputs = [.. Enumerable.Range(0, steps * network.InputSize).Select(_ => size * ((2 * random.NextDouble()) - 1))];
        Interval[] start = [.. Enumerable.Range(0, network.StateSize).Select(_ => (Interval)(seed % 2 * random.NextDouble()))];
        var run =
            new RecordedRun(problem, [.. start], inputs)
            {
                EarlyOutputs = random.Next(6) switch { 0 => [], 1 => [0], _ => null },
            };
        return (run, Math.Pow(10, (4 * random.NextDouble()) - 3.3) / problem.InputScale.Max());
    }

    /// <summary>Both passes, as the product chooses between them.</summary>
    public static TraceOutcome Prove(double radius, params RecordedRun[] runs)
    {
        var set = new RunSet(runs);
        var screening = RunWitnessSearch.ScreeningOf(set, null, null);
        return new TraceProver(set, screening, radius, Ample) { KeepsProofs = true }.Prove(Ample, Cells.Token);
    }

    public static RunBound QuickPass(double radius, RecordedRun run) =>
        new RunProver(new([run]), keepsProofs: true).Quick(run, radius, null, Cells.Token);

    public static RunBound TightPass(double radius, RecordedRun run)
    {
        var prover = new RunProver(new([run]), keepsProofs: true).Tight(run, radius, null, Cells.Token);
        return run.Problem.Gain == Gain.Sequence ? prover.LeastSequenceBound(SmallSignalGains(run).Max(), 0) : prover.Tightest(0);
    }

    public static double[] SmallSignalGains(RecordedRun run) =>
        RunWitnessSearch.ScreeningOf(new([run]), null, null).Gains(Cells.Token)[0];

    public static TraceWitness FindWitness(double radius, RecordedRun run)
    {
        var set = new RunSet([run]);
        return new RunWitnessSearch(set, RunWitnessSearch.ScreeningOf(set, null, null)).Find(radius, Ample, Cells.Token).Best;
    }

    /// <summary>The worst disturbances that are found for a few steps, at the radius and below it, with both signs.</summary>
    public static IEnumerable<Witness> Attacks(RecordedRun run, double radius, int seed, int memory = 64)
    {
        var deadline = new Deadline(Timeout.InfiniteTimeSpan, Cells.Token);
        double[] gains = SmallSignalGains(run);
        int[] steps = [.. Enumerable.Range(0, run.Steps).Where(run.Emits)];
        int[] picked = [steps.MaxBy(step => gains[step]), .. new Random(seed).GetItems(steps, 3)];
        var space = new TraceSearchSpace(new([run]), new(0, picked[0]), radius, deadline);
        RunStep[] ends = [.. Enumerable.Range(0, LanePair.Pairs).Select(lane => new RunStep(0, picked[lane / 2]))];
        var ascent = space.CreateIteration(ends, memory);
        ascent.Ascend(1e-3 * radius, 10, deadline);
        ascent.FlipEveryOtherLane();
        foreach (double amplitude in (double[])[0.9999 * radius, 0.3 * radius])
        {
            ascent.Ascend(amplitude, 15, deadline);
            foreach (var (lane, end) in ends.Index())
            {
                if (TraceMeasurement.Confirm(run, space.Evaluator, ascent.Best(lane, end), radius, Cells.Token) is { } witness)
                {
                    yield return witness;
                }
            }
        }
    }
}
