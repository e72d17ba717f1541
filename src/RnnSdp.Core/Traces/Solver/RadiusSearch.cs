using System.Globalization;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver.Tight;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Finds about the largest radius at which the bound stays within a limit. It searches on one run, and only then tries the
/// radius on all. If another run fails there, the search goes on with that one.
/// </summary>
/// <param name="set">All runs.</param>
/// <param name="runs">The numbers of the runs that must meet the limit.</param>
/// <param name="limit">The largest bound that is of use.</param>
/// <param name="report">Is told of the progress.</param>
/// <param name="cancellation">Ends the search with an exception.</param>
internal sealed class RadiusSearch(
    RunSet set, int[] runs, double limit, Action<SolverProgress>? report, CancellationToken cancellation)
{
    /// <summary>Until it has a radius that works and one that fails, the search moves by this factor.</summary>
    private const double BracketFactor = 4;

    /// <summary>The search gives up after this many such moves, which span seven orders of magnitude.</summary>
    private const int MostBracketMoves = 12;

    /// <summary>The search ends when a radius that fails is within this factor of one that works.</summary>
    private const double FineAccuracy = 1.1;

    /// <summary>The search ends at this factor instead where the tight pass is not cheap, and each try takes a while.</summary>
    private const double CoarseAccuracy = 1.42;

    // The first radius that is tried is this part of the DisturbanceScale, which is typical of real models.
    private const double FirstPeakRadius = 0.02;
    private const double FirstEnergyRadius = 0.15;

    private readonly RunProver passes = new(set, keepsProofs: false);

    /// <summary>Whether <see cref="TraceProver"/> would give every run the tight pass that needs it.</summary>
    private readonly bool isCheap =
        runs.Sum(run => WorkEstimate.TightPassAtLeast(set.Runs[run])) <= TraceProver.CheapSeconds
        && runs.Sum(run => WorkEstimate.TightPass(set, set.Runs[run])) <= TraceProver.CheapSeconds;

    /// <summary>The largest radius so far that meets the limit on all runs. It stands if the search is cut short.</summary>
    public double? BestSoFar { get; private set; }

    /// <summary>Finds the radius, to two significant digits. Returns null if none works.</summary>
    /// <param name="suspect">The run that is most likely to limit the radius.</param>
    /// <param name="fails">A radius that is known not to work; infinite if there is none.</param>
    public double? Largest(int suspect, double fails)
    {
        var first = set.Runs[suspect];
        double share = first.Problem.Disturbance == Disturbance.Peak ? FirstPeakRadius : FirstEnergyRadius;
        double guess = share * DisturbanceScale.Of(first);
        while (LargestFor(set.Runs[suspect], Math.Min(guess, fails / 2), fails) is { } radius)
        {
            if (FirstFailure([.. runs.Where(run => run != suspect)], radius) is not { } other)
            {
                return radius;
            }

            suspect = other;
            fails = radius;
            guess = radius;
        }

        return null;
    }

    private static double TwoDigits(double value) =>
        double.Parse(FormattableString.Invariant($"{value:E1}"), CultureInfo.InvariantCulture);

    /// <summary>Brackets the largest radius that works for one run, and then bisects on a logarithmic scale.</summary>
    private double? LargestFor(RecordedRun run, double guess, double fails)
    {
        double works = 0;
        double radius = TwoDigits(guess);
        int bracketMoves = 0;

        // Rounding to two digits may put the next radius on an end of the bracket, and then none is left to try.
        while (bracketMoves < MostBracketMoves && radius > works && radius < fails)
        {
            if (Meets(run, radius, new(PhaseProgress.RadiusSearch, run.Steps, report)))
            {
                works = radius;

                // With more runs, this radius has not been tried on the others yet.
                if (runs.Length == 1)
                {
                    BestSoFar = radius;
                }
            }
            else
            {
                fails = radius;
            }

            if (fails <= works * (isCheap ? FineAccuracy : CoarseAccuracy))
            {
                break;
            }

            if (works > 0 && double.IsFinite(fails))
            {
                // The radius that fails may be the caller's, and far too large, so no move is longer than a bracketing one.
                radius = TwoDigits(Math.Min(Math.Sqrt(works * fails), BracketFactor * works));
            }
            else
            {
                radius = TwoDigits(works > 0 ? BracketFactor * works : fails / BracketFactor);
                bracketMoves++;
            }
        }

        return works > 0 ? works : null;
    }

    /// <summary>The first of these runs that does not meet the limit at a radius; null if all do.</summary>
    private int? FirstFailure(int[] others, double radius)
    {
        var progress = new PhaseProgress(PhaseProgress.RadiusSearch, others.Sum(run => (long)set.Runs[run].Steps), report);
        double bytes = set.RunsOfOneShape().Max(alike => passes.Bytes(set.Runs[alike[0]]));
        int? failed = Cores.FirstFailure(others.Length, bytes, job => Meets(set.Runs[others[job]], radius, progress));
        return failed is { } first ? others[first] : null;
    }

    /// <summary>
    /// Whether the run's bound at this radius is within the limit. The tight pass is tried if the run does not take the quick
    /// pass, or if that misses the limit and the tight pass is cheap.
    /// </summary>
    private bool Meets(RecordedRun run, double radius, PhaseProgress progress)
    {
        if (set.TakesQuickPass(run))
        {
            bool meets = passes.Quick(run, radius, progress, cancellation).Upper(run) <= limit;
            if (meets || !isCheap)
            {
                return meets;
            }
        }

        // Under Sequence, the prover's own search may end up to SequenceAccuracy above a bound that holds. The target is
        // lower by that factor, and by the same again to spare, so that the suggested radius then passes.
        double target = run.Problem.Gain == Gain.Sequence ? limit / Math.Pow(TightProver.SequenceAccuracy, 2) : limit;
        return passes.Tight(run, radius, progress, cancellation).Within(target, triesBoth: isCheap).Upper(run) <= limit;
    }
}
