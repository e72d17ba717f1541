namespace RnnSdp.Core;

/// <summary>An upper bound that the checker has proven.</summary>
/// <param name="Steps">
/// Bounds for ranges of steps, in rising order and without overlap. There is at least one, since a proof is accepted only
/// if it covers some step. Without any, <see cref="Upper"/> and <see cref="WorstStep"/> throw.
/// </param>
internal sealed record ProvenBound(IReadOnlyList<StepBound> Steps)
{
    /// <summary>The bound that holds for all the steps.</summary>
    public double Upper => Steps.Max(step => step.Upper);

    /// <summary>
    /// The step at which the bound is largest. Where a range of steps shares that bound, it is the range's last step, for which
    /// the bound was computed. If the range has no end, it is the first.
    /// </summary>
    public int WorstStep
    {
        get
        {
            var worst = Steps.MaxBy(step => step.Upper) ?? throw new InvalidOperationException("The bound covers no step.");
            return worst.Last ?? worst.First;
        }
    }

    /// <summary>
    /// What each source of disturbance contributes at <see cref="WorstStep"/>. Only a Peak bound over all inputs has shares.
    /// </summary>
    public BoundShares? Shares { get; init; }
}

/// <summary>A bound on the gain for each horizon in a range.</summary>
/// <param name="First">The first horizon of the range.</param>
/// <param name="Last">The last horizon of the range, or null if the range has no end.</param>
/// <param name="Upper">The bound.</param>
internal sealed record StepBound(int First, int? Last, double Upper)
{
    public bool Covers(int horizon) => horizon >= First && (Last is null || horizon <= Last);
}

/// <summary>The checker's answer: a bound, or else why the proof does not hold.</summary>
internal sealed record CheckResult(ProvenBound? Bound, string? Objection);

/// <summary>
/// Under Peak, the square of a step's bound is a sum of weights, one for the initial state and one for each input of each step.
/// These are the fractions of that sum, which add up to 1. They explain a bound, and are no part of its proof.
/// </summary>
/// <param name="State">The initial state's fraction.</param>
/// <param name="Inputs">Each input signal's fraction, summed over all steps.</param>
internal sealed record BoundShares(double State, double[] Inputs);
