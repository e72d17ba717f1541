using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The left factor of a product, packed for the kernel in panels of eight rows. A panel leaves out the columns in which it
/// is all zero, so diagonal, triangular and block matrices cost only what they hold.
/// </summary>
internal sealed unsafe class Panels : IBorrower
{
    /// <summary>The right factor is taken in strips of this many columns, which stay in the cache for all panels.</summary>
    private const int StripWidth = 48;

    /// <summary>A product of this many multiplications takes about half a millisecond, and is shared among the cores.</summary>
    private const long MinParallelWork = 15_000_000;

    /// <summary>A strip is copied to a <see cref="StripBuffer"/> if this many panels read each of its rows, on average.</summary>
    private const int MinReuse = 8;

    /// <summary>
    /// From this many packed columns on, a buffer's length is rounded up to a power of two. A <see cref="Workspace"/> pools only
    /// buffers of about this size and more, and reuses one only for the very same length.
    /// </summary>
    private const int MinRoundedColumns = 1024;

    /// <summary>For each panel, where its entries begin in <see cref="columns"/>. One more element ends the last panel.</summary>
    private readonly int[] starts;

    /// <summary>Panel by panel, the columns in which the panel is not all zero.</summary>
    private readonly int[] columns;

    /// <summary>The number of columns of this factor, and so of the rows that it reads of the right factor.</summary>
    private readonly int depth;

    /// <summary>Eight weights for each entry of <see cref="columns"/>.</summary>
    private double[] values;

    /// <summary>
    /// Packs the transpose of a block of a matrix. Whole tiles are read, so a count that is no multiple of eight packs the next
    /// columns too. A product adds their rows to the sum as well, where they should fall into its padding.
    /// </summary>
    /// <param name="transpose">The matrix. Its columns become the rows of the packed factor.</param>
    /// <param name="depth">The number of the block's rows, which begin at row 0.</param>
    /// <param name="first">The block's first column.</param>
    /// <param name="count">The number of the block's columns.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Panels(Matrix transpose, int depth, int first, int count)
    {
        int panels = Padded(count) / Tile;
        int used = 0;
        this.depth = depth;
        starts = new int[panels + 1];
        columns = GC.AllocateUninitializedArray<int>(panels * depth);
        for (int panel = 0; panel < panels; panel++)
        {
            for (int k = 0; k < depth; k++)
            {
                // Each column is written, and the next overwrites it if it is all zero. This avoids an unpredictable branch.
                columns[used] = k;
                used += PanelColumn(panel, k) == Vector512<double>.Zero ? 0 : 1;
            }

            starts[panel + 1] = used;
        }

        int capacity = used < MinRoundedColumns ? used : (int)BitOperations.RoundUpToPowerOf2((uint)used);
        values = Workspace.Take(Tile * capacity, this, isCleared: false);
        for (int panel = 0; panel < panels; panel++)
        {
            for (int at = starts[panel]; at < starts[panel + 1]; at++)
            {
                PanelColumn(panel, columns[at]).CopyTo(values, at * Tile);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        Vector512<double> PanelColumn(int panel, int k) =>
            Vector512.Create(transpose.Values, (k * transpose.Stride) + first + (panel * Tile));
    }

    /// <summary>The width, in bits, of the widest SIMD vector that this processor runs at full speed.</summary>
    public static int NativeBits
    {
        get
        {
            if (Vector512.IsHardwareAccelerated)
            {
                return 512;
            }

            return Vector256.IsHardwareAccelerated ? 256 : 128;
        }
    }

    /// <summary>The multiplications that a product takes for each column of the right factor.</summary>
    public int Work => starts[^1] * Tile;

    /// <summary>Packs the transpose of a whole matrix.</summary>
    public static Panels OfTranspose(Matrix matrix) => new(matrix, matrix.Rows, 0, matrix.Columns);

    /// <summary>Only a <see cref="Workspace"/> calls this. It leaves null behind, so that a later use throws.</summary>
    public double[] GiveBack()
    {
        double[] buffer = values;
        values = null!;
        return buffer;
    }

    /// <summary>sum += this · right.</summary>
    public void AddProduct(Matrix right, Matrix sum) => AddProduct(right, sum, firstRow: 0, upperOnly: false, NativeBits);

    /// <summary>
    /// Adds this · right to the rows of sum from <paramref name="firstRow"/> on. With <paramref name="upperOnly"/>, tiles below
    /// the diagonal are left as they are. The SIMD vectors are <paramref name="bits"/> wide, as in <see cref="NativeBits"/>. Each
    /// entry is summed in the same order at every vector width, and on any number of cores.
    /// </summary>
    public void AddProduct(Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int panels = starts.Length - 1;
        int width = Padded(sum.Columns);
        if (right.Rows < depth || right.Columns != sum.Columns || firstRow + (panels * Tile) > Padded(sum.Rows))
        {
            throw new ArgumentException("The factors' sizes do not fit.");
        }

        if ((long)Work * width >= MinParallelWork && Cores.AreFree)
        {
            AddStripsInParallel(right, sum, firstRow, upperOnly, bits);
            return;
        }

        for (int stripStart = 0; stripStart < width; stripStart += StripWidth)
        {
            AddStrip(stripStart, right, sum, firstRow, upperOnly, bits);
        }
    }

    /// <summary>Shares the strips among the cores. The last strips are the longest of a triangle, so they go first.</summary>
    private void AddStripsInParallel(Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int remaining = (Padded(sum.Columns) + StripWidth - 1) / StripWidth;
        Parallel.For(0, Math.Min(remaining, Environment.ProcessorCount), _ =>
        {
            int strip = Interlocked.Decrement(ref remaining);
            while (strip >= 0)
            {
                AddStrip(strip * StripWidth, right, sum, firstRow, upperOnly, bits);
                strip = Interlocked.Decrement(ref remaining);
            }
        });
    }

    /// <summary>Adds the product's columns from <paramref name="stripStart"/> on, for one strip and all panels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStrip(int stripStart, Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int stripEnd = Math.Min(stripStart + StripWidth, Padded(sum.Columns));
        fixed (double* packed = values, rightValues = right.Values, sumValues = sum.Values)
        fixed (int* index = columns)
        {
            double* source = rightValues + stripStart;
            int sourceStride = right.Stride;
            bool isWorthCopying = starts[^1] >= MinReuse * depth;
            if (isWorthCopying)
            {
                sourceStride = stripEnd - stripStart;
                source = StripBuffer.Take(depth * sourceStride);
                for (int k = 0; k < depth; k++)
                {
                    var entries = right.Values.AsSpan((k * right.Stride) + stripStart, sourceStride);
                    entries.CopyTo(new(source + (k * sourceStride), sourceStride));
                }
            }

            for (int panel = 0; panel < starts.Length - 1; panel++)
            {
                int row = firstRow + (panel * Tile);
                int firstEntry = starts[panel];
                int count = starts[panel + 1] - firstEntry;
                int firstColumn = upperOnly ? Math.Max(stripStart, row) : stripStart;
                if (count > 0 && firstColumn < stripEnd)
                {
                    double* weights = packed + (firstEntry * Tile);
                    double* firstSource = source + (firstColumn - stripStart);
                    double* target = sumValues + (row * sum.Stride) + firstColumn;
                    var kernel = new Kernel(weights, index + firstEntry, count, firstSource, sourceStride, target, sum.Stride);
                    kernel.Run(stripEnd - firstColumn, bits);
                }
            }
        }
    }
}
