using RnnSdp.Core.Traces.Checker;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Measures the small-signal gains of all runs, once and when they are first needed, and picks the runs to prove. Any thread
/// may ask.
/// </summary>
/// <param name="set">All runs.</param>
/// <param name="mostProven">How many of the most sensitive runs are proven; null for all.</param>
/// <param name="measure">Gives the gain of each step of each run, with 0 for steps that were not measured.</param>
/// <param name="report">Is told of the progress.</param>
internal sealed class Screening(
    RunSet set, int? mostProven, Func<PhaseProgress, CancellationToken, double[][]> measure, Action<SolverProgress>? report)
{
    /// <summary>Two processors may round differently, and so rank runs differently whose gains are closer than this.</summary>
    private const double TieMargin = 1e-3;

    private readonly Lock gainsLock = new();
    private readonly int runCount = set.Runs.Count;
    private double[][]? gains;

    /// <summary>The number of runs that are proven.</summary>
    public int ProvenCount => Math.Min(runCount, mostProven ?? runCount);

    public PhaseProgress Progress { get; } = new(PhaseProgress.Screening, set.Runs.Sum(run => (long)run.Steps), report);

    /// <summary>Whether some runs are only screened.</summary>
    public bool LeavesRunsOut => ProvenCount < runCount;

    /// <summary>For each run, the gain of each step.</summary>
    public double[][] Gains(CancellationToken cancellation)
    {
        lock (gainsLock)
        {
            gains ??= measure(Progress, cancellation);
            return gains;
        }
    }

    /// <summary>The largest gain of all runs.</summary>
    public double Highest(CancellationToken cancellation) => Gains(cancellation).Max(run => run.Max());

    /// <summary>The numbers of the runs to prove, in rising order. If that is all of them, nothing has to be measured.</summary>
    public int[] Proven(CancellationToken cancellation)
    {
        var all = Enumerable.Range(0, runCount);
        if (!LeavesRunsOut)
        {
            return [.. all];
        }

        double[][] measured = Gains(cancellation);
        return [.. all.OrderByDescending(run => measured[run].Max()).Take(ProvenCount).Order()];
    }

    /// <summary>The largest gain among the runs that are not among these; null if there are none.</summary>
    public double? HighestOutside(IEnumerable<int> proven, CancellationToken cancellation) =>
        Enumerable.Range(0, runCount).Except(proven).Max(run => (double?)Gains(cancellation)[run].Max());

    /// <summary>
    /// Whether a certificate has proofs for the right runs: as many different ones as must be proven, with no other run more
    /// sensitive.
    /// </summary>
    public bool Accepts(IReadOnlyCollection<int> proven, CancellationToken cancellation)
    {
        int validCount = proven.Distinct().Count(run => run >= 0 && run < runCount);
        if (validCount != ProvenCount || proven.Count != ProvenCount)
        {
            return false;
        }

        if (HighestOutside(proven, cancellation) is not { } highestOutside)
        {
            return true;
        }

        double lowestInside = proven.Min(run => Gains(cancellation)[run].Max());
        return highestOutside <= (1 + TieMargin) * lowestInside;
    }
}
