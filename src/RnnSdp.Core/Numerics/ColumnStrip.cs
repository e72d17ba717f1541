namespace RnnSdp.Core.Numerics;

/// <summary>
/// Some columns of a <see cref="SparseRows"/> product, and two ranges of the source rows that it reads. Every source row outside
/// both ranges is zero in those columns, so the product skips it. The ranges must not overlap, and may be empty. There are two
/// because a layer of the quick pass copies, or imports, the results of other layers. The columns of such an import's ellipsoid
/// have entries both in the copied rows and in the rows that the layer computes.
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
