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

    /// <summary>The threshold lies between what the witness attains and the proven bound.</summary>
    Undecided,

    /// <summary>There is a proven bound, and no threshold.</summary>
    Measured,
}
