namespace RnnSdp.Core;

/// <summary>How far the work on a bound has come, for display while the user waits.</summary>
internal abstract record SolverProgress
{
    /// <summary>A few words, as in "horizon 20, gap 3%".</summary>
    public abstract string Describe();
}
