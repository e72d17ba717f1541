using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Runtime;

/// <summary>What a run in ONNX Runtime costs, and may cost.</summary>
internal static class RunSize
{
    /// <summary>The most values that one run may hold, which are 160 MB as doubles.</summary>
    public const double MostValues = 2e7;

    /// <summary>
    /// The multiplications in one step. A map counts once for its bias, and once for each signal that it reads.
    /// </summary>
    public static double Multiplications(Network network)
    {
        var maps = network.Units.SelectMany(unit => unit.Operands).Concat(network.Outputs).Concat(network.NextState);
        return maps.Sum(affine => 1.0 + affine.Signals.Length);
    }
}
