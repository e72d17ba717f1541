using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The inner loop of all matrix products. It adds a panel (eight rows of the left factor) times the right factor to eight rows
/// of a sum. The panel holds only the columns that its index names, so for each of its rows i and each column j:
/// sum[i, j] += Σₖ left[8·k + i] · right[index[k], j]. Each entry is summed in the order of k, whatever the SIMD vector width.
/// </summary>
/// <param name="left">Eight weights for each entry of the index.</param>
/// <param name="index">The rows of the right factor that the panel reads.</param>
/// <param name="count">The length of the index.</param>
/// <param name="right">Points to the right factor's row 0, at the first column to compute.</param>
/// <param name="rightStride">The distance between two rows of the right factor, in doubles.</param>
/// <param name="sum">Points to the first of the sum's eight rows, at the first column to compute.</param>
/// <param name="sumStride">The distance between two rows of the sum, in doubles.</param>
internal readonly unsafe struct Kernel(
    double* left, int* index, int count, double* right, nint rightStride, double* sum, nint sumStride)
{
    /// <summary>The number of vectors in one row of a wide block; see <see cref="RunWide"/>.</summary>
    private const int WideVectors = 3;

    /// <summary>Adds the product to the sum.</summary>
    /// <param name="length">The number of columns, which is a multiple of <see cref="Tile"/>.</param>
    /// <param name="bits">The width of the SIMD vectors to use: 512, 256 or 128.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(int length, int bits)
    {
        if (bits == 512)
        {
            RunTall<Simd512, Vector512<double>>(0, length);
        }
        else if (bits == 256)
        {
            int wideColumns = length - (length % (WideVectors * Simd256.Count));
            RunWide(wideColumns);
            RunTall<Simd256, Vector256<double>>(wideColumns, length);
        }
        else
        {
            RunTall<Simd128, Vector128<double>>(0, length);
        }
    }

    /// <summary>
    /// Works in blocks of eight rows by one vector. The sums s0 to s7, one for each row, are locals so that they stay in
    /// registers. Eight independent sums hide the latency of two multiply-add units.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void RunTall<T, TVector>(int firstColumn, int endColumn)
        where T : ISimdVector<TVector>
    {
        int* end = index + count;
        nint stride = sumStride;
        nint sourceStride = rightStride;
        for (int j = firstColumn; j < endColumn; j += T.Count)
        {
            double* weights = left;
            double* source = right + j;
            double* row0 = sum + j;
            double* row4 = row0 + (4 * stride);
            var s0 = T.Load(row0);
            var s1 = T.Load(row0 + stride);
            var s2 = T.Load(row0 + (2 * stride));
            var s3 = T.Load(row0 + (3 * stride));
            var s4 = T.Load(row4);
            var s5 = T.Load(row4 + stride);
            var s6 = T.Load(row4 + (2 * stride));
            var s7 = T.Load(row4 + (3 * stride));
            for (int* k = index; k < end; k++)
            {
                var x = T.Load(source + (*k * sourceStride));
                s0 = T.AddScaled(s0, weights[0], x);
                s1 = T.AddScaled(s1, weights[1], x);
                s2 = T.AddScaled(s2, weights[2], x);
                s3 = T.AddScaled(s3, weights[3], x);
                s4 = T.AddScaled(s4, weights[4], x);
                s5 = T.AddScaled(s5, weights[5], x);
                s6 = T.AddScaled(s6, weights[6], x);
                s7 = T.AddScaled(s7, weights[7], x);
                weights += Tile;
            }

            T.Store(s0, row0);
            T.Store(s1, row0 + stride);
            T.Store(s2, row0 + (2 * stride));
            T.Store(s3, row0 + (3 * stride));
            T.Store(s4, row4);
            T.Store(s5, row4 + stride);
            T.Store(s6, row4 + (2 * stride));
            T.Store(s7, row4 + (3 * stride));
        }
    }

    /// <summary>
    /// Works in blocks of four rows by three vectors, where sRV is the sum for row R and vector V. A block fills the sixteen
    /// registers of a 256-bit processor, and takes seven loads for twelve multiplications. A tall block takes nine for eight.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void RunWide(int endColumn)
    {
        int* end = index + count;
        nint sourceStride = rightStride;
        int oneVector = Vector256<double>.Count;
        int twoVectors = 2 * Vector256<double>.Count;
        for (int j = 0; j < endColumn; j += WideVectors * Vector256<double>.Count)
        {
            for (int row = 0; row < Tile; row += Tile / 2)
            {
                double* weights = left + row;
                double* firstSource = right + j;
                double* row0 = sum + (row * sumStride) + j;
                double* row1 = row0 + sumStride;
                double* row2 = row1 + sumStride;
                double* row3 = row2 + sumStride;
                var s00 = Vector256.Load(row0);
                var s01 = Vector256.Load(row0 + oneVector);
                var s02 = Vector256.Load(row0 + twoVectors);
                var s10 = Vector256.Load(row1);
                var s11 = Vector256.Load(row1 + oneVector);
                var s12 = Vector256.Load(row1 + twoVectors);
                var s20 = Vector256.Load(row2);
                var s21 = Vector256.Load(row2 + oneVector);
                var s22 = Vector256.Load(row2 + twoVectors);
                var s30 = Vector256.Load(row3);
                var s31 = Vector256.Load(row3 + oneVector);
                var s32 = Vector256.Load(row3 + twoVectors);
                for (int* k = index; k < end; k++)
                {
                    double* source = firstSource + (*k * sourceStride);
                    var x0 = Vector256.Load(source);
                    var x1 = Vector256.Load(source + oneVector);
                    var x2 = Vector256.Load(source + twoVectors);
                    var weight = Vector256.Create(weights[0]);
                    s00 = Vector256.MultiplyAddEstimate(x0, weight, s00);
                    s01 = Vector256.MultiplyAddEstimate(x1, weight, s01);
                    s02 = Vector256.MultiplyAddEstimate(x2, weight, s02);
                    weight = Vector256.Create(weights[1]);
                    s10 = Vector256.MultiplyAddEstimate(x0, weight, s10);
                    s11 = Vector256.MultiplyAddEstimate(x1, weight, s11);
                    s12 = Vector256.MultiplyAddEstimate(x2, weight, s12);
                    weight = Vector256.Create(weights[2]);
                    s20 = Vector256.MultiplyAddEstimate(x0, weight, s20);
                    s21 = Vector256.MultiplyAddEstimate(x1, weight, s21);
                    s22 = Vector256.MultiplyAddEstimate(x2, weight, s22);
                    weight = Vector256.Create(weights[3]);
                    s30 = Vector256.MultiplyAddEstimate(x0, weight, s30);
                    s31 = Vector256.MultiplyAddEstimate(x1, weight, s31);
                    s32 = Vector256.MultiplyAddEstimate(x2, weight, s32);
                    weights += Tile;
                }

                StoreRow(s00, s01, s02, row0);
                StoreRow(s10, s11, s12, row1);
                StoreRow(s20, s21, s22, row2);
                StoreRow(s30, s31, s32, row3);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreRow(Vector256<double> first, Vector256<double> second, Vector256<double> third, double* target)
    {
        first.Store(target);
        second.Store(target + Vector256<double>.Count);
        third.Store(target + (2 * Vector256<double>.Count));
    }
}
