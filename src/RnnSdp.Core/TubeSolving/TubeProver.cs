using RnnSdp.Core.Outcomes;
using RnnSdp.Core.Solving;
using RnnSdp.Core.Tubes;

namespace RnnSdp.Core.TubeSolving;

/// <summary>Walks each recorded run with the checker, and picks the multipliers on the way.</summary>
/// <param name="set">The runs.</param>
/// <param name="tinyGain">Gives the gain of tiny disturbances, which shows whether a bound is worth another try.</param>
internal sealed class TubeProver(RunSet set, Func<CancellationToken, double> tinyGain)
{
    /// <summary>
    /// A costly run is walked a second time only if its bound lies this far above the gain of tiny disturbances.
    /// </summary>
    private const double Loose = 1.25;

    private readonly long allSteps = set.Runs.Sum(run => (long)run.Steps);
    private readonly Lazy<double> cost =
        new(() => set.Runs.Sum(run => run.Steps * set.PlanOf(run).Stages.Sum(stage => 1e6 + (30 * Math.Pow(stage.Width, 2.7)))));

    private long walked;

    /// <summary>Whether the multipliers are kept for a certificate.</summary>
    public bool KeepsProofs { get; init; }

    public Action<SolverProgress>? Progress { get; init; }

    /// <summary>Whether one walk over all runs takes less than about half a second.</summary>
    public bool IsCheap => cost.Value < 1e10;

    public Outcome Prove(double radius, TimeSpan timeLimit, CancellationToken cancellation)
    {
        if (set.Width > RunSet.MaxWidth)
        {
            string detail = $"One layer has {set.Width} signals and slopes, and the limit is {RunSet.MaxWidth}.";
            return new(StopReason.TooLarge, null, null) { Detail = detail };
        }

        using var time = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        time.CancelAfter(timeLimit);
        var best = new RunBound?[set.Runs.Count];
        try
        {
            return set.Bound(index => set.Runs[index].Problem.Gain == Gain.Sequence
                ? LeastRho(set.Runs[index], radius, ref best[index], time.Token)
                : Tightest(set.Runs[index], radius, ref best[index], time.Token));
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            var outcome = Array.Exists(best, bound => bound is null) ? null : set.Bound(index => best[index]!);
            return outcome?.Bound is null ? new(StopReason.TimeLimit, null, null) : outcome with { Stop = StopReason.TimeLimit };
        }
    }

    /// <summary>
    /// Whether <see cref="Prove"/> would give a bound within the limit. It stops at the first step that does not.
    /// </summary>
    public bool Meets(double radius, double limit, CancellationToken cancellation) => set.FirstFailure(index =>
    {
        // The search for ρ may end a little above a value that holds.
        var run = set.Runs[index];
        return IsWhole(run, Within(run, radius, run.Problem.Gain == Gain.Sequence ? limit / 1.02 : limit, cancellation));
    }) is null;

    /// <summary>A guess at the largest radius that gives a bound of use.</summary>
    public double LikelyRadius(CancellationToken cancellation)
    {
        var run = set.Runs[0];
        double unit = new Sensitivities(run, set.PlanOf(run), cancellation).Unit();
        return (run.Problem.Disturbance == Disturbance.Peak ? 0.02 : 0.15) * unit;
    }

    private static bool IsWhole(RecordedRun run, RunBound bound) => bound.Gains.Length == run.Steps;

    /// <summary>
    /// Second-order terms give the tighter bound as a rule. Plain slopes do better where the state fades slowly.
    /// </summary>
    private RunBound Tightest(RecordedRun run, double radius, ref RunBound? best, CancellationToken cancellation)
    {
        var bent = best = Walk(run, radius, bends: true, double.MaxValue, cancellation);
        double upper = IsWhole(run, bent) ? bent.Gains.Max() : double.MaxValue;
        if (!IsWorthAnotherWalk(upper, cancellation))
        {
            return bent;
        }

        var straight = Walk(run, radius, bends: false, upper, cancellation);
        return best = IsWhole(run, straight) ? straight : bent;
    }

    /// <summary>Climbs from the gain of tiny disturbances in ever longer strides until a proof holds, and then bisects.</summary>
    private RunBound LeastRho(RecordedRun run, double radius, ref RunBound? best, CancellationToken cancellation)
    {
        const double Largest = 1e150;
        double fails = Math.Max(tinyGain(cancellation), 1e-30), holds = fails;
        for (double stride = 1.005; best is null || !IsWhole(run, best); stride *= stride * stride)
        {
            if (holds == Largest)
            {
                return best!;
            }

            (fails, holds) = (holds, stride > 1e3 ? Largest : holds * stride);
            best = Within(run, radius, holds, cancellation);
        }

        while (holds > 1.01 * fails)
        {
            double middle = Math.Sqrt(holds) * Math.Sqrt(fails);
            var bound = Within(run, radius, middle, cancellation);
            (best, fails, holds) = IsWhole(run, bound) ? (bound, fails, middle) : (best, middle, holds);
        }

        return best;
    }

    private RunBound Within(RecordedRun run, double radius, double limit, CancellationToken cancellation) =>
        Walk(run, radius, bends: true, limit, cancellation) is var bent
        && (IsWhole(run, bent) || !IsWorthAnotherWalk(limit, cancellation))
            ? bent
            : Walk(run, radius, bends: false, limit, cancellation);

    private bool IsWorthAnotherWalk(double upper, CancellationToken cancellation) =>
        IsCheap || upper >= Loose * tinyGain(cancellation);

    /// <summary>
    /// Ends at the first gain above the limit. Under <see cref="Gain.Sequence"/> the limit is the bound to prove.
    /// </summary>
    private RunBound Walk(RecordedRun run, double radius, bool bends, double limit, CancellationToken cancellation)
    {
        var plan = set.PlanOf(run);
        var sensitivities = new Sensitivities(run, plan, cancellation);

        // A larger drift widens the slopes, and a smaller one makes each rounding error weigh more.
        var tube = new Tube(radius, Math.Max(1e-3 * radius, 1e-5 * sensitivities.Unit()), bends);
        bool isSequence = run.Problem.Gain == Gain.Sequence;
        tube = isSequence ? tube with { Rho = limit * limit } : tube;
        List<ushort>? record = KeepsProofs ? [] : null;
        var gains = new List<double>();
        var checker = new TubeChecker(run, plan, tube, new MultiplierChoice(run.Problem, sensitivities, record), cancellation);
        foreach (double gain in checker.Gains().TakeWhile(gain => isSequence || gain <= limit))
        {
            gains.Add(gain);
            Progress?.Invoke(new(run.Steps, 0) { Walks = (double)Interlocked.Increment(ref walked) / allSteps });
        }

        return new(new(tube, [.. record ?? []]), [.. gains]) { Obstacle = checker.Obstacle };
    }
}
