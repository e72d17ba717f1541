using RnnSdp.Verdicts;

namespace RnnSdp;

/// <summary>How a model's bounds stand to its threshold.</summary>
public enum Verdict
{
    /// <summary>The model could not be judged, or its certificate does not hold. The diagnostics say why.</summary>
    Error,

    /// <summary>The proven upper bound is at most the threshold.</summary>
    Certified,

    /// <summary>A witness, a real pair of runs, attains more than the threshold.</summary>
    Refuted,

    /// <summary>The threshold lies between the witness's gain and the proven bound.</summary>
    Undecided,

    /// <summary>There is a proven bound, and no threshold.</summary>
    Measured,
}

/// <summary>What the gate found.</summary>
public sealed class GateResult
{
    private readonly Judgement judgement;

    internal GateResult(Judgement judgement) => this.judgement = judgement;

    /// <summary>How the bounds stand to the threshold.</summary>
    public Verdict Verdict => judgement.Verdict;

    /// <summary>The proven upper bound on the Lipschitz constant; null if there is none.</summary>
    public double? Upper => judgement.Evidence?.Upper;

    /// <summary>The gain that a real pair of runs attains; null if none was sought.</summary>
    public double? Lower => judgement.Evidence?.Lower;

    /// <summary>The step at which the upper bound is at its largest.</summary>
    public int? WorstStep => judgement.Evidence?.Outcome.Bound?.WorstStep;

    /// <summary>The findings; the last one explains the verdict.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics => judgement.Diagnostics;

    /// <summary>The diagnostics, one to a line.</summary>
    public override string ToString() => string.Join(Environment.NewLine, Diagnostics);
}
