namespace RnnSdp.Onnx.Values;

/// <summary>
/// A negative size marks an axis that grows with the length T. Only one step of it is stored. Beside <see cref="Shapes.Time"/>
/// there are two kinds: a lagged axis has T + k entries and stores k + 1, and a merged one has outer · T · inner and stores outer
/// · inner.
/// </summary>
internal static class AxisMarks
{
    private const int Bits = 15, Merge = 1 << (2 * Bits), Mask = (1 << Bits) - 1;

    /// <summary>A lag of 0 is the time axis itself.</summary>
    public static int Lagged(int lag) => -1 - lag;

    /// <summary>Null if the factors are too large.</summary>
    public static int? Merged(int outer, int inner) =>
        outer * (long)inner == 1 ? Shapes.Time : outer > Mask || inner > Mask ? null : -(Merge | (outer << Bits) | inner);

    public static bool IsMerged(int size) => size <= -Merge;

    /// <summary>Of a marked axis.</summary>
    public static int Lag(int size) => IsMerged(size) ? 0 : -1 - size;

    /// <summary>Of a marked axis.</summary>
    public static (int Outer, int Inner) Factors(int size) => IsMerged(size) ? ((-size >> Bits) & Mask, -size & Mask) : (1, 1);

    public static int Stored(int size) => (Factors(size).Outer * Factors(size).Inner) + Lag(size);
}
