namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// How a model file's own arithmetic rounds. The reader folds chains of affine nodes into one map, in which terms may cancel:
/// (x + 1000) − 1000 becomes x. The device still rounds at the size of those terms, so their sizes are kept here.
/// </summary>
/// <param name="UnitRoundoff">The relative error of one rounding in the coarsest type that the file computes in.</param>
/// <param name="CancelledConstants">
/// For each unit, the size of the constants that cancelled when its operands were folded.
/// </param>
/// <param name="CancelledWeights">For each unit, the absolute weights of the terms that were added up in that folding.</param>
internal sealed record FileRounding(
    double UnitRoundoff, IReadOnlyList<double> CancelledConstants, IReadOnlyList<Affine> CancelledWeights)
{
    /// <summary>The unit roundoff of float32, 2⁻²⁴.</summary>
    private const double SinglePrecision = 1.0 / (1 << 24);

    /// <summary>Whether some value is a float16 or a bfloat16.</summary>
    public bool IsHalf => UnitRoundoff > SinglePrecision;

    /// <summary>The absolute error of a result that underflows in float16. In wider types, underflow is not modelled.</summary>
    public double Underflow => IsHalf ? (double)Half.Epsilon : 0;
}
