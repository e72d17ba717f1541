using System.Collections.Concurrent;
using System.Collections.Immutable;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Deviations.Checker;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses.Deviations;

/// <summary>
/// Runs the two checkers on each run, on all cores, and joins their bounds. One encloses the reference's outputs, and the other
/// bounds the device's distance from them. There is nothing to solve, so a certificate is checked in the same way.
/// </summary>
/// <param name="question">The runs of both models.</param>
/// <param name="report">Is told of the progress.</param>
internal sealed class DeviationProver(DeviationQuestion question, Action<SolverProgress>? report)
{
    /// <summary>
    /// The search for a witness is offered no more runs than this, those with the highest bounds. It seldom has the time for
    /// more, and their targets take memory.
    /// </summary>
    private const int MostWitnessRuns = 256;

    /// <summary>Rounding that costs more than this part of the outputs' size is rare, and worth a second look.</summary>
    private const double SuspectShareOfOutputs = 0.05;

    private readonly Dictionary<TraceProblem, DeviationChecker> deviceCheckers = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<TraceProblem, ReferenceChecker> referenceCheckers = new(ReferenceEqualityComparer.Instance);
    private readonly ConcurrentDictionary<int, CheckedRun> checkedRuns = new();

    /// <summary>The runs with the highest bounds so far. The lowest is the first to go, and ties favour early runs.</summary>
    private readonly PriorityQueue<WitnessRun, (double Upper, int Earliness)> highest = new();

    private readonly Lock highestLock = new();

    /// <summary>The progress of the proof; null until it begins.</summary>
    public PhaseProgress? Progress { get; private set; }

    /// <summary>The runs in which to seek a witness, once <see cref="Prove"/> has ended.</summary>
    public IReadOnlyList<WitnessRun> WitnessRuns { get; private set; } = [];

    private RunSet Runs => question.Recording.Set;

    /// <summary>Bounds the deviation along some runs, until one of them has no bound.</summary>
    /// <param name="numbers">The numbers of the runs, in rising order.</param>
    /// <param name="cancellation">Ends the work with an exception.</param>
    public DeviationOutcome Prove(int[] numbers, CancellationToken cancellation)
    {
        // The reference's steps are not counted, since they take little time beside the device's.
        var progress = new PhaseProgress("the proof", numbers.Sum(number => (long)Runs.Runs[number].Steps), report);
        Progress = progress;

        double bytes = PrepareCheckers(numbers, cancellation);
        if (bytes > QuickChecker.MostBytes)
        {
            string detail = $"Its proof along one run takes {Gigabytes(bytes)}, and the limit is "
                + $"{Gigabytes(QuickChecker.MostBytes)}.";
            return new(StopReason.TooLarge, null) { Detail = detail };
        }

        var failures = new ConcurrentDictionary<int, WitnessRun?>();
        int? failed = Cores.FirstFailure(numbers.Length, bytes, job =>
        {
            var candidate = Check(numbers[job], progress, cancellation);
            if (checkedRuns[numbers[job]].End is not null)
            {
                failures[job] = candidate;
                return false;
            }

            // A run that was checked to its end has its targets.
            Offer(candidate!);
            return true;
        });

        // Which other runs were begun by then depends on the number of cores, so only the one that failed is searched.
        if (failed is { } failedJob)
        {
            var candidate = failures[failedJob];
            WitnessRuns = candidate is null ? [] : [candidate];
            bool isDueToRadius = candidate is not null && question.IsDisturbed
                && Undisturbed(candidate, cancellation).Breakdown is null;
            return new(StopReason.NoFiniteBound, null)
            {
                Runs = BoundsOf(numbers[..(failedJob + 1)]),
                End = checkedRuns[numbers[failedJob]].End! with { IsDueToRadius = isDueToRadius },
            };
        }

        WitnessRuns = [.. highest.UnorderedItems.OrderByDescending(item => item.Priority).Select(item => item.Element)];
        return Proven(numbers, cancellation);
    }

    private static string Gigabytes(double bytes) => $"{Figures.Exact(Figures.Round(bytes / 1e9, digits: 2, direction: +1))} GB";

    private static double SizeOf(DeviationTarget target) => target.Reference.Max(output => Math.Abs(output.Centre));

    /// <summary>Makes the checkers for each reading of both models, and returns the most memory that one run takes.</summary>
    private double PrepareCheckers(int[] numbers, CancellationToken cancellation)
    {
        double bytes = 1;
        foreach (int number in numbers.DistinctBy(question.Comparison.AlignmentOf))
        {
            var run = Runs.Runs[number];
            if (!deviceCheckers.TryGetValue(run.Problem, out var device))
            {
                // The checker gets a double that is no less than the decimal radius, so that the proof covers all of it.
                device = NewChecker(number, question.Radius.Above, cancellation);
                deviceCheckers.Add(run.Problem, device);
            }

            var referenceRun = question.Comparison.ReferenceRun(number);
            if (!referenceCheckers.TryGetValue(referenceRun.Problem, out var reference))
            {
                reference = new(referenceRun.Problem, cancellation);
                referenceCheckers.Add(referenceRun.Problem, reference);
            }

            bytes = Math.Max(bytes, Math.Max(device.Bytes(run), reference.Bytes(referenceRun)));
        }

        return bytes;
    }

    /// <summary>The checker for a run's reading of the model, which was read as a device and so has its step.</summary>
    private DeviationChecker NewChecker(int number, double radius, CancellationToken cancellation)
    {
        var step = question.Recording.Places[number].Model.Device!;
        return new(Runs.Runs[number].Problem, step, radius, cancellation);
    }

    /// <summary>Checks one run. Returns what the search for a witness needs of it, unless the reference has no outputs.</summary>
    private WitnessRun? Check(int number, PhaseProgress progress, CancellationToken cancellation)
    {
        var place = question.Recording.Places[number];
        var alignment = question.Comparison.AlignmentOf(number);
        var referenceRun = question.Comparison.ReferenceRun(number);
        var exact = referenceCheckers[referenceRun.Problem].Enclose(referenceRun, onStep: null, cancellation);
        if (exact.Breakdown is { } inReference)
        {
            int row = (place with { RowsPerStep = alignment.Reference.RowsPerStep }).Row(inReference.Step);
            checkedRuns[number] = new([], null, 0, new(number, row, inReference.Cause, inReference.Node, IsInReference: true));
            return null;
        }

        var run = Runs.Runs[number];
        var targets = alignment.Targets(exact);
        var found = deviceCheckers[run.Problem].Check(run, targets, () => progress.Advance(1), cancellation);
        ProofEnd? end = null;
        if (found.Breakdown is { } onDevice)
        {
            end = new(number, place.Row(onDevice.Step), onDevice.Cause, onDevice.Node, IsInReference: false);
        }

        checkedRuns[number] = new(found.Bounds, found.Budget, targets.Max(SizeOf), end);
        return new(number, run, targets, found.Hints, found.Upper);
    }

    private void Offer(WitnessRun run)
    {
        lock (highestLock)
        {
            highest.Enqueue(run, (run.Upper, -run.RunNumber));
            if (highest.Count > MostWitnessRuns)
            {
                highest.Dequeue();
            }
        }
    }

    /// <summary>Checks a run again at a radius of 0.</summary>
    private RunDeviation Undisturbed(WitnessRun run, CancellationToken cancellation) =>
        NewChecker(run.RunNumber, radius: 0, cancellation).Check(run.Run, run.Targets, onStep: null, cancellation);

    /// <summary>
    /// Near the largest provable radius the enclosures grow vast, and with them the rounding that is allowed for. The budget
    /// would then blame the rounding for what the radius causes. So where a large bound seems due to rounding, a proof without
    /// the disturbance tells how much of it really is.
    /// </summary>
    private DeviationBudget BudgetOf(WitnessRun run, CancellationToken cancellation)
    {
        // Every bound has a budget.
        var budget = checkedRuns[run.RunNumber].Budget!;
        bool isLarge = budget.Rounding > SuspectShareOfOutputs * checkedRuns[run.RunNumber].OutputSize;
        if (!question.IsDisturbed || !isLarge)
        {
            return budget;
        }

        if (Undisturbed(run, cancellation) is { Breakdown: null, Budget: { } alone } && alone.Rounding < budget.Rounding)
        {
            double sensors = budget.Sensors + budget.Rounding - alone.Rounding;
            return new(sensors, alone.Rounding, budget.Conversion, alone.Nodes);
        }

        return budget;
    }

    private DeviationOutcome Proven(int[] numbers, CancellationToken cancellation)
    {
        var highestByRow = new SortedDictionary<int, double>();
        foreach (int number in numbers)
        {
            var alignment = question.Comparison.AlignmentOf(number);
            var bounds = checkedRuns[number].Bounds;
            if (bounds.Length != alignment.TargetCount || !bounds.All(double.IsFinite))
            {
                throw new InvalidOperationException("A run has not been proven to its end.");
            }

            foreach (var (target, bound) in bounds.Index())
            {
                int row = alignment.RowOf(target);
                highestByRow[row] = Math.Max(bound, highestByRow.GetValueOrDefault(row));
            }
        }

        // A StepBound counts from 1. The first of the witness's runs has the highest bound.
        var proven = new ProvenBound([.. highestByRow.Select(row => new StepBound(row.Key + 1, row.Key + 1, row.Value))]);
        return new(StopReason.Converged, proven)
        {
            Runs = BoundsOf(numbers),
            Budget = BudgetReport.WithoutSpecks(BudgetOf(WitnessRuns[0], cancellation)),
            OutputSize = numbers.Max(number => checkedRuns[number].OutputSize),
        };
    }

    private ImmutableSortedDictionary<int, ImmutableArray<double>> BoundsOf(int[] numbers) =>
        numbers.ToImmutableSortedDictionary(number => number, number => checkedRuns[number].Bounds);

    /// <summary>What is kept of every run that was checked. See <see cref="DeviationOutcome"/> for its members.</summary>
    private sealed record CheckedRun(ImmutableArray<double> Bounds, DeviationBudget? Budget, double OutputSize, ProofEnd? End);
}
