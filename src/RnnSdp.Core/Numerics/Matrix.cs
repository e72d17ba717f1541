using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// A dense matrix, stored row by row. Both sizes are padded to multiples of <see cref="Tile"/>, so that the <see cref="Kernel"/>
/// needs no code for a partial block. A matrix that is made within a <see cref="Workspace"/> may borrow its memory from there.
/// </summary>
internal sealed class Matrix : IBorrower
{
    /// <summary>The height of a kernel's block, and the number of doubles in the widest vector.</summary>
    public const int Tile = 8;

    /// <summary>Makes a matrix of zeros.</summary>
    public Matrix(int rows, int columns)
    {
        Rows = rows;
        Columns = columns;
        Stride = Padded(columns);
        if (columns > 2 * Tile)
        {
            // The stride is a multiple of Tile, so setting this bit makes the number of tiles odd. That keeps long rows from all
            // falling into the same cache sets.
            Stride |= Tile;
        }

        Values = Workspace.Take(checked(Padded(rows) * Stride), this, isCleared: true);
    }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>The distance between the starts of two rows in <see cref="Values"/>.</summary>
    public int Stride { get; }

    /// <summary>All entries, with the padding.</summary>
    public double[] Values { get; private set; }

    public ref double this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref Values[(row * Stride) + column];
    }

    /// <summary>Rounds a size up to a multiple of <see cref="Tile"/>.</summary>
    public static int Padded(int size) => (size + Tile - 1) / Tile * Tile;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => Values.AsSpan(row * Stride, Columns);

    /// <summary>Only a <see cref="Workspace"/> calls this. It leaves null behind, so that a later use throws.</summary>
    public double[] GiveBack()
    {
        double[] buffer = Values;
        Values = null!;
        return buffer;
    }

    /// <summary>A copy that shares no memory with this matrix.</summary>
    public Matrix Clone() => Corner(0);

    /// <summary>A copy of the lower right block, whose first entry is (first, first).</summary>
    public Matrix Corner(int first)
    {
        var corner = new Matrix(Rows - first, Columns - first);
        for (int i = first; i < Rows; i++)
        {
            Row(i)[first..].CopyTo(corner.Row(i - first));
        }

        return corner;
    }

    /// <summary>The principal submatrix of the given rows and columns, in the given order, as a copy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Matrix PrincipalSubmatrix(int[] indices)
    {
        var selected = new Matrix(indices.Length, indices.Length);
        for (int i = 0; i < indices.Length; i++)
        {
            var source = Row(indices[i]);
            var target = selected.Row(i);
            for (int j = 0; j < indices.Length; j++)
            {
                target[j] = source[indices[j]];
            }
        }

        return selected;
    }

    /// <summary>The block diagonal matrix of this square matrix and a zero block of the order <paramref name="more"/>.</summary>
    public Matrix WithZeroBlock(int more)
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
        Panels.OfTranspose(this).AddProduct(this, gram, firstRow: 0, upperOnly: true, Panels.NativeBits);
        gram.CopyUpperToLower();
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
            for (int firstRow = 0; firstRow < Rows; firstRow += Tile)
            {
                for (int j = 0; j < Columns; j++)
                {
                    double* source = from + (firstRow * stride) + j;
                    var column = Vector512.Create(
                        source[0], source[stride], source[2 * stride], source[3 * stride],
                        source[4 * stride], source[5 * stride], source[6 * stride], source[7 * stride]);
                    column.Store(to + ((nint)j * result.Stride) + firstRow);
                }
            }
        }

        return result;
    }

    /// <summary>Overwrites the upper triangle with the lower.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyLowerToUpper()
    {
        for (int firstRow = 0; firstRow < Rows; firstRow += Tile)
        {
            for (int j = firstRow + 1; j < Columns; j++)
            {
                for (int i = firstRow; i < Math.Min(firstRow + Tile, j); i++)
                {
                    this[i, j] = this[j, i];
                }
            }
        }
    }

    /// <summary>Overwrites the lower triangle with the upper.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyUpperToLower()
    {
        for (int firstRow = 0; firstRow < Rows; firstRow += Tile)
        {
            for (int j = firstRow + 1; j < Columns; j++)
            {
                for (int i = firstRow; i < Math.Min(firstRow + Tile, j); i++)
                {
                    this[j, i] = this[i, j];
                }
            }
        }
    }
}
