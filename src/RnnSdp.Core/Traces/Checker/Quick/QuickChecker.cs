using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>What a certificate stores of a run that the quick pass has proven. The pass needs no multipliers.</summary>
/// <param name="Drift">
/// The factor that bounds the rounding of the floating-point run. A signal's exact recorded value differs from its floating-point
/// value by at most the drift times its <see cref="SignalBounds.Remainder"/>. To make that true, each rounding error is divided
/// by the drift and added to the remainder. So any positive value is sound. A smaller one widens the remainder, and a larger one
/// the intervals over which slopes are taken.
/// </param>
internal sealed record QuickProof(double Drift) : RunProof(RunPass.Quick);

/// <summary>
/// The quick pass, which bounds the gain at each step of a recorded run under <see cref="Gain.WorstStep"/> and
/// <see cref="Gain.LastStep"/>. A <see cref="ForwardPass"/> gives a bound for every step, and an <see cref="AdjointPass"/>
/// tightens those that decide the result. Counts alone limit the work, so the result does not depend on the clock.
/// </summary>
internal sealed class QuickChecker
{
    /// <summary>The most memory that one run may take.</summary>
    public const double MostBytes = 2e9;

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
    /// An adjoint pass has one column for each output of each step that it bounds, and takes as many steps as fill about this
    /// many. With fewer, the matrix kernel waits for memory.
    /// </summary>
    private const int AdjointColumns = 32;

    /// <summary>The entries of the largest matrix of adjoints: 256 MB.</summary>
    private const long MostAdjoints = 32_000_000;

    /// <summary>
    /// Up to this many multiplications, about 20 ms, adjoint passes tighten steps that do not decide the result too.
    /// </summary>
    private const double FreeWork = 3e8;

    /// <summary>Beyond that, adjoint passes may take this many times the multiplications of the forward pass.</summary>
    private const double AdjointShare = 3;

    private readonly StepProgram program;
    private readonly RecordedRun run;
    private readonly CancellationToken cancellation;
    private readonly List<double> gains = [];

    /// <summary>The linearization of the latest steps, from <see cref="firstRecorded"/> on.</summary>
    private readonly List<StepRecord> records = [];

    private int firstRecorded;

    /// <summary>The steps before this one have their final bounds.</summary>
    private int firstOpen;

    /// <summary>The highest of the final bounds.</summary>
    private double highest;

    private double forwardWork;
    private double adjointWork;

    private QuickChecker(StepProgram program, RecordedRun run, CancellationToken cancellation)
    {
        this.program = program;
        this.run = run;
        this.cancellation = cancellation;
    }

    /// <summary>About the memory that the pass takes for a run.</summary>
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
    /// Bounds the gain of each step, for all disturbances up to the radius. It ends early where the proof fails.
    /// </summary>
    /// <param name="program">The step of the run's problem.</param>
    /// <param name="run">The run.</param>
    /// <param name="proof">Any values are sound.</param>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="onStep">Is called after each step of the forward pass.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static RunBound Check(
        StepProgram program, RecordedRun run, QuickProof proof, double radius, Action? onStep, CancellationToken cancellation)
    {
        if (!ReferenceEquals(program.Problem, run.Problem))
        {
            throw new ArgumentException("The program is for another problem than the run.", nameof(program));
        }

        bool isUsable = radius >= 0 && proof.Drift > 0 && double.IsFinite(radius) && double.IsFinite(proof.Drift);
        if (!isUsable || run.Problem.Gain is not (Gain.WorstStep or Gain.LastStep))
        {
            return new(proof, []);
        }

        var checker = new QuickChecker(program, run, cancellation);
        var obstacle = checker.Walk(new(program, run, proof, radius, cancellation), onStep);
        return new(proof, [.. checker.gains]) { Obstacle = obstacle };
    }

    /// <summary>The most steps whose records are kept. It is at least 2, so that dropping the older half frees a place.</summary>
    private static int MostRecords(StepProgram program) =>
        (int)Math.Clamp(MostRecordedNumbers / StepRecord.Length(program), 2, MostRecordedSteps);

    /// <summary>Fills in the gains. Returns the function that ended the proof, if one did.</summary>
    private Activation? Walk(ForwardPass forward, Action? onStep)
    {
        int mostRecords = MostRecords(program);
        for (int step = 0; step < run.Steps; step++)
        {
            if (records.Count == mostRecords)
            {
                TightenOpenSteps();
                records.RemoveRange(0, mostRecords / 2);
                firstRecorded += mostRecords / 2;
            }

            records.Add(new(program));
            double gain = forward.Step(step, records[^1]);
            if (!double.IsFinite(gain))
            {
                return forward.Obstacle;
            }

            gains.Add(gain);

            // Besides its first-order columns, a row has those of the ellipsoids. The number of states stands in for their
            // number.
            forwardWork += (double)program.WorkPerColumn * (forward.ColumnCount + program.States.Length);
            onStep?.Invoke();
        }

        TightenOpenSteps();
        return null;
    }

    /// <summary>
    /// Runs adjoint passes for the steps from <see cref="firstOpen"/> on, as far as the allowed work goes. It takes groups of
    /// neighbouring steps, those with the highest bounds first. A group decides the result if its bound is above all final ones.
    /// </summary>
    private void TightenOpenSteps()
    {
        int outputs = Math.Max(1, run.Problem.Network.OutputSize);
        int stepsPerGroup = Math.Max(1, AdjointColumns / outputs);
        int columns = Matrix.Padded(stepsPerGroup * outputs);
        var open = Enumerable.Range(firstOpen, gains.Count - firstOpen).Where(run.Emits);
        foreach (int[] group in open.Chunk(stepsPerGroup).OrderByDescending(HighestOf))
        {
            bool decides = HighestOf(group) > highest;
            double allowedWork = FreeWork + (decides ? AdjointShare * forwardWork : 0);
            if (adjointWork < allowedWork && (long)program.RowCount * columns <= MostAdjoints)
            {
                int stepsPassed = Tighten(group);
                adjointWork += (double)program.WorkPerColumn * columns * stepsPassed;
            }

            highest = Math.Max(highest, HighestOf(group));
        }

        firstOpen = gains.Count;
    }

    /// <summary>
    /// Lowers the gains of some steps by one adjoint pass. Returns the number of steps that the pass went through.
    /// </summary>
    private int Tighten(int[] steps)
    {
        var pass = new AdjointPass(program, run, steps);
        int length = pass.Run(records, firstRecorded, cancellation);

        // The run's bound is the highest of its gains, so no step needs to go below `highest`. The loop takes the highest gains
        // first, since they are the likeliest to raise that level for the others.
        foreach (var (index, step) in steps.Index().OrderByDescending(entry => gains[entry.Item]).ToList())
        {
            // An adjoint that overflowed gives NaN, and then the forward bound stays.
            double gain = pass.Gain(index, enough: highest);
            if (gain < gains[step])
            {
                gains[step] = gain;
            }

            highest = Math.Max(highest, gains[step]);
        }

        return length;
    }

    private double HighestOf(int[] steps) => steps.Max(step => gains[step]);
}
