using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>The tight pass for one run: walks it with <see cref="TightChecker"/>, and picks the multipliers on the way.</summary>
/// <param name="run">The run.</param>
/// <param name="plan">The step of its problem.</param>
/// <param name="radius">The largest disturbance.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class TightProver(RecordedRun run, StepPlan plan, double radius, CancellationToken cancellation)
{
    /// <summary>Under Sequence, the search for the least bound that can be proven ends within this factor of it.</summary>
    public const double SequenceAccuracy = 1.01;

    /// <summary>The last bound that is tried under Sequence. Its square is still a double.</summary>
    private const double LargestBound = 1e150;

    /// <summary>Whether the multipliers are kept for a certificate.</summary>
    public bool KeepsProof { get; init; }

    /// <summary>Is called after each step of each walk.</summary>
    public Action? OnStep { get; init; }

    /// <summary>The lowest bound so far that covers the whole run. It still holds after a cancellation.</summary>
    public RunBound? Best { get; private set; }

    /// <summary>
    /// Finds the tightest bound under WorstStep or LastStep. Second-order terms give it as a rule, and plain slopes do better
    /// where the state fades slowly.
    /// </summary>
    /// <param name="enough">If the first of these gives a bound up to this, the second is not tried.</param>
    public RunBound Tightest(double enough)
    {
        var bent = Walk(bends: true, double.MaxValue);
        if (bent.Upper(run) <= enough)
        {
            return bent;
        }

        Walk(bends: false, Math.Min(bent.Upper(run), double.MaxValue));
        return Best ?? bent;
    }

    /// <summary>Tries to prove a bound up to a limit. Each walk ends at the first step that is above it.</summary>
    /// <param name="limit">The limit.</param>
    /// <param name="triesBoth">Whether plain slopes are tried if second-order terms fail.</param>
    public RunBound Within(double limit, bool triesBoth)
    {
        var bent = Walk(bends: true, limit);
        return IsWhole(bent) || !triesBoth ? bent : Walk(bends: false, limit);
    }

    /// <summary>
    /// Finds about the least bound under Sequence. It climbs from the small-signal gain in ever longer strides until a proof
    /// holds, and then bisects.
    /// </summary>
    /// <param name="smallSignalGain">Where the climb begins.</param>
    /// <param name="triesBothFrom">Plain slopes are tried for bounds from this one on.</param>
    public RunBound LeastSequenceBound(double smallSignalGain, double triesBothFrom)
    {
        const double FirstStride = 1.005;
        const double LongestStride = 1e3;
        double fails = Math.Max(smallSignalGain, 1e-30);
        double holds = fails;
        for (double stride = FirstStride; Best is null; stride = stride * stride * stride)
        {
            fails = holds;
            holds = stride > LongestStride ? LargestBound : holds * stride;
            var bound = Within(holds, holds >= triesBothFrom);
            if (!IsWhole(bound) && holds == LargestBound)
            {
                return bound;
            }
        }

        while (holds > SequenceAccuracy * fails)
        {
            double middle = Math.Sqrt(holds) * Math.Sqrt(fails);
            if (IsWhole(Within(middle, middle >= triesBothFrom)))
            {
                holds = middle;
            }
            else
            {
                fails = middle;
            }
        }

        return Best;
    }

    private bool IsWhole(RunBound bound) => bound.Gains.Length == run.Steps;

    /// <summary>Ends at the first gain above the limit. Under Sequence the limit is the bound to prove.</summary>
    private RunBound Walk(bool bends, double limit)
    {
        var sensitivities = new AdjointSketches(run, plan, cancellation);

        // A larger drift widens the slopes, and a smaller one makes each rounding error weigh more.
        var tube = new TightPassOptions(radius, Math.Max(1e-3 * radius, 1e-5 * sensitivities.Unit()), bends);
        bool isSequence = run.Problem.Gain == Gain.Sequence;
        if (isSequence)
        {
            // The checker rounds the root of ρ up, and that must not take it past the limit.
            tube = tube with { Rho = Rounding.MultiplyDown(Math.BitDecrement(limit), Math.BitDecrement(limit)) };
        }

        List<ushort>? record = KeepsProof ? [] : null;
        var gains = new List<double>();
        var checker = new TightChecker(run, plan, tube, new MultiplierChoice(run.Problem, sensitivities, record), cancellation);
        foreach (double gain in checker.Gains().TakeWhile(gain => isSequence || gain <= limit))
        {
            gains.Add(gain);
            OnStep?.Invoke();
        }

        var bound = new RunBound(new TightProof(tube, [.. record ?? []]), [.. gains]) { Obstacle = checker.Obstacle };
        if (IsWhole(bound) && !(Best?.Upper(run) < bound.Upper(run)))
        {
            Best = bound;
        }

        return bound;
    }
}
