using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>One row of a sparse matrix: the sources that it reads, each once, and their weights.</summary>
internal readonly record struct SparseRow(int[] Sources, double[] Weights);

/// <summary>Some columns of a product, and the two ranges of source rows outside which those columns are zero.</summary>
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

/// <summary>
/// A sparse matrix that is packed once for the <see cref="Kernel"/>, and then applied many times. It combines some rows of
/// a dense matrix into other rows of the same matrix. It is immutable.
/// </summary>
internal sealed unsafe class SparseRows
{
    /// <summary>A product of this many multiplications takes about 0.3 ms, which is enough to share among the cores.</summary>
    private const long SharedWork = 8_000_000;

    /// <summary>For each panel of eight rows, where its entries begin in <see cref="sources"/>.</summary>
    private readonly int[] starts;

    /// <summary>Panel by panel, in rising order, the sources that any row of the panel reads.</summary>
    private readonly int[] sources;

    /// <summary>Eight weights for each entry of <see cref="sources"/>.</summary>
    private readonly double[] weights;

    /// <summary>Each source that some row reads, in rising order.</summary>
    private readonly int[] usedSources;

    /// <summary>For each entry of <see cref="sources"/>, its place in <see cref="usedSources"/>.</summary>
    private readonly int[] places;

    private readonly int sourceCount;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SparseRows(IReadOnlyList<SparseRow> rows, int sourceCount)
    {
        this.sourceCount = sourceCount;
        int panels = Padded(rows.Count) / Tile;
        starts = new int[panels + 1];
        var packedSources = new List<int>();
        int[] lastPanelOf = new int[sourceCount];
        Array.Fill(lastPanelOf, -1);
        for (int row = 0; row < rows.Count; row++)
        {
            int panel = row / Tile;
            foreach (int source in rows[row].Sources)
            {
                if (lastPanelOf[source] != panel)
                {
                    lastPanelOf[source] = panel;
                    packedSources.Add(source);
                }
            }

            starts[panel + 1] = packedSources.Count;
        }

        sources = [.. packedSources];
        weights = new double[checked(sources.Length * Tile)];
        int[] entryOf = new int[sourceCount];
        for (int panel = 0; panel < panels; panel++)
        {
            Array.Sort(sources, starts[panel], starts[panel + 1] - starts[panel]);
            for (int entry = starts[panel]; entry < starts[panel + 1]; entry++)
            {
                entryOf[sources[entry]] = entry;
            }

            for (int row = panel * Tile; row < Math.Min((panel + 1) * Tile, rows.Count); row++)
            {
                var (rowSources, rowWeights) = rows[row];
                for (int k = 0; k < rowSources.Length; k++)
                {
                    weights[(entryOf[rowSources[k]] * Tile) + (row % Tile)] = rowWeights[k];
                }
            }
        }

        usedSources = [.. Enumerable.Range(0, sourceCount).Where(source => lastPanelOf[source] >= 0)];
        int[] placeOf = new int[sourceCount];
        for (int place = 0; place < usedSources.Length; place++)
        {
            placeOf[usedSources[place]] = place;
        }

        places = Array.ConvertAll(sources, source => placeOf[source]);
    }

    /// <summary>The multiplications that a product takes for each column.</summary>
    public long Work => weights.Length;

    /// <summary>The rows that a product writes: the matrix's own, padded to whole panels.</summary>
    public int PaddedRows => (starts.Length - 1) * Tile;

    /// <summary>Like <see cref="AddProduct"/>, but the product replaces what the rows held within the strips.</summary>
    public void SetProduct(Matrix matrix, int firstSource, int firstTarget, ColumnStrip[] strips) =>
        Multiply(new(matrix, firstSource, firstTarget, Replaces: true), strips);

    /// <summary>
    /// Adds the product to the rows from <paramref name="firstTarget"/> on. Source number 0 is the row
    /// <paramref name="firstSource"/>. Each strip is rounded up to whole tiles, so strips must not lie closer than that.
    /// The order of each sum depends on the strips alone, and not on the vector width or the number of cores.
    /// </summary>
    public void AddProduct(Matrix matrix, int firstSource, int firstTarget, ColumnStrip[] strips) =>
        Multiply(new(matrix, firstSource, firstTarget, Replaces: false), strips);

    private void Multiply(Operands operands, ColumnStrip[] strips)
    {
        var (matrix, firstSource, firstTarget, _) = operands;
        long columns = 0;
        foreach (var strip in strips)
        {
            columns += strip.Columns.Length;
            ArgumentOutOfRangeException.ThrowIfGreaterThan(strip.Columns.Start + Padded(strip.Columns.Length), matrix.Stride);
        }

        ArgumentOutOfRangeException.ThrowIfGreaterThan(firstSource + sourceCount, Padded(matrix.Rows));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(firstTarget + PaddedRows, Padded(matrix.Rows));
        if (strips.Length > 1 && Work * columns >= SharedWork && Cores.AreFree)
        {
            MultiplyInParallel(operands, strips);
            return;
        }

        foreach (var strip in strips)
        {
            MultiplyStrip(operands, strip);
        }
    }

    private void MultiplyInParallel(Operands operands, ColumnStrip[] strips)
    {
        int taken = -1;
        Parallel.For(0, Math.Min(strips.Length, Environment.ProcessorCount), _ =>
        {
            for (int strip = Interlocked.Increment(ref taken); strip < strips.Length; strip = Interlocked.Increment(ref taken))
            {
                MultiplyStrip(operands, strips[strip]);
            }
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MultiplyStrip(Operands operands, ColumnStrip strip)
    {
        var (matrix, firstSource, firstTarget, replaces) = operands;
        nint stride = matrix.Stride;
        int length = Padded(strip.Columns.Length);
        double* copy = CopyOf(matrix, firstSource, strip);
        fixed (double* packed = weights, values = matrix.Values)
        fixed (int* index = places)
        {
            for (int panel = 0; panel < starts.Length - 1; panel++)
            {
                double* target = values + ((firstTarget + (panel * Tile)) * stride) + strip.Columns.Start;
                for (int row = 0; replaces && row < Tile; row++)
                {
                    new Span<double>(target + (row * stride), length).Clear();
                }

                foreach (var range in (ReadOnlySpan<IndexRange>)[strip.Sources, strip.MoreSources])
                {
                    int first = FirstEntryFrom(panel, range.Start);
                    int count = FirstEntryFrom(panel, range.End) - first;
                    if (count > 0)
                    {
                        double* left = packed + ((nint)first * Tile);
                        var kernel = new Kernel(left, index + first, count, copy, length, target, stride);
                        kernel.Run(length, Panels.NativeBits);
                    }
                }
            }
        }
    }

    /// <summary>The strip's part of each source row that is in use, one after the other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double* CopyOf(Matrix matrix, int firstSource, ColumnStrip strip)
    {
        int length = Padded(strip.Columns.Length);
        double* copy = StripBuffer.Take(usedSources.Length * length);
        for (int place = 0; place < usedSources.Length; place++)
        {
            int source = usedSources[place];
            if (strip.Sources.Contains(source) || strip.MoreSources.Contains(source))
            {
                var entries = matrix.Values.AsSpan(((firstSource + source) * matrix.Stride) + strip.Columns.Start, length);
                entries.CopyTo(new(copy + (place * length), length));
            }
        }

        return copy;
    }

    /// <summary>The first entry of a panel whose source is at least this one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int FirstEntryFrom(int panel, int source)
    {
        int low = starts[panel];
        int high = starts[panel + 1];
        if (low == high || source <= sources[low])
        {
            return low;
        }

        if (source > sources[high - 1])
        {
            return high;
        }

        while (low < high)
        {
            int middle = (low + high) / 2;
            if (sources[middle] < source)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }

    private readonly record struct Operands(Matrix Matrix, int FirstSource, int FirstTarget, bool Replaces);
}
