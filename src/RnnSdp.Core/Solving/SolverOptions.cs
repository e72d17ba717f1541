namespace RnnSdp.Core.Solving;

/// <summary>When the solver stops.</summary>
internal sealed record SolverOptions
{
    /// <summary>How far above the SDP's optimum the bound may lie, relatively.</summary>
    public double Tolerance
    {
        get;
        init => field = value > 0 && double.IsFinite(value) ? value : throw new ArgumentOutOfRangeException(nameof(Tolerance));
    } = 1e-3;

    /// <summary>After this time the solver settles for the best multipliers that it has. Checking them comes on top.</summary>
    public TimeSpan TimeLimit
    {
        get;
        init => field = value >= TimeSpan.Zero ? value : throw new ArgumentOutOfRangeException(nameof(TimeLimit));
    } = TimeSpan.FromSeconds(120);

    /// <summary>Called now and then, on the solver's thread.</summary>
    public Action<SolverProgress>? Progress { get; init; }
}

/// <summary>The horizon in work, and how far its multipliers still are from the optimum, relatively. Not a bound.</summary>
internal readonly record struct SolverProgress(int Horizon, double Gap)
{
    /// <summary>Around recorded runs: the steps walked so far, as a multiple of all their steps.</summary>
    public double? Walks { get; init; }
}
