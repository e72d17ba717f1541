namespace RnnSdp.Core.Proofs;

/// <summary>An upper bound that the checker has proven.</summary>
/// <param name="Steps">Bounds for runs of horizons, in rising order and without overlap.</param>
internal sealed record ProvenBound(IReadOnlyList<StepBound> Steps)
{
    public double Upper => Steps.Max(step => step.Upper);

    /// <summary>The first step at which the bound is at its largest.</summary>
    public int WorstStep => Steps.MaxBy(step => step.Upper)!.First;
}

/// <summary>The gain at each horizon from First to Last (null: for ever) is at most Upper.</summary>
internal sealed record StepBound(int First, int? Last, double Upper);

/// <summary>The checker's answer: a bound, or else why the proof does not hold.</summary>
internal sealed record CheckResult(ProvenBound? Bound, string? Objection);
