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
    private const int Strip = 48;

    /// <summary>A product of this many multiplications takes about half a millisecond, and is shared among the cores.</summary>
    private const long SharedWork = 15_000_000;

    /// <summary>A strip is copied to a <see cref="StripBuffer"/> if this many panels read each of its rows, on average.</summary>
    private const int LeastReuse = 8;

    private readonly int[] starts;
    private readonly int[] columns;
    private readonly int depth;
    private double[] values;

    /// <summary>
    /// Packs the transpose of the first <paramref name="depth"/> rows, from column first on, for count columns.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Panels(Matrix transpose, int depth, int first, int count)
    {
        int panels = Padded(count) / Tile, used = 0;
        this.depth = depth;
        starts = new int[panels + 1];
        columns = GC.AllocateUninitializedArray<int>(panels * depth);
        for (int panel = 0; panel < panels; panel++)
        {
            for (int k = 0; k < depth; k++)
            {
                columns[used] = k;
                used += Piece(panel, k) == Vector512<double>.Zero ? 0 : 1;
            }

            starts[panel + 1] = used;
        }

        // Round sizes are more often reused.
        int length = Tile * (used < 1024 ? used : (int)BitOperations.RoundUpToPowerOf2((uint)used));
        values = Workspace.Take(length, this, isCleared: false);
        for (int panel = 0; panel < panels; panel++)
        {
            for (int at = starts[panel]; at < starts[panel + 1]; at++)
            {
                Piece(panel, columns[at]).CopyTo(values, at * Tile);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        Vector512<double> Piece(int panel, int k) =>
            Vector512.Create(transpose.Values, (k * transpose.Stride) + first + (panel * Tile));
    }

    /// <summary>The widest vector that this processor runs at full speed.</summary>
    public static int NativeBits => Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;

    /// <summary>The multiplications that a product takes for each column of the right factor.</summary>
    public int Work => starts[^1] * Tile;

    public static Panels OfTranspose(Matrix matrix) => new(matrix, matrix.Rows, 0, matrix.Columns);

    public double[] GiveBack()
    {
        (double[] buffer, values) = (values, null!);
        return buffer;
    }

    /// <summary>sum += this · right.</summary>
    public void AddProduct(Matrix right, Matrix sum) => AddProduct(right, sum, 0, false, NativeBits);

    /// <summary>
    /// Adds this · right to the rows of sum from <paramref name="firstRow"/> on. With <paramref name="upperOnly"/>, tiles
    /// below the diagonal are left as they are. Each entry is summed in the same order at every vector width, and on any
    /// number of cores.
    /// </summary>
    public void AddProduct(Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int panels = starts.Length - 1, width = Padded(sum.Columns);
        if (right.Rows < depth || right.Columns != sum.Columns || firstRow + (panels * Tile) > Padded(sum.Rows))
        {
            throw new ArgumentException("The factors' sizes do not fit.");
        }

        if ((long)Work * width >= SharedWork && Cores.AreFree)
        {
            AddStripsSideBySide(right, sum, firstRow, upperOnly, bits);
            return;
        }

        for (int strip = 0; strip < width; strip += Strip)
        {
            AddStrip(strip, right, sum, firstRow, upperOnly, bits);
        }
    }

    /// <summary>The last strips are the longest of a triangle, so they go first.</summary>
    private void AddStripsSideBySide(Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int left = (Padded(sum.Columns) + Strip - 1) / Strip;
        Parallel.For(0, Math.Min(left, Environment.ProcessorCount), _ =>
        {
            for (int strip; (strip = Interlocked.Decrement(ref left)) >= 0;)
            {
                AddStrip(strip * Strip, right, sum, firstRow, upperOnly, bits);
            }
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStrip(int strip, Matrix right, Matrix sum, int firstRow, bool upperOnly, int bits)
    {
        int end = Math.Min(strip + Strip, Padded(sum.Columns));
        fixed (double* a = values, b = right.Values, c = sum.Values)
        fixed (int* index = columns)
        {
            double* source = b + strip;
            int sourceStride = right.Stride;
            if (starts[^1] >= LeastReuse * depth)
            {
                sourceStride = end - strip;
                source = StripBuffer.Take(depth * sourceStride);
                for (int k = 0; k < depth; k++)
                {
                    var entries = right.Values.AsSpan((k * right.Stride) + strip, sourceStride);
                    entries.CopyTo(new(source + (k * sourceStride), sourceStride));
                }
            }

            for (int panel = 0; panel < starts.Length - 1; panel++)
            {
                int row = firstRow + (panel * Tile), start = starts[panel], count = starts[panel + 1] - start;
                int from = upperOnly ? Math.Max(strip, row) : strip;
                if (count > 0 && from < end)
                {
                    double* target = c + (row * sum.Stride) + from;
                    double* firstColumn = source + (from - strip);
                    new Kernel(a + (start * Tile), index + start, count, firstColumn, sourceStride, target, sum.Stride)
                        .Run(end - from, bits);
                }
            }
        }
    }
}
