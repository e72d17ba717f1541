using System.Collections.Concurrent;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Checker;

/// <summary>All recorded runs of one question. A bound is about every step of each run that is proven.</summary>
internal sealed class RunSet(IReadOnlyList<RecordedRun> runs)
{
    /// <summary>
    /// The most signals and slopes of one stage of the tight pass, and the most results of a layer of the quick pass.
    /// </summary>
    public const int MaxWidth = 4096;

    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepPlan>> plans = new(ReferenceEqualityComparer.Instance);
    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepProgramBuilder>> layouts = new(ReferenceEqualityComparer.Instance);
    private readonly ConcurrentDictionary<TraceProblem, Lazy<StepProgram>> programs = new(ReferenceEqualityComparer.Instance);

    private readonly Lazy<int[][]> shapes = new(() => GroupByShape(runs));

    public IReadOnlyList<RecordedRun> Runs => runs;

    /// <summary>
    /// The runs' numbers, in groups that have the same problem and length, and whose outputs count at the same steps.
    /// </summary>
    public IReadOnlyList<int[]> RunsOfOneShape() => shapes.Value;

    /// <summary>The step of a run as the tight pass needs it.</summary>
    public StepPlan PlanOf(RecordedRun run) => plans.GetOrAdd(run.Problem, problem => new(() => new(problem))).Value;

    /// <summary>The step of a run as the quick pass needs it.</summary>
    public StepProgram ProgramOf(RecordedRun run) => programs.GetOrAdd(run.Problem, _ => new(LayoutOf(run).Build)).Value;

    /// <summary>
    /// The most results that one layer of a run's step has. It takes far less time than <see cref="ProgramOf"/>.
    /// </summary>
    public int WidestLayerOf(RecordedRun run) => LayoutOf(run).WidestLayer;

    /// <summary>Whether the quick pass can bound a run's kind of gain, and has the memory for it.</summary>
    public bool TakesQuickPass(RecordedRun run) =>
        run.Problem.Gain != Gain.Sequence
        && WidestLayerOf(run) <= MaxWidth
        && QuickChecker.Bytes(ProgramOf(run), run) <= QuickChecker.MostBytes;

    public bool FitsTightPass(RecordedRun run) => PlanOf(run).Width <= MaxWidth;

    /// <summary>About the memory that the tight pass holds: some twenty square matrices of a stage's width.</summary>
    public double TightPassBytes(RecordedRun run) => 20.0 * sizeof(double) * Math.Pow(PlanOf(run).Width, 2);

    /// <summary>Checks stored proofs, at this radius whatever theirs. The bound is about the runs that they are for.</summary>
    /// <param name="proofs">Each under the number of its run.</param>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="cancellation">Stops the work.</param>
    public TraceOutcome Check(IReadOnlyDictionary<int, RunProof> proofs, double radius, CancellationToken cancellation)
    {
        int[] numbers = [.. proofs.Keys.Order()];
        if (numbers is [] || !numbers.All(number => number >= 0 && number < runs.Count && Fits(runs[number], proofs[number])))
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
        return failed is { } first ? Breakdown(numbers[first], bounds[numbers[first]]) : Collect(bounds);
    }

    /// <summary>The outcome where the proof of a run has ended before the run did.</summary>
    public static TraceOutcome Breakdown(int run, RunBound bound) => new(StopReason.RadiusTooLarge, null)
    {
        Breakdown = new(run, bound.Gains.Length),
        Obstacle = bound.Obstacle,
    };

    /// <summary>The outcome of some runs, each of which a checker has proven to its end.</summary>
    public TraceOutcome Collect(IReadOnlyDictionary<int, RunBound> bounds)
    {
        if (bounds.Any(bound => !double.IsFinite(bound.Value.Upper(runs[bound.Key]))))
        {
            throw new ArgumentException("A run has not been proven to its end.", nameof(bounds));
        }

        return new(StopReason.Converged, Highest(bounds)) { Runs = new SortedList<int, RunBound>(bounds.ToDictionary()) };
    }

    private static int[][] GroupByShape(IReadOnlyList<RecordedRun> runs)
    {
        var groups = new Dictionary<(TraceProblem, int, int?, int[]?), List<int>>();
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

        static (TraceProblem, int, int?, int[]?) ShapeOf(RecordedRun run) =>
            (run.Problem, run.Steps, run.CallLength, run.EarlyOutputs);
    }

    private StepProgramBuilder LayoutOf(RecordedRun run) =>
        layouts.GetOrAdd(run.Problem, problem => new(() => new(problem))).Value;

    private bool Fits(RecordedRun run, RunProof proof) => proof is QuickProof ? TakesQuickPass(run) : FitsTightPass(run);

    private double BytesFor(RecordedRun run, RunProof proof) =>
        proof is QuickProof ? QuickChecker.Bytes(ProgramOf(run), run) : TightPassBytes(run);

    private RunBound Check(RecordedRun run, RunProof proof, double radius, CancellationToken cancellation)
    {
        switch (proof)
        {
            case QuickProof quick:
                return QuickChecker.Check(ProgramOf(run), run, quick, radius, onStep: null, cancellation);
            case TightProof tight:
                var tube = tight.Tube with { Radius = radius };
                var checker = new TightChecker(run, PlanOf(run), tube, new StoredMultipliers(tight), cancellation);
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
        const double NotCounted = -1;
        double[] highest = new double[bounds.Keys.Max(number => runs[number].Steps)];
        Array.Fill(highest, NotCounted);
        foreach (var (number, bound) in bounds)
        {
            foreach (int step in Enumerable.Range(0, runs[number].Steps).Where(runs[number].Emits))
            {
                highest[step] = Math.Max(highest[step], bound.Gains[step]);
            }
        }

        var steps = new List<StepBound>();
        for (int step = 1, first = 1; step <= highest.Length; step++)
        {
            if (step == highest.Length || highest[step] != highest[step - 1])
            {
                if (highest[step - 1] != NotCounted)
                {
                    steps.Add(new(first, step, highest[step - 1]));
                }

                first = step + 1;
            }
        }

        return new(steps);
    }
}
