using System.Collections.Concurrent;
using System.Collections.Immutable;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Checker;

/// <summary>
/// All recorded runs of one question. It caches the forms of a step that the two passes need, checks stored proofs, and joins the
/// bounds of single runs into one outcome. A bound is about every step of each run that is proven.
/// </summary>
internal sealed class RunSet(IReadOnlyList<RecordedRun> runs)
{
    /// <summary>
    /// The most signals and operands of one stage of the tight pass, and the most results of a layer of the quick pass. Messages
    /// call an operand a slope, since each has one.
    /// </summary>
    public const int MaxWidth = 4096;

    /// <summary>About how many square matrices of a stage's width the tight pass holds at once.</summary>
    private const double TightPassMatrices = 20;

    /// <summary>Stands for the gain of a step that counts in no run. Real gains are not negative.</summary>
    private const double NotCounted = -1;

    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepPlan>> plans = new(ReferenceEqualityComparer.Instance);
    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepProgramBuilder>> builders =
        new(ReferenceEqualityComparer.Instance);
    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepProgram>> programs = new(ReferenceEqualityComparer.Instance);

    private readonly Lazy<int[][]> shapes = new(() => GroupByShape(runs));

    public IReadOnlyList<RecordedRun> Runs => runs;

    /// <summary>
    /// The runs' numbers, in groups that have the same problem and length, and whose outputs count at the same steps.
    /// </summary>
    public IReadOnlyList<int[]> RunsOfOneShape() => shapes.Value;

    /// <summary>
    /// The step of a run as the tight pass's solver needs it. No proof rests on it, since <see cref="TightChecker"/> has its own.
    /// </summary>
    public StepPlan SolverPlanOf(RecordedRun run) =>
        plans.GetOrAdd(run.Problem, problem => new(() => new StepPlan(problem))).Value;

    /// <summary>The step of a run as the quick pass needs it.</summary>
    public StepProgram ProgramOf(RecordedRun run) => programs.GetOrAdd(run.Problem, _ => new(BuilderOf(run).Build)).Value;

    /// <summary>
    /// The most results that one layer of a run's step has. It takes far less time than <see cref="ProgramOf"/>.
    /// </summary>
    public int WidestLayerOf(RecordedRun run) => BuilderOf(run).WidestLayer;

    /// <summary>Whether the quick pass can bound a run's kind of gain, and has the memory for it.</summary>
    public bool TakesQuickPass(RecordedRun run) =>
        run.Problem.Gain != Gain.Sequence
        && WidestLayerOf(run) <= MaxWidth
        && QuickChecker.Bytes(ProgramOf(run), run) <= QuickChecker.MostBytes;

    /// <summary>Whether the widest stage of a run's step is within <see cref="MaxWidth"/>.</summary>
    public bool FitsTightPass(RecordedRun run) => SolverPlanOf(run).Width <= MaxWidth;

    /// <summary>About the memory that the tight pass takes for a run.</summary>
    public double TightPassBytes(RecordedRun run) => TightPassBytes(SolverPlanOf(run).Width);

    /// <summary>
    /// Checks stored proofs, and gives a bound on the runs that they are for. The radius is always the caller's, so that a proof
    /// cannot claim to hold by naming a smaller one.
    /// </summary>
    /// <param name="proofs">Each under the number of its run.</param>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="cancellation">Stops the work.</param>
    public TraceOutcome Check(IReadOnlyDictionary<int, RunProof> proofs, double radius, CancellationToken cancellation)
    {
        int[] numbers = [.. proofs.Keys.Order()];
        bool areCheckable = numbers.All(number => number >= 0 && number < runs.Count && Fits(runs[number], proofs[number]));
        if (numbers.Length == 0 || !areCheckable)
        {
            return new(StopReason.Rejected, null);
        }

        var bounds = new ConcurrentDictionary<int, RunBound>();
        double bytes = numbers.Max(number => BytesFor(runs[number], proofs[number]));
        int? failed = Cores.FirstFailure(numbers.Length, bytes, job =>
        {
            int number = numbers[job];
            bounds[number] = Check(runs[number], proofs[number], radius, cancellation);
            return double.IsFinite(bounds[number].Upper(runs[number]));
        });
        if (failed is { } failedJob)
        {
            int failedRun = numbers[failedJob];
            return Breakdown(failedRun, bounds[failedRun]);
        }

        return Collect(bounds);
    }

    /// <summary>The outcome where the proof of a run has ended before the run did.</summary>
    public static TraceOutcome Breakdown(int run, RunBound bound) => new(StopReason.RadiusTooLarge, null)
    {
        Breakdown = new(run, bound.Gains.Length),
        Obstacle = bound.Obstacle,
    };

    /// <summary>
    /// The outcome of some runs, each of which a checker has proven to its end. Here <see cref="StopReason.Converged"/> says only
    /// that, and nothing about how tight the bound is.
    /// </summary>
    public TraceOutcome Collect(IReadOnlyDictionary<int, RunBound> bounds)
    {
        if (bounds.Any(bound => !double.IsFinite(bound.Value.Upper(runs[bound.Key]))))
        {
            throw new ArgumentException("A run has not been proven to its end.", nameof(bounds));
        }

        return new(StopReason.Converged, Highest(bounds)) { Runs = new SortedList<int, RunBound>(bounds.ToDictionary()) };
    }

    private static double TightPassBytes(int width) => TightPassMatrices * sizeof(double) * Math.Pow(width, 2);

    private static int[][] GroupByShape(IReadOnlyList<RecordedRun> runs)
    {
        var groups = new Dictionary<(TraceProblem, int, int?, ImmutableArray<int>?), List<int>>();
        List<int> group = [];
        for (int number = 0; number < runs.Count; number++)
        {
            // There may be millions of runs, and nearly each is like the one before it.
            if (number == 0 || ShapeOf(runs[number]) != ShapeOf(runs[number - 1]))
            {
                groups.TryAdd(ShapeOf(runs[number]), []);
                group = groups[ShapeOf(runs[number])];
            }

            group.Add(number);
        }

        return [.. groups.Values.Select(alike => alike.ToArray())];

        static (TraceProblem Problem, int Steps, int? CallLength, ImmutableArray<int>? EarlyOutputs) ShapeOf(RecordedRun run) =>
            (run.Problem, run.Steps, run.CallLength, run.EarlyOutputs);
    }

    private StepProgramBuilder BuilderOf(RecordedRun run) =>
        builders.GetOrAdd(run.Problem, problem => new(() => new StepProgramBuilder(problem))).Value;

    /// <summary>
    /// Whether a proof's checker can take a run within its limits. The width comes from the tight checker's own plan, so that
    /// checking a certificate builds no plan for a solver.
    /// </summary>
    private bool Fits(RecordedRun run, RunProof proof) =>
        proof is QuickProof ? TakesQuickPass(run) : TightChecker.WidthOf(run.Problem) <= MaxWidth;

    private double BytesFor(RecordedRun run, RunProof proof) =>
        proof is QuickProof ? QuickChecker.Bytes(ProgramOf(run), run) : TightPassBytes(TightChecker.WidthOf(run.Problem));

    private RunBound Check(RecordedRun run, RunProof proof, double radius, CancellationToken cancellation)
    {
        switch (proof)
        {
            case QuickProof quick:
                return QuickChecker.Check(ProgramOf(run), run, quick, radius, onStep: null, cancellation);
            case TightProof tight:
                var options = tight.Options with { Radius = radius };
                var checker = new TightChecker(run, options, new StoredMultipliers(tight), cancellation);
                return new(proof, [.. checker.Gains()]);
            default:
                throw new NotSupportedException($"No checker takes a {proof.GetType().Name}.");
        }
    }

    /// <summary>
    /// For each step that counts in some run, the highest of its gains. Neighbours with equal gains are joined.
    /// </summary>
    private ProvenBound Highest(IReadOnlyDictionary<int, RunBound> bounds)
    {
        double[] highest = new double[bounds.Keys.Max(number => runs[number].Steps)];
        Array.Fill(highest, NotCounted);
        foreach (var (number, bound) in bounds)
        {
            foreach (int step in Enumerable.Range(0, runs[number].Steps).Where(runs[number].Emits))
            {
                highest[step] = Math.Max(highest[step], bound.Gains[step]);
            }
        }

        // A StepBound counts its steps from 1.
        var steps = new List<StepBound>();
        int first = 1;
        for (int last = 1; last <= highest.Length; last++)
        {
            double gain = highest[last - 1];
            bool nextIsEqual = last < highest.Length && highest[last] == gain;
            if (nextIsEqual)
            {
                continue;
            }

            if (gain != NotCounted)
            {
                steps.Add(new(first, last, gain));
            }

            first = last + 1;
        }

        return new(steps);
    }
}
