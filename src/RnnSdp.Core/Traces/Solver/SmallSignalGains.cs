using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// The small-signal gain at every step of every run, under WorstStep or LastStep. That is the gain of the network's
/// linearization along the run, and the limit of the true gain as the radius goes to 0. It is a measurement and no proof.
/// </summary>
internal static class SmallSignalGains
{
    /// <summary>
    /// The columns of one batch in reverse mode. With fewer, the kernel waits for the weights to come from memory.
    /// </summary>
    private const int BatchColumns = 24;

    /// <summary>The most slopes that reverse mode may store for one batch: 256 MB.</summary>
    private const double MostStoredSlopes = 32e6;

    /// <summary>Real models had a basis of up to about this many columns in forward mode.</summary>
    private const int UsualRank = 64;

    /// <summary>
    /// For each run, the gain of each step. It is 0 where no output counts, and infinite where a derivative is not finite, as at
    /// a division by zero. Each run goes to <see cref="ForwardGains"/> or <see cref="ReverseGains"/>, whichever takes less work.
    /// </summary>
    public static double[][] Of(RunSet set, PhaseProgress progress, CancellationToken cancellation)
    {
        double[][] gains = new double[set.Runs.Count][];
        for (int run = 0; run < gains.Length; run++)
        {
            cancellation.ThrowIfCancellationRequested();
            gains[run] = new double[set.Runs[run].Steps];
        }

        var jobs = new List<Action<Workspace>>();
        foreach (int[] alike in set.RunsOfOneShape())
        {
            cancellation.ThrowIfCancellationRequested();
            var first = set.Runs[alike[0]];
            var program = set.ProgramOf(first);
            if (ReverseColumnSteps(program, first, alike.Length) >= ForwardColumnSteps(program, first))
            {
                foreach (int run in alike)
                {
                    jobs.Add(_ => MeasureForward(program, run));
                }

                continue;
            }

            int[] emitting = [.. Enumerable.Range(0, first.Steps).Where(first.Emits)];

            // An end is a step whose gain is asked for. Progress is counted in steps, so each end stands for its share of them.
            double stepsPerEnd = (double)first.Steps / emitting.Length;
            foreach (var (runs, steps) in Batches(alike, emitting, first.Problem.Network.OutputSize))
            {
                jobs.Add(workspace => MeasureReverse(program, runs, steps, stepsPerEnd, workspace));
            }
        }

        using var workspaces = new ThreadLocal<Workspace>(() => new());
        Cores.ForEach(jobs.Count, sizeof(double) * MostStoredSlopes, job => jobs[job](workspaces.Value!));
        return gains;

        void MeasureForward(StepProgram program, int run) =>
            gains[run] = ForwardGains.Along(program, set.Runs[run], () => progress.Advance(1), cancellation);

        void MeasureReverse(StepProgram program, int[] runs, int[] steps, double stepsPerEnd, Workspace workspace)
        {
            RunStep[] ends = [.. runs.SelectMany(run => steps.Select(step => new RunStep(run, step)))];
            var located = Array.ConvertAll(ends, end => (set.Runs[end.Run], end.Step));
            double[] found = workspace.Run(() => ReverseGains.At(program, located, cancellation));
            foreach (var (end, gain) in ends.Zip(found))
            {
                gains[end.Run][end.Step] = gain;
            }

            progress.Advance((long)(stepsPerEnd * ends.Length));
        }
    }

    /// <summary>The inputs that may be disturbed, which are those with a scale.</summary>
    public static int[] DisturbedInputs(TraceProblem problem) =>
        [.. Enumerable.Range(0, problem.Network.InputSize).Where(input => problem.InputScale[input] != 0)];

    /// <summary>
    /// The work for one of several runs of the same problem and length, as the number of times that a column passes through a
    /// step. A column of the matrices carries the derivatives by one entry of the disturbance, or those of one output.
    /// </summary>
    public static double ColumnSteps(StepProgram program, RecordedRun run, int likeRuns) =>
        Math.Min(ReverseColumnSteps(program, run, likeRuns), ForwardColumnSteps(program, run));

    /// <summary>A batch takes the same step of many runs if there are many, and otherwise neighbouring steps too.</summary>
    private static IEnumerable<(int[] Runs, int[] Steps)> Batches(int[] runs, int[] steps, int outputs)
    {
        int ends = Math.Max(1, BatchColumns / outputs);
        int runsPerBatch = Math.Min(ends, runs.Length);
        foreach (int[] batchRuns in runs.Chunk(runsPerBatch))
        {
            foreach (int[] batchSteps in steps.Chunk(ends / runsPerBatch))
            {
                yield return (batchRuns, batchSteps);
            }
        }
    }

    private static double ReverseColumnSteps(StepProgram program, RecordedRun run, int likeRuns)
    {
        int outputs = run.Problem.Network.OutputSize;
        if ((double)run.Steps * program.SlopeCount * Math.Max(BatchColumns, outputs) > MostStoredSlopes)
        {
            return double.PositiveInfinity;
        }

        // Each column goes forward for the slopes and then back, and a batch is padded to a whole tile. So the runs that are
        // alike cost at least one tile of columns in both directions, which they share.
        double columnSteps = Enumerable.Range(0, run.Steps).Where(run.Emits).Sum(step => 2.0 * outputs * (step + 1));
        return Math.Max(columnSteps, 2.0 * Matrix.Tile * run.Steps / likeRuns);
    }

    private static double ForwardColumnSteps(StepProgram program, RecordedRun run)
    {
        double inputs = run.Problem.InputScale.Count(scale => scale != 0);
        double states = run.Problem.InitialState == InitialState.Perturbed ? program.States.Length : 0;

        // These are the mean numbers of columns in use, which grow steadily between one basis and the next.
        double withoutBasis = states + (inputs * (run.Steps + 1) / 2);
        double withBasis = Math.Min(UsualRank, program.States.Length) + inputs + (ForwardGains.LeastNewColumns / 2);

        // The run itself is simulated too, in one column that is padded to a whole tile.
        return run.Steps * (Matrix.Tile + Math.Min(withoutBasis, withBasis));
    }
}
