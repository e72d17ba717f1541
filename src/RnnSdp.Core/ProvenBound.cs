namespace RnnSdp.Core;

/// <summary>An upper bound that the checker has proven.</summary>
/// <param name="Steps">Bounds for runs of horizons, in rising order and without overlap.</param>
internal sealed record ProvenBound(IReadOnlyList<StepBound> Steps)
{
    public double Upper => Steps.Max(step => step.Upper);

    /// <summary>
    /// The step at which the bound is largest. Of a run of steps with one bound it is the last, for which that bound was
    /// made; of a run without end, the first.
    /// </summary>
    public int WorstStep => Steps.MaxBy(step => step.Upper) is { } worst ? worst.Last ?? worst.First : 1;

    /// <summary>Under Peak, over all inputs: what makes up the bound at that step.</summary>
    public BoundShares? Shares { get; init; }
}

/// <summary>The gain at each horizon from First to Last (null: for ever) is at most Upper.</summary>
internal sealed record StepBound(int First, int? Last, double Upper)
{
    public bool Covers(int horizon) => horizon >= First && !(horizon > Last);
}

/// <summary>The checker's answer: a bound, or else why the proof does not hold.</summary>
internal sealed record CheckResult(ProvenBound? Bound, string? Objection);

/// <summary>
/// Under Peak, the square of a step's bound is a sum of weights. These are their parts, which add up to 1. They explain a
/// bound, and are no part of its proof.
/// </summary>
/// <param name="State">The initial state's.</param>
/// <param name="Inputs">Each input signal's, over all steps.</param>
internal sealed record BoundShares(double State, double[] Inputs);
