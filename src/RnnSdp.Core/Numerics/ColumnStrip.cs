namespace RnnSdp.Core.Numerics;

/// <summary>
/// Some columns of a <see cref="SparseRows"/> product, and two ranges of the source rows that it reads. Every source row outside
/// both ranges is zero in those columns, so the product skips it. The ranges must not overlap, and may be empty. There are two
/// because, in the quick pass, an imported ellipsoid has entries in that import's rows and in the layer's own.
/// </summary>
internal readonly record struct ColumnStrip(IndexRange Columns, IndexRange Sources, IndexRange MoreSources)
{
    /// <summary>So many columns of a few hundred source rows stay in the cache while all weights pass over them.</summary>
    public const int Width = 48;

    /// <summary>Cuts a range of columns into strips in which any source row may have entries.</summary>
    public static IEnumerable<ColumnStrip> Cover(int start, int end)
    {
        for (int column = start; column < end; column += Width)
        {
            yield return new(new(column, Math.Min(column + Width, end)), IndexRange.All, default);
        }
    }
}
