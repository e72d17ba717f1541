using System.Runtime.CompilerServices;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>One row of a sparse matrix: the sources that it reads, each once, and their weights.</summary>
internal readonly record struct SparseRow(int[] Sources, double[] Weights);

/// <summary>
/// A sparse matrix that is packed once for the <see cref="Kernel"/>, and then applied many times. It combines some rows of
/// a dense matrix, the sources, into other rows of the same matrix, the targets: target i = Σₖ weight[i, k] · source k. Its rows
/// are packed in panels of eight, and an entry of a panel is one source with its eight weights. It is immutable.
/// </summary>
internal sealed unsafe class SparseRows
{
    /// <summary>A product of this many multiplications takes about 0.3 ms, which is enough to share among the cores.</summary>
    private const long MinParallelWork = 8_000_000;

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
        sources = CollectPanelSources(rows, sourceCount, starts);
        weights = PackWeights(rows, sourceCount, starts, sources);
        usedSources = DistinctInOrder(sources, sourceCount);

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

    /// <summary>Lists the sources of each panel in rising order, and writes to starts where each panel's list begins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] CollectPanelSources(IReadOnlyList<SparseRow> rows, int sourceCount, int[] starts)
    {
        var collected = new List<int>();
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
                    collected.Add(source);
                }
            }

            starts[panel + 1] = collected.Count;
        }

        int[] sources = [.. collected];
        for (int panel = 0; panel < starts.Length - 1; panel++)
        {
            Array.Sort(sources, starts[panel], starts[panel + 1] - starts[panel]);
        }

        return sources;
    }

    /// <summary>Lays out eight weights for each entry. A row that does not read the entry's source has the weight 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] PackWeights(IReadOnlyList<SparseRow> rows, int sourceCount, int[] starts, int[] sources)
    {
        double[] weights = new double[checked(sources.Length * Tile)];
        int[] entryOf = new int[sourceCount];
        for (int panel = 0; panel < starts.Length - 1; panel++)
        {
            for (int entry = starts[panel]; entry < starts[panel + 1]; entry++)
            {
                entryOf[sources[entry]] = entry;
            }

            int endRow = Math.Min((panel + 1) * Tile, rows.Count);
            for (int row = panel * Tile; row < endRow; row++)
            {
                var (rowSources, rowWeights) = rows[row];
                for (int k = 0; k < rowSources.Length; k++)
                {
                    weights[(entryOf[rowSources[k]] * Tile) + (row % Tile)] = rowWeights[k];
                }
            }
        }

        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] DistinctInOrder(int[] sources, int sourceCount)
    {
        bool[] isUsed = new bool[sourceCount];
        foreach (int source in sources)
        {
            isUsed[source] = true;
        }

        return [.. Enumerable.Range(0, sourceCount).Where(source => isUsed[source])];
    }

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
        if (strips.Length > 1 && Work * columns >= MinParallelWork && Cores.AreFree)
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
        int lastTaken = -1;
        Parallel.For(0, Math.Min(strips.Length, Environment.ProcessorCount), _ =>
        {
            int strip = Interlocked.Increment(ref lastTaken);
            while (strip < strips.Length)
            {
                MultiplyStrip(operands, strips[strip]);
                strip = Interlocked.Increment(ref lastTaken);
            }
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MultiplyStrip(Operands operands, ColumnStrip strip)
    {
        var (matrix, firstSource, firstTarget, replaces) = operands;
        nint stride = matrix.Stride;
        int length = Padded(strip.Columns.Length);
        double* copy = CopySources(matrix, firstSource, strip);
        fixed (double* packed = weights, values = matrix.Values)
        fixed (int* index = places)
        {
            for (int panel = 0; panel < starts.Length - 1; panel++)
            {
                double* target = values + ((firstTarget + (panel * Tile)) * stride) + strip.Columns.Start;
                if (replaces)
                {
                    for (int row = 0; row < Tile; row++)
                    {
                        new Span<double>(target + (row * stride), length).Clear();
                    }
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

    /// <summary>
    /// Copies the strip's columns of the used source rows to the <see cref="StripBuffer"/>, one after another. A source outside
    /// the strip's two ranges keeps its place but is not copied, because the kernel does not read it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double* CopySources(Matrix matrix, int firstSource, ColumnStrip strip)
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

    /// <summary>Finds, by binary search, the first entry of a panel whose source is at least the given one.</summary>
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

    /// <summary>Where a product reads and writes, and whether it replaces the target rows or adds to them.</summary>
    private readonly record struct Operands(Matrix Matrix, int FirstSource, int FirstTarget, bool Replaces);
}
