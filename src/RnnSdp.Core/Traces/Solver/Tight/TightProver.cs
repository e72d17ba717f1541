using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>
/// The tight pass for one run. Each attempt walks the run with a <see cref="TightChecker"/>, while a
/// <see cref="MultiplierChoice"/> picks the multipliers. An attempt either keeps second-order terms or uses plain sector bounds.
/// </summary>
/// <param name="run">The run.</param>
/// <param name="plan">The solver's plan of the run's problem. The checker has its own.</param>
/// <param name="radius">The largest disturbance.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class TightProver(RecordedRun run, StepPlan plan, double radius, CancellationToken cancellation)
{
    /// <summary>Under Sequence, the search for the least bound that can be proven ends within this factor of it.</summary>
    public const double SequenceAccuracy = 1.01;

    /// <summary>Under Sequence, the search starts no lower than this, since no factor would raise a gain of 0.</summary>
    private const double SmallestBound = 1e-30;

    /// <summary>The last bound that is tried under Sequence. Its square is still a double.</summary>
    private const double LargestBound = 1e150;

    /// <summary>The first factor of that search. It is below the accuracy, so a first success needs no bisection.</summary>
    private const double FirstFactor = 1.005;

    /// <summary>Once the factor is above this, the search tries <see cref="LargestBound"/> to see if any proof exists.</summary>
    private const double LargestFactor = 1e3;

    /// <summary>
    /// The drift as a part of the radius. The drift is the size of the disturbance that all rounding errors along the run count
    /// as. Its effect on the slopes is then far below that of the real disturbance.
    /// </summary>
    private const double DriftPerRadius = 1e-3;

    /// <summary>
    /// The least drift, as a part of <see cref="AdjointSketches.NaturalDisturbance"/>. A larger drift widens the slopes, and a
    /// smaller one makes each rounding error weigh more.
    /// </summary>
    private const double LeastDrift = 1e-5;

    /// <summary>Whether the multipliers are kept for a certificate.</summary>
    public bool KeepsProof { get; init; }

    /// <summary>Is called after each step of each attempt.</summary>
    public Action? OnStep { get; init; }

    /// <summary>The lowest bound so far that covers the whole run. It still holds after a cancellation.</summary>
    public RunBound? Best { get; private set; }

    /// <summary>
    /// Finds the tightest bound under WorstStep or LastStep. Second-order terms give it as a rule, and plain sector bounds do
    /// better where the state fades slowly.
    /// </summary>
    /// <param name="enough">If second-order terms give a bound up to this, plain sector bounds are not tried.</param>
    public RunBound Tightest(double enough)
    {
        var secondOrder = Attempt(keepsSecondOrder: true, double.MaxValue);
        if (secondOrder.Upper(run) <= enough)
        {
            return secondOrder;
        }

        // This walk ends as soon as it is worse than the first, and becomes Best if it reaches the run's end.
        Attempt(keepsSecondOrder: false, Math.Min(secondOrder.Upper(run), double.MaxValue));
        return Best ?? secondOrder;
    }

    /// <summary>Tries to prove a bound up to a limit. Each attempt ends at the first step that is above it.</summary>
    /// <param name="limit">The limit.</param>
    /// <param name="triesBoth">Whether plain sector bounds are tried if second-order terms fail.</param>
    public RunBound Within(double limit, bool triesBoth)
    {
        var secondOrder = Attempt(keepsSecondOrder: true, limit);
        if (CoversRun(secondOrder) || !triesBoth)
        {
            return secondOrder;
        }

        return Attempt(keepsSecondOrder: false, limit);
    }

    /// <summary>
    /// Finds about the least bound under Sequence, where an attempt can only confirm a bound that it is given. The search rises
    /// from the small-signal gain, by a factor that is cubed after each failure, until a proof holds. Then it bisects.
    /// </summary>
    /// <param name="smallSignalGain">The gain of the linearized run, below which no bound can be proven.</param>
    /// <param name="triesBothFrom">Plain sector bounds are tried too for bounds from this one on.</param>
    public RunBound LeastSequenceBound(double smallSignalGain, double triesBothFrom)
    {
        double low = Math.Max(smallSignalGain, SmallestBound);
        double high = low;
        double factor = FirstFactor;
        while (Best is null)
        {
            low = high;
            high = factor > LargestFactor ? LargestBound : high * factor;
            var bound = Within(high, triesBoth: high >= triesBothFrom);
            if (!CoversRun(bound) && high == LargestBound)
            {
                return bound;
            }

            factor = factor * factor * factor;
        }

        // From here on, `high` is proven and `low` is not.
        while (high > SequenceAccuracy * low)
        {
            double middle = Math.Sqrt(high) * Math.Sqrt(low);
            var bound = Within(middle, triesBoth: middle >= triesBothFrom);
            if (CoversRun(bound))
            {
                high = middle;
            }
            else
            {
                low = middle;
            }
        }

        return Best;
    }

    private bool CoversRun(RunBound bound) => bound.Gains.Length == run.Steps;

    /// <summary>
    /// Walks the run once, up to the first gain above the limit. Under Sequence, the limit is the bound to prove.
    /// </summary>
    private RunBound Attempt(bool keepsSecondOrder, double limit)
    {
        // Sketches only move forward along the run, so each attempt needs its own.
        var sketches = new AdjointSketches(run, plan, cancellation);
        double drift = Math.Max(DriftPerRadius * radius, LeastDrift * sketches.NaturalDisturbance());
        var options = new TightPassOptions(radius, drift, keepsSecondOrder);
        bool isSequence = run.Problem.Gain == Gain.Sequence;
        if (isSequence)
        {
            // The checker rounds the root of ρ up, and that must not take it past the limit.
            double justBelow = Math.BitDecrement(limit);
            options = options with { Rho = Rounding.MultiplyDown(justBelow, justBelow) };
        }

        List<ushort> codes = [];
        var choice = new MultiplierChoice(run.Problem, plan, sketches, KeepsProof ? codes : null);
        var checker = new TightChecker(run, options, choice, cancellation);
        var gains = new List<double>();
        foreach (double gain in checker.Gains())
        {
            // Under Sequence the limit is built into ρ, and the checker itself ends the walk where that does not hold.
            bool isWithinLimit = isSequence || gain <= limit;
            if (!isWithinLimit)
            {
                break;
            }

            gains.Add(gain);
            OnStep?.Invoke();
        }

        var bound = new RunBound(new TightProof(options, [.. codes]), [.. gains]) { Obstacle = checker.Obstacle };
        bool isWorse = Best is not null && Best.Upper(run) < bound.Upper(run);
        if (CoversRun(bound) && !isWorse)
        {
            Best = bound;
        }

        return bound;
    }
}
