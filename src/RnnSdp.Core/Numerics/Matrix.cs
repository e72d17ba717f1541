using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RnnSdp.Core.Numerics;

/// <summary>A dense matrix, row by row. Both sizes are padded to whole tiles, so the kernels have no ragged edge.</summary>
internal sealed class Matrix : IBorrower
{
    /// <summary>The height of a kernel's block, and the number of doubles in the widest vector.</summary>
    public const int Tile = 8;

    public Matrix(int rows, int columns)
    {
        (Rows, Columns) = (rows, columns);

        // An odd number of tiles keeps the rows from all falling into the same cache sets.
        Stride = columns <= 2 * Tile ? Padded(columns) : Padded(columns) | Tile;
        Values = Workspace.Take(checked(Padded(rows) * Stride), this, isCleared: true);
    }

    public int Rows { get; }

    public int Columns { get; }

    public int Stride { get; }

    public double[] Values { get; private set; }

    public ref double this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref Values[(row * Stride) + column];
    }

    public static int Padded(int size) => (size + Tile - 1) / Tile * Tile;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => Values.AsSpan(row * Stride, Columns);

    public double[] GiveBack()
    {
        (double[] buffer, Values) = (Values, null!);
        return buffer;
    }

    /// <summary>A copy of the block that starts at (first, first) and reaches to the end.</summary>
    public Matrix Corner(int first)
    {
        var corner = new Matrix(Rows - first, Columns - first);
        for (int i = first; i < Rows; i++)
        {
            Row(i)[first..].CopyTo(corner.Row(i - first));
        }

        return corner;
    }

    /// <summary>A copy of these rows and the same columns, in this order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix Select(int[] places)
    {
        var selected = new Matrix(places.Length, places.Length);
        for (int i = 0; i < places.Length; i++)
        {
            Span<double> source = Row(places[i]), target = selected.Row(i);
            for (int j = 0; j < places.Length; j++)
            {
                target[j] = source[places[j]];
            }
        }

        return selected;
    }

    /// <summary>A copy of a square matrix, with more rows and columns of zeros.</summary>
    public Matrix Extended(int more)
    {
        var extended = new Matrix(Rows + more, Columns + more);
        for (int i = 0; i < Rows; i++)
        {
            Row(i).CopyTo(extended.Row(i));
        }

        return extended;
    }

    /// <summary>This matrix times another, in plain floating point.</summary>
    public Matrix Times(Matrix right)
    {
        var product = new Matrix(Rows, right.Columns);
        Panels.OfTranspose(Transposed()).AddProduct(right, product);
        return product;
    }

    /// <summary>The product of the transpose with the matrix itself, in plain floating point.</summary>
    public Matrix Gram()
    {
        var gram = new Matrix(Columns, Columns);
        Panels.OfTranspose(this).AddProduct(this, gram, 0, true, Panels.NativeBits);
        gram.Mirror();
        return gram;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe Matrix Transposed()
    {
        var result = new Matrix(Columns, Rows);
        nint stride = Stride;
        fixed (double* from = Values, to = result.Values)
        {
            // Eight rows at a time fill one cache line of each row of the result. Both matrices are padded to that.
            for (int strip = 0; strip < Rows; strip += Tile)
            {
                for (int j = 0; j < Columns; j++)
                {
                    double* source = from + (strip * stride) + j;
                    var column = Vector512.Create(
                        source[0], source[stride], source[2 * stride], source[3 * stride],
                        source[4 * stride], source[5 * stride], source[6 * stride], source[7 * stride]);
                    column.Store(to + ((nint)j * result.Stride) + strip);
                }
            }
        }

        return result;
    }

    /// <summary>Overwrites the upper triangle with the lower.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void MirrorUp()
    {
        for (int strip = 0; strip < Rows; strip += Tile)
        {
            for (int j = strip + 1; j < Columns; j++)
            {
                for (int i = strip; i < Math.Min(strip + Tile, j); i++)
                {
                    this[i, j] = this[j, i];
                }
            }
        }
    }

    /// <summary>Overwrites the lower triangle with the upper.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Mirror()
    {
        for (int strip = 0; strip < Rows; strip += Tile)
        {
            for (int j = strip + 1; j < Columns; j++)
            {
                for (int i = strip; i < Math.Min(strip + Tile, j); i++)
                {
                    this[j, i] = this[i, j];
                }
            }
        }
    }
}
