using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Symbolic;

/// <summary>
/// The reader folds constants in exact arithmetic, where a runtime rounds after each node. An operator that jumps can tell the
/// two apart: the float 0.7 times 10 lies below 7, but a device gets 7.
/// </summary>
internal static class FoldedConstants
{
    /// <summary>Each element of a real constant, widened to hold also its value rounded to the tensor's type.</summary>
    public static Interval[] WithRounded(Tensor constant) =>
        Array.ConvertAll(constant.RealConstants, number => DataTypes.WithRounded(number, constant.Type));

    /// <summary>The one value of a constant. It refuses a constant that is not known exactly.</summary>
    public static double ExactValue(Interval number)
    {
        if (!number.IsPoint)
        {
            throw Refusal.Unsupported("Its result depends on how an earlier constant is rounded.");
        }

        return number.Lo;
    }
}
