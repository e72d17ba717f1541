using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses;

/// <summary>What is known of a result besides its two bounds.</summary>
internal abstract record Evidence
{
    /// <summary>
    /// Whether ONNX Runtime and the network that was read give the same outputs on pseudo-random inputs from a fixed seed. Null
    /// for a network that has no file.
    /// </summary>
    public RuntimeResult? CrossCheck { get; init; }

    /// <summary>What ONNX Runtime made of the witness's runs; null if it was not asked.</summary>
    public RuntimeResult? Replay { get; init; }

    /// <summary>Whether the time limit may have cut the solver or the search for a witness short.</summary>
    public bool RanOutOfTime { get; init; }
}

/// <summary>All that is costly to find out about a question. It is plain data, which the cache can keep.</summary>
/// <param name="Outcome">The upper bound, or why there is none.</param>
/// <param name="Search">The lower bound; null if none was sought.</param>
internal sealed record Evidence<TOutcome, TSearch>(TOutcome Outcome, TSearch? Search) : Evidence
    where TOutcome : Outcome
    where TSearch : WitnessResult;
