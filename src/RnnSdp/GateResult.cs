using RnnSdp.Verdicts;

namespace RnnSdp;

/// <summary>What the gate found.</summary>
public sealed class GateResult
{
    private readonly Judgement judgement;

    internal GateResult(Judgement judgement) => this.judgement = judgement;

    /// <summary>How the bounds stand to the threshold.</summary>
    public Verdict Verdict => judgement.Verdict;

    /// <summary>The proven upper bound on the Lipschitz constant, or on the deviation; null if there is none.</summary>
    public double? Upper => judgement.Result?.Upper;

    /// <summary>
    /// The gain or the deviation that a real pair of runs attains; null if none was sought. A deviation is infinite where the
    /// model's output is not finite.
    /// </summary>
    public double? Lower => judgement.Result?.Lower;

    /// <summary>The step at which the upper bound is at its largest; null if there is no bound.</summary>
    public int? WorstStep => judgement.Result?.Outcome.Bound?.WorstStep;

    /// <summary>The findings; the last one explains the verdict.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics => judgement.Diagnostics;

    /// <summary>The diagnostics, one to a line.</summary>
    public override string ToString() => string.Join(Environment.NewLine, Diagnostics);
}
