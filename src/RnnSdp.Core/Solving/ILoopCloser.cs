using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>Turns the multipliers of a long chain into a proof for longer horizons.</summary>
internal interface ILoopCloser
{
    /// <summary>The chain to solve: its middle has the slopes of the loop.</summary>
    SlopePath SlopePath { get; }

    /// <summary>
    /// Enters the first loop that holds, if any, in the ledger. False while the draft does not even hold on the path; once
    /// it does, more sweeps would not close it any better, only more steps.
    /// </summary>
    bool TryClose(ChainProof draft, double slack, Ledger ledger);
}
