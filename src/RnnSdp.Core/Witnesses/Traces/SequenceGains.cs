using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Small-signal gains under Sequence, where the outputs of all steps count together. They come from power iteration on
/// segments that end at evenly spaced steps, and so lie a little below the true ones.
/// </summary>
internal static class SequenceGains
{
    /// <summary>Power iteration comes within about 1% after this many iterations.</summary>
    private const int Iterations = 18;

    /// <summary>The segments overlap by half, so that each part of a run lies well inside one.</summary>
    private const int WidestSpacing = TraceSearchSpace.SequenceMemory / 2;

    /// <summary>
    /// Where the runs are few and short, the spacing narrows so that about this many steps are measured in all. It is no limit:
    /// the spacing is rounded down, which can nearly double the count.
    /// </summary>
    private const int UsualEnds = 64;

    /// <summary>For each run, the gain of each step, with 0 for the steps that were not measured.</summary>
    public static double[][] Of(RunSet set, PhaseProgress progress, CancellationToken cancellation)
    {
        double[][] gains = [.. set.Runs.Select(run => new double[run.Steps])];
        long allSteps = set.Runs.Sum(run => (long)run.Steps);
        int spacing = (int)Math.Clamp(allSteps / UsualEnds, 1, WidestSpacing);
        var noDeadline = new Deadline(Timeout.InfiniteTimeSpan, cancellation);
        foreach (var runs in Enumerable.Range(0, set.Runs.Count).GroupBy(run => set.Runs[run].Problem.Network))
        {
            // Under Sequence the memory is not measured, so any step will do.
            var space = new TraceSearchSpace(set, new(runs.First(), 0), double.PositiveInfinity, noDeadline);
            foreach (RunStep[] ends in runs.SelectMany(run => Ends(set, run, spacing)).Chunk(LanePair.Pairs))
            {
                var iteration = space.CreateIteration(ends, space.Memory);
                iteration.Ascend(space.SmallSignalSize, Iterations, noDeadline);
                foreach (var (lane, end) in ends.Index())
                {
                    gains[end.Run][end.Step] = iteration.Gains[lane];
                }

                progress.Advance((long)spacing * ends.Length);
            }
        }

        return gains;
    }

    /// <summary>
    /// Cuts a run into intervals of the spacing, from its end, and gives the last step that counts in each. An end is the last
    /// step of a segment, at which the segment's gain is noted.
    /// </summary>
    private static IEnumerable<RunStep> Ends(RunSet set, int number, int spacing)
    {
        var run = set.Runs[number];
        var intervals = Enumerable.Range(0, run.Steps).Where(run.Emits).GroupBy(step => (run.Steps - 1 - step) / spacing);
        return intervals.Select(steps => new RunStep(number, steps.Last()));
    }
}
