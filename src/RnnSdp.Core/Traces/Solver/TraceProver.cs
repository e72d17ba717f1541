using System.Collections.Concurrent;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Bounds the gain around recorded runs. Every run gets the quick pass. The tight pass takes many times as long, so a run
/// gets it only where the quick pass fails, where it is cheap, where a threshold needs it, or where there is no threshold and
/// the bound is loose. These choices rest on counts, so the result is the same on any number of cores unless time runs out.
/// </summary>
/// <remarks>
/// A "walk" is one attempt of <see cref="Tight.TightProver"/> along a run. The first keeps second-order terms, and a second one
/// uses plain sector bounds. Throughout this class, triesBothFrom is the bound above which the second walk is made too, so 0
/// asks for both. A run that the quick pass cannot take (<see cref="RunSet.TakesQuickPass"/>) goes straight to the tight pass.
/// </remarks>
/// <param name="set">All runs.</param>
/// <param name="screening">Picks the runs to prove, and shows how far a bound is from the best possible.</param>
/// <param name="radius">The largest disturbance.</param>
/// <param name="timeLimit">The whole time limit. Work that clearly exceeds it is not begun.</param>
internal sealed class TraceProver(RunSet set, Screening screening, double radius, TimeSpan timeLimit)
{
    /// <summary>The tight pass is cheap for runs that together take it this many seconds of one core.</summary>
    public const double CheapSeconds = 0.5;

    /// <summary>A bound within this factor of the small-signal gain cannot be tightened by enough to matter.</summary>
    private const double TightEnough = 1.01;

    /// <summary>
    /// A bound above this multiple of the small-signal gain is worth <see cref="LooseSeconds"/> of the tight pass, and a second
    /// walk.
    /// </summary>
    public const double Loose = 1.25;

    /// <summary>
    /// The seconds of one core that a loose bound gets. They are enough for one run of 50 steps of an LSTM with 256 units.
    /// </summary>
    private const double LooseSeconds = 12;

    /// <summary>
    /// A bound above this multiple of the small-signal gain is of little use, and is worth all the time that there is.
    /// </summary>
    private const double Useless = 3;

    private readonly ConcurrentDictionary<int, RunBound> bounds = new();

    /// <summary>The runs that the tight pass has done its best for.</summary>
    private readonly ConcurrentDictionary<int, bool> tightened = new();

    /// <summary>
    /// The latest phase of proving. It is null until the first begins, so any work before that counts as screening.
    /// </summary>
    private PhaseProgress? phase;

    /// <summary>Whether the multipliers are kept for a certificate.</summary>
    public bool KeepsProofs { get; init; }

    public Action<SolverProgress>? Progress { get; init; }

    private RunProver Passes => field ??= new(set, KeepsProofs);

    /// <summary>Finds a bound without regard to any threshold, with the tight pass where it is needed or cheap.</summary>
    /// <param name="timeLeft">What is left of the time limit.</param>
    /// <param name="cancellation">Ends the work with an exception.</param>
    public TraceOutcome Prove(TimeSpan timeLeft, CancellationToken cancellation)
    {
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        double? unproven = null;
        try
        {
            int[] runs = screening.Proven(time.Token);
            unproven = screening.HighestOutside(runs, time.Token);
            if (BoundEach(runs, time.Token) is { } failed)
            {
                return RunSet.Breakdown(failed, bounds[failed]);
            }

            TightenHighest(_ => CheapSeconds, time.Token);

            // Under Sequence the search stops a little above the least bound, so a threshold may still be met by aiming at it.
            // TookShortcut tells the caller that Tighten or TightenLoose may lower the bound.
            bool mayImprove = tightened.Count < runs.Length || set.Runs[runs[0]].Problem.Gain == Gain.Sequence;
            return set.Collect(bounds) with { GainOfUnproven = unproven, TookShortcut = mayImprove };
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return OutOfTime() with { GainOfUnproven = unproven };
        }
    }

    /// <summary>Gives the tight pass every run whose bound is above a threshold, until one stays above it.</summary>
    /// <param name="earlier">What <see cref="Prove"/> gave, which must have a bound.</param>
    /// <param name="threshold">The bound to reach.</param>
    /// <param name="timeLeft">What is left of the time limit.</param>
    /// <param name="cancellation">Ends the work with an exception.</param>
    public TraceOutcome Tighten(TraceOutcome earlier, double threshold, TimeSpan timeLeft, CancellationToken cancellation)
    {
        Resume(earlier);
        int[] runs = [.. HighestFirst().Where(run => UpperOf(run) > threshold)];
        double seconds = WorkEstimate.OnThisMachine(runs.Sum(run => WorkEstimate.TightPass(set, set.Runs[run])), runs.Length);

        // An infinite estimate means that a step is too wide for the tight pass, so no more can be done.
        if (double.IsInfinity(seconds))
        {
            return earlier with { TookShortcut = false };
        }

        if (SizeAndTimeCheck.IsHopeless(seconds, timeLimit))
        {
            // The work is not begun, so no part of it is done. The 0 suggests no smaller number of runs.
            return earlier with { Overrun = new(PhaseProgress.TightPass, null, seconds, 0) };
        }

        return Continue(earlier, token => TightenTo(threshold, runs, token), timeLeft, cancellation);
    }

    /// <summary>
    /// Without a threshold, gives a loose bound more of the tight pass the further it is above the small-signal gain.
    /// </summary>
    /// <param name="earlier">What <see cref="Prove"/> gave, which must have a bound.</param>
    /// <param name="timeLeft">What is left of the time limit.</param>
    /// <param name="cancellation">Ends the work with an exception.</param>
    public TraceOutcome TightenLoose(TraceOutcome earlier, TimeSpan timeLeft, CancellationToken cancellation)
    {
        Resume(earlier);
        return Continue(earlier, token => TightenHighest(Budget, token), timeLeft, cancellation);
    }

    /// <summary>Takes over the runs' bounds from an earlier outcome, so that the work goes on from them.</summary>
    private void Resume(TraceOutcome earlier)
    {
        foreach (var (run, bound) in earlier.Runs)
        {
            bounds[run] = bound;
            if (bound.Proof.Pass == RunPass.Tight)
            {
                tightened[run] = true;
            }
        }
    }

    /// <summary>Does more work on the runs' bounds within the time that is left, and gives the new outcome.</summary>
    private TraceOutcome Continue(
        TraceOutcome earlier, Action<CancellationToken> work, TimeSpan timeLeft, CancellationToken cancellation)
    {
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        try
        {
            work(time.Token);
            return set.Collect(bounds) with { GainOfUnproven = earlier.GainOfUnproven };
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return OutOfTime() with { GainOfUnproven = earlier.GainOfUnproven };
        }
    }

    private double UpperOf(int run) => bounds[run].Upper(set.Runs[run]);

    private IEnumerable<int> HighestFirst() => bounds.Keys.Order().OrderByDescending(UpperOf);

    private PhaseProgress Begin(string name, int[] runs)
    {
        phase = new(name, runs.Sum(run => (long)set.Runs[run].Steps), Progress);
        return phase;
    }

    /// <summary>Gives each run its first bound. Returns the first run that gets none, if there is one.</summary>
    private int? BoundEach(int[] runs, CancellationToken cancellation)
    {
        // The first run stands for all in naming the phase and choosing the walks. Runs may differ, so TryBound asks for each.
        bool isQuick = set.TakesQuickPass(set.Runs[runs[0]]);
        var progress = Begin(isQuick ? PhaseProgress.QuickPass : PhaseProgress.TightPass, runs);
        double bytes = set.RunsOfOneShape().Max(alike => Passes.Bytes(set.Runs[alike[0]]));

        // After the quick pass, only the runs that it failed on get the tight pass here, and those are worth both walks. Where
        // every run gets the tight pass and that is costly, only a loose bound gets the second walk, with plain sector bounds.
        double triesBothFrom = isQuick || IsCheap(runs) ? 0 : Loose * screening.Highest(cancellation);
        int? failed = Cores.FirstFailure(runs.Length, bytes, job => TryBound(runs[job], triesBothFrom, progress, cancellation));
        return failed is { } first ? runs[first] : null;
    }

    /// <summary>Gives a run the quick pass and, if that fails, the tight pass. Returns whether the run has a bound.</summary>
    private bool TryBound(int number, double triesBothFrom, PhaseProgress progress, CancellationToken cancellation)
    {
        var run = set.Runs[number];
        if (set.TakesQuickPass(run))
        {
            bounds[number] = Passes.Quick(run, radius, progress, cancellation);
            if (double.IsFinite(UpperOf(number)))
            {
                return true;
            }

            if (SizeAndTimeCheck.IsHopeless(WorkEstimate.TightPass(set, run), timeLimit))
            {
                return false;
            }
        }

        ProveTightly(number, triesBothFrom, progress, cancellation);
        return double.IsFinite(UpperOf(number));
    }

    private bool IsCheap(int[] runs) => runs.Sum(run => WorkEstimate.TightPass(set, set.Runs[run])) <= CheapSeconds;

    /// <summary>
    /// Takes the runs with the highest bounds, in rounds of growing size, while they decide the result and the budget lasts.
    /// </summary>
    /// <param name="budget">The seconds of one core for a bound that is so many times the small-signal gain.</param>
    /// <param name="cancellation">Ends the work with an exception.</param>
    private void TightenHighest(Func<double, double> budget, CancellationToken cancellation)
    {
        double usedSeconds = 0;
        for (int roundSize = 2; ; roundSize *= 2)
        {
            double smallSignal = screening.Highest(cancellation);

            // A run decides the result only if its bound is above all that the tight pass cannot lower any more.
            double lowestUseful = tightened.Keys.Select(UpperOf).Append(TightEnough * smallSignal).Max();
            int[] deciding = [.. HighestFirst().TakeWhile(run => UpperOf(run) > lowestUseful).Take(roundSize)];
            var round = new List<int>();
            foreach (int number in deciding)
            {
                var run = set.Runs[number];
                double secondsLeft = budget(UpperOf(number) / smallSignal) - usedSeconds;

                // The rough estimate comes first, since it can rule a run out without the work of planning its step.
                if (WorkEstimate.TightPassAtLeast(run) > secondsLeft || WorkEstimate.TightPass(set, run) > secondsLeft)
                {
                    break;
                }

                usedSeconds += WorkEstimate.TightPass(set, run);
                round.Add(number);
            }

            if (round.Count == 0)
            {
                return;
            }

            double triesBothFrom = usedSeconds <= CheapSeconds ? 0 : Loose * smallSignal;
            var progress = Begin(PhaseProgress.TightPass, [.. round]);
            double bytes = round.Max(number => set.TightPassBytes(set.Runs[number]));
            Cores.ForEach(round.Count, bytes, job => ProveTightly(round[job], triesBothFrom, progress, cancellation));
        }
    }

    /// <summary>The seconds of one core that a bound is worth which is so many times the small-signal gain.</summary>
    private double Budget(double looseness)
    {
        if (looseness <= Loose)
        {
            return CheapSeconds;
        }

        if (looseness <= Useless)
        {
            return Math.Min(LooseSeconds, timeLimit.TotalSeconds / SizeAndTimeCheck.Margin);
        }

        return timeLimit.TotalSeconds;
    }

    private void ProveTightly(int number, double triesBothFrom, PhaseProgress progress, CancellationToken cancellation)
    {
        var run = set.Runs[number];
        var prover = Passes.Tight(run, radius, progress, cancellation);
        try
        {
            var bound = run.Problem.Gain == Gain.Sequence
                ? prover.LeastSequenceBound(screening.Highest(cancellation), triesBothFrom)
                : prover.Tightest(enough: triesBothFrom);
            Keep(number, bound);
            tightened[number] = true;
        }
        catch (OperationCanceledException) when (prover.Best is not null)
        {
            Keep(number, prover.Best);
            throw;
        }
    }

    /// <summary>
    /// Gives the runs the tight pass until one stays above the threshold. Whether later runs were begun depends on the number of
    /// cores, so none of them counts.
    /// </summary>
    private void TightenTo(double threshold, int[] runs, CancellationToken cancellation)
    {
        var progress = Begin(PhaseProgress.TightPass, runs);
        var found = new RunBound[runs.Length];

        // The 1 is there because Max throws if there are no runs.
        double bytes = runs.Select(run => set.TightPassBytes(set.Runs[run])).Append(1).Max();
        int? failed = Cores.FirstFailure(runs.Length, bytes, job =>
        {
            var run = set.Runs[runs[job]];
            found[job] = Passes.Tight(run, radius, progress, cancellation).Within(threshold, triesBoth: true);
            return found[job].Upper(run) <= threshold;
        });

        // The run that failed keeps its earlier bound, since its walk ended at the first step above the threshold.
        for (int job = 0; job < (failed ?? runs.Length); job++)
        {
            Keep(runs[job], found[job]);
        }
    }

    /// <summary>Keeps the lower of a run's bounds or, if neither proof is whole, the one that came further.</summary>
    private void Keep(int number, RunBound bound)
    {
        if (!bounds.TryGetValue(number, out var known))
        {
            bounds[number] = bound;
            return;
        }

        bool isLower = bound.Upper(set.Runs[number]) < UpperOf(number);
        bool cameFurther = double.IsInfinity(UpperOf(number)) && bound.Gains.Length >= known.Gains.Length;
        if (isLower || cameFurther)
        {
            bounds[number] = bound;
        }
    }

    /// <summary>
    /// The outcome when the time limit has ended the work. If every run has a bound by now, that holds. The pace so far shows how
    /// long the work would take.
    /// </summary>
    private TraceOutcome OutOfTime()
    {
        var overrun = (phase ?? screening.Progress).Overrun(timeLimit);
        if (bounds.Count == screening.ProvenCount && bounds.Keys.All(run => double.IsFinite(UpperOf(run))))
        {
            return set.Collect(bounds) with { Stop = StopReason.TimeLimit, Overrun = overrun };
        }

        bool quickPassFailed =
            bounds.Any(entry => entry.Value.Proof.Pass == RunPass.Quick && double.IsInfinity(UpperOf(entry.Key)));
        return new(StopReason.TimeLimit, null) { Overrun = overrun with { QuickPassFailed = quickPassFailed } };
    }
}
