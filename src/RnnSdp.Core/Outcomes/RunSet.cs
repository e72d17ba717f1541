using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Proofs;
using RnnSdp.Core.Tubes;

namespace RnnSdp.Core.Outcomes;

/// <summary>What the checker made of one run.</summary>
/// <param name="Proof">What it was given.</param>
/// <param name="Gains">The proven gain of each step. Unless there is one for every step, nothing is proven.</param>
internal sealed record RunBound(TubeProof Proof, double[] Gains)
{
    /// <summary>The function that ended the proof, if one did.</summary>
    public Activation? Obstacle { get; init; }
}

/// <summary>All recorded runs of one question. A bound is about every step of every one of them.</summary>
internal sealed class RunSet(IReadOnlyList<RecordedRun> runs)
{
    /// <summary>The most signals and slopes of one stage.</summary>
    public const int MaxWidth = 4096;

    private readonly ConcurrentDictionary<Problem, Lazy<StepPlan>> plans = new(ReferenceEqualityComparer.Instance);

    public IReadOnlyList<RecordedRun> Runs => runs;

    public int Width => runs.Max(run => PlanOf(run).Width);

    public StepPlan PlanOf(RecordedRun run) => plans.GetOrAdd(run.Problem, problem => new(() => new(problem))).Value;

    /// <summary>Checks one proof for each run, at this radius whatever theirs.</summary>
    public Outcome Check(IReadOnlyList<TubeProof> proofs, double radius, CancellationToken cancellation) =>
        proofs.Count != runs.Count || Width > MaxWidth ? new(StopReason.Rejected, null, null) : Bound(index =>
        {
            var (run, proof) = (runs[index], proofs[index]);
            var tube = proof.Tube with { Radius = radius };
            return new(proof, [.. new TubeChecker(run, PlanOf(run), tube, new StoredMultipliers(proof), cancellation).Gains()]);
        });

    /// <summary>
    /// Bounds the runs side by side, up to the first that fails. The result is the same on any number of cores.
    /// </summary>
    public Outcome Bound(Func<int, RunBound> prove)
    {
        var bounds = new RunBound[runs.Count];
        if (FirstFailure(index => (bounds[index] = prove(index)).Gains.Length == runs[index].Steps) is { } failed)
        {
            return new(StopReason.RadiusTooLarge, null, null)
            {
                Breakdown = new(failed, bounds[failed].Gains.Length),
                Obstacle = bounds[failed].Obstacle,
            };
        }

        return new(StopReason.Converged, null, Highest(bounds)) { Runs = bounds };
    }

    /// <summary>The first run that fails a test, if any does.</summary>
    public int? FirstFailure(Func<int, bool> passes)
    {
        // A run holds about twenty matrices at a time, and all runs together should stay within 2 GB.
        int most = (int)Math.Clamp(2e9 / (160.0 * Width * Width), 1, Environment.ProcessorCount);
        try
        {
            return (int?)Parallel.For(0, runs.Count, new() { MaxDegreeOfParallelism = most }, (index, loop) =>
            {
                if (!passes(index))
                {
                    loop.Break();
                }
            }).LowestBreakIteration;
        }
        catch (AggregateException all)
        {
            ExceptionDispatchInfo.Throw(all.InnerExceptions[0]);
            throw;
        }
    }

    /// <summary>For each step that counts in some run, the highest of its gains.</summary>
    private ProvenBound Highest(RunBound[] bounds)
    {
        double[] highest = [.. Enumerable.Repeat(-1.0, runs.Max(run => run.Steps))];
        foreach (var (run, bound) in runs.Zip(bounds))
        {
            for (int step = 0; step < run.Steps; step++)
            {
                highest[step] = run.Emits(step) ? Math.Max(highest[step], bound.Gains[step]) : highest[step];
            }
        }

        var steps = new List<StepBound>();
        for (int step = 1, first = 1; step <= highest.Length; step++)
        {
            if (step == highest.Length || highest[step] != highest[step - 1])
            {
                steps.AddRange(highest[step - 1] < 0 ? [] : [new(first, step, highest[step - 1])]);
                first = step + 1;
            }
        }

        return new(steps);
    }
}
