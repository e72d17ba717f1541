using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Turns the multipliers of a long LMI into an invariant storage function, which bounds all longer horizons.</summary>
/// <remarks>
/// A storage function is invariant if one step, taken backward, leads from it to one that is no larger. That step may then repeat
/// any number of times. See <see cref="InvariantProof"/>.
/// </remarks>
internal interface IInvariantFinder
{
    /// <summary>The path to solve. Its middle has the slopes of the step that will repeat.</summary>
    SlopePath SlopePath { get; }

    /// <summary>
    /// Submits the first invariant that holds, if any does. Returns false while the draft does not even hold on the path, so that
    /// more sweeps are needed. Once it holds there, only a longer path could give a better invariant.
    /// </summary>
    /// <param name="draft">The unchecked multipliers that the sweeps of <see cref="DualAscent"/> have given so far.</param>
    /// <param name="slack">How far the bound may lie above the target gain, relatively.</param>
    /// <param name="gap">Has each submitted proof checked, and keeps it if it improves a bound.</param>
    bool TryFinish(LmiProof draft, double slack, DualityGap gap);
}
