namespace RnnSdp;

/// <summary>Which outputs a bound is about.</summary>
public enum Gain
{
    /// <summary>The output of each step up to the horizon, one at a time.</summary>
    WorstStep,

    /// <summary>The output of the horizon's last step alone.</summary>
    LastStep,

    /// <summary>The outputs of all steps, stacked: the incremental ℓ2 gain.</summary>
    Sequence,
}

/// <summary>Whether the two runs that a bound compares may start from different states.</summary>
public enum InitialState
{
    /// <summary>The initial states may differ, and their difference counts as a disturbance.</summary>
    Perturbed,

    /// <summary>Both runs start from the same state.</summary>
    Exact,
}

/// <summary>How the size of a disturbance is measured.</summary>
public enum Disturbance
{
    /// <summary>The ℓ2 norm: the root of the summed squares, over all steps and channels.</summary>
    Energy,

    /// <summary>
    /// The ℓ∞ norm: the largest absolute entry, over all steps and channels. The Euclidean norm of the initial states'
    /// difference counts as one entry.
    /// </summary>
    Peak,
}

/// <summary>How the ranges of input and initial state are carried through the network.</summary>
public enum Enclosure
{
    /// <summary>Zonotopes, which track how signals move together. Never looser than intervals.</summary>
    Zonotope,

    /// <summary>Plain interval arithmetic, as in Algorithm 1 of Hamelbeck and Schiffer (arXiv 2509.17898).</summary>
    Interval,
}
