using RnnSdp.Core.Witnesses;

namespace RnnSdp.Analyses.Deviations;

/// <summary>A witness of a deviation, with its target. Its step alone does not give its row, since a window has many.</summary>
internal sealed record RowWitness : TraceWitness
{
    public RowWitness(TraceWitness runs, int target)
        : base(runs) => Target = target;

    /// <summary>The place of the witness's target among those of its run.</summary>
    public int Target { get; }
}
