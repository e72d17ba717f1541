using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Turns the multipliers of a long chain into a proof for longer horizons.</summary>
internal interface IInvariantFinder
{
    /// <summary>The chain to solve: its middle has the slopes of the loop.</summary>
    SlopePath SlopePath { get; }

    /// <summary>
    /// Enters the first loop that holds, if any, in the ledger. False while the draft does not even hold on the path; once
    /// it does, more sweeps would not close it any better, only more steps.
    /// </summary>
    bool TryClose(LmiProof draft, double slack, DualityGap ledger);
}
