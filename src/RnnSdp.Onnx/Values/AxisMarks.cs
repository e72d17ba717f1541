namespace RnnSdp.Onnx.Values;

/// <summary>
/// In a shape, a negative size is a mark: it stands for an axis that grows with the sequence length T. Only one symbolic step
/// of such an axis is stored. There are three kinds of mark.
/// <list type="bullet">
/// <item>The time axis itself, <see cref="Shapes.Time"/> = −1, has T entries and stores 1.</item>
/// <item>
/// A lagged axis has T + k entries and stores k + 1: the step and the k before it. Its mark is −1 − k. For example, a cache of
/// 2 steps that is joined to the front of a sequence gives the mark −3.
/// </item>
/// <item>
/// A merged axis has outer · T · inner entries and stores outer · inner. For example, reshaping [4, T, 8] to [4·T, 8] gives
/// outer = 4 and inner = 1. The negated mark has bit 30 set, outer in bits 15 to 29, and inner in bits 0 to 14.
/// </item>
/// </list>
/// </summary>
internal static class AxisMarks
{
    /// <summary>Two factors and a flag must fit in the 31 bits of a positive int.</summary>
    private const int FactorBits = 15;

    private const int LargestFactor = (1 << FactorBits) - 1;
    private const int MergedFlag = 1 << (2 * FactorBits);

    /// <summary>The mark of an axis with T + lag entries. A lag of 0 gives the time axis itself.</summary>
    public static int Lagged(int lag) => -1 - lag;

    /// <summary>The mark of an axis with outer · T · inner entries; null if the factors are too large to encode.</summary>
    public static int? Merged(int outer, int inner)
    {
        if (outer * (long)inner == 1)
        {
            return Shapes.Time;
        }

        if (outer > LargestFactor || inner > LargestFactor)
        {
            return null;
        }

        return -(MergedFlag | (outer << FactorBits) | inner);
    }

    public static bool IsMerged(int size) => size <= -MergedFlag;

    /// <summary>The k of a lagged axis; 0 for the other marks.</summary>
    public static int Lag(int mark) => IsMerged(mark) ? 0 : -1 - mark;

    /// <summary>The factors of a merged axis; both are 1 for the other marks.</summary>
    public static (int Outer, int Inner) Factors(int mark)
    {
        if (!IsMerged(mark))
        {
            return (1, 1);
        }

        int bits = -mark;
        return ((bits >> FactorBits) & LargestFactor, bits & LargestFactor);
    }

    /// <summary>The number of entries that are stored along a marked axis.</summary>
    public static int Stored(int mark)
    {
        var (outer, inner) = Factors(mark);
        return (outer * inner) + Lag(mark);
    }
}
