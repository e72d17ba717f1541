using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>Outputs of one step whose changes are bounded together, in the Euclidean norm.</summary>
/// <param name="Step">The step, counted from 0. It must be one that emits.</param>
/// <param name="Outputs">The numbers of the network's outputs.</param>
internal sealed record OutputTarget(int Step, ImmutableArray<int> Outputs);

/// <summary>How much work goes into adjoint passes.</summary>
/// <param name="Share">Beyond a small free amount, they may take this many times the multiplications of the forward pass.</param>
/// <param name="LeastColumns">The forward pass counts as if it had at least this many first-order columns.</param>
/// <param name="Negligible">A pass stops going back when all that came earlier adds no more than this part to any bound.</param>
internal sealed record AdjointEffort(double Share, int LeastColumns, double Negligible);

/// <summary>
/// The order of work in a quick pass along one run. A <see cref="ForwardPass"/> gives a bound for every target, and
/// <see cref="AdjointPass"/>es tighten those that decide the result. Counts alone limit the work, so the result does not depend
/// on the clock. A subclass says what is bounded: a gain, or a deviation.
/// </summary>
/// <param name="program">The step of the run's problem.</param>
/// <param name="run">The run.</param>
/// <param name="targets">What to bound, in rising order of steps.</param>
/// <param name="effort">The limits on the work.</param>
internal abstract class QuickWalk(StepProgram program, RecordedRun run, IReadOnlyList<OutputTarget> targets, AdjointEffort effort)
{
    /// <summary>
    /// The numbers that the records of one run may hold: 128 MB. This also keeps the adjoint pass's sums short enough for
    /// <see cref="Norms.RelativeSlack"/> to cover their rounding.
    /// </summary>
    private const long MostRecordedNumbers = 16_000_000;

    /// <summary>
    /// The most steps whose records are kept, if the memory allows. When they are full the older half is dropped, so the adjoint
    /// pass can go back by half to all of this many steps.
    /// </summary>
    private const int MostRecordedSteps = 4096;

    /// <summary>
    /// An adjoint pass has one column for each output of each target that it bounds, and takes as many targets as fill about this
    /// many. With fewer, the matrix kernel waits for memory.
    /// </summary>
    private const int AdjointColumns = 32;

    /// <summary>The entries of the largest matrix of adjoints: 256 MB.</summary>
    private const long MostAdjoints = 32_000_000;

    /// <summary>
    /// Up to this many multiplications, about 20 ms, adjoint passes tighten targets that do not decide the result too.
    /// </summary>
    private const double FreeWork = 3e8;

    private readonly List<double> bounds = [];

    /// <summary>The linearization of the latest steps, from <see cref="firstRecorded"/> on.</summary>
    private readonly List<StepRecord> records = [];

    private int firstRecorded;

    /// <summary>The targets before this one have their final bounds.</summary>
    private int firstOpen;

    /// <summary>The highest of the final bounds.</summary>
    private double highest;

    private double forwardWork;
    private double adjointWork;

    /// <summary>The bounds of the targets whose steps have been passed.</summary>
    protected IReadOnlyList<double> Bounds => bounds;

    /// <summary>About the memory that the walk takes for a run.</summary>
    public static double Bytes(StepProgram program, RecordedRun run)
    {
        // The sum counts the doubles in the matrix of LayerPass (rows), in each layer's forms and square factor in LayerResults
        // (results), in the step records, and in the adjoints and derivatives of one AdjointPass.
        double columns = ColumnMerger.Capacity(program, run.Steps);
        double rowLength = columns + program.Layers.Max(layer => layer.RemainderColumns);
        double rows = program.Layers.Max(layer => layer.RowCount) * rowLength;
        double results = program.Layers.Sum(layer => layer.Results.Length * (columns + layer.Results.Length));
        double recorded = (double)StepRecord.Length(program) * Math.Min(run.Steps, MostRecords(program));
        double adjointColumns = Math.Max(AdjointColumns, run.Problem.Network.OutputSize);
        double adjoints = Math.Min(MostAdjoints, program.RowCount * adjointColumns);
        return sizeof(double) * (rows + results + recorded + adjoints + AdjointPass.MostDerivatives);
    }

    /// <summary>
    /// Fills in <see cref="Bounds"/>. Returns the number of steps that are proven: all, unless the proof fails.
    /// </summary>
    /// <param name="forward">The forward pass, before its first step.</param>
    /// <param name="onStep">Is called after each step of the forward pass.</param>
    /// <param name="cancellation">Stops the work.</param>
    protected int Walk(ForwardPass forward, Action? onStep, CancellationToken cancellation)
    {
        int mostRecords = MostRecords(program);
        for (int step = 0; step < run.Steps; step++)
        {
            if (records.Count == mostRecords)
            {
                TightenOpenTargets(cancellation);
                records.RemoveRange(0, mostRecords / 2);
                firstRecorded += mostRecords / 2;
            }

            records.Add(new(program));
            if (!forward.Step(step, records[^1]) || !AddForwardBounds(step, forward))
            {
                return step;
            }

            // Besides its first-order columns, a row has those of the ellipsoids. The number of states stands in for their
            // number.
            int columns = Math.Max(forward.ColumnCount, effort.LeastColumns) + program.States.Length;
            forwardWork += (double)program.WorkPerColumn * columns;
            onStep?.Invoke();
        }

        TightenOpenTargets(cancellation);
        return run.Steps;
    }

    /// <summary>A target's bound from the forward pass, which has just taken the target's step.</summary>
    protected abstract double ForwardBound(int target, ForwardPass forward);

    /// <summary>A target's bound from an adjoint pass. No great effort is needed to go below <paramref name="enough"/>.</summary>
    protected abstract double AdjointBound(int target, OutputEffects effects, double enough);

    /// <summary>The most steps whose records are kept. It is at least 2, so that dropping the older half frees a place.</summary>
    private static int MostRecords(StepProgram program) =>
        (int)Math.Clamp(MostRecordedNumbers / StepRecord.Length(program), 2, MostRecordedSteps);

    /// <summary>Bounds the targets of the step that was just taken. Returns false if a bound is not finite.</summary>
    private bool AddForwardBounds(int step, ForwardPass forward)
    {
        while (bounds.Count < targets.Count && targets[bounds.Count].Step == step)
        {
            double bound = ForwardBound(bounds.Count, forward);
            if (!double.IsFinite(bound))
            {
                return false;
            }

            bounds.Add(bound);
        }

        return true;
    }

    /// <summary>
    /// Runs adjoint passes for the targets from <see cref="firstOpen"/> on, as far as the allowed work goes. It takes groups of
    /// neighbouring targets, those with the highest bounds first. A group decides the result if its bound is above all final
    /// ones.
    /// </summary>
    private void TightenOpenTargets(CancellationToken cancellation)
    {
        int[] open = [.. Enumerable.Range(firstOpen, bounds.Count - firstOpen)];
        int outputs = open.Select(target => targets[target].Outputs.Length).Append(1).Max();
        int targetsPerGroup = Math.Max(1, AdjointColumns / outputs);
        int columns = Matrix.Padded(targetsPerGroup * outputs);
        foreach (int[] group in open.Chunk(targetsPerGroup).OrderByDescending(HighestOf))
        {
            bool decides = HighestOf(group) > highest;
            double allowedWork = FreeWork + (decides ? effort.Share * forwardWork : 0);
            if (adjointWork < allowedWork && (long)program.RowCount * columns <= MostAdjoints)
            {
                int stepsPassed = Tighten(group, cancellation);
                adjointWork += (double)program.WorkPerColumn * columns * stepsPassed;
            }

            highest = Math.Max(highest, HighestOf(group));
        }

        firstOpen = bounds.Count;
    }

    /// <summary>
    /// Lowers the bounds of some targets by one adjoint pass. Returns the number of steps that the pass went through.
    /// </summary>
    private int Tighten(int[] group, CancellationToken cancellation)
    {
        var pass = new AdjointPass(program, run, Array.ConvertAll(group, target => targets[target]), effort.Negligible);
        int length = pass.Run(records, firstRecorded, cancellation);

        // The run's bound is the highest of all, so no target needs to go below `highest`. The loop takes the highest bounds
        // first, since they are the likeliest to raise that level for the others.
        foreach (var (index, target) in group.Index().OrderByDescending(entry => bounds[entry.Item]).ToList())
        {
            // An adjoint that overflowed gives NaN, and then the forward bound stays.
            double bound = AdjointBound(target, pass.EffectsOn(index), enough: highest);
            if (bound < bounds[target])
            {
                bounds[target] = bound;
            }

            highest = Math.Max(highest, bounds[target]);
        }

        return length;
    }

    private double HighestOf(int[] group) => group.Max(target => bounds[target]);
}
