using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Witnesses;
using static RnnSdp.Core.Numerics.Matrix;
using Lanes = System.Runtime.Intrinsics.Vector256<double>;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The one kernel behind all matrix products: adds a panel of eight rows, times the rows of the right factor that its index
/// names, to eight rows of a sum. Each entry is summed in the order of the index, whatever the vector width.
/// </summary>
/// <param name="left">Eight weights for each entry of the index.</param>
/// <param name="index">The rows of the right factor.</param>
/// <param name="count">The length of the index.</param>
/// <param name="right">The first column of the right factor.</param>
/// <param name="rightStride">The distance between two of its rows.</param>
/// <param name="sum">The first column of the sum.</param>
/// <param name="sumStride">The distance between two of its rows.</param>
internal readonly unsafe struct Kernel(
    double* left, int* index, int count, double* right, nint rightStride, double* sum, nint sumStride)
{
    /// <summary>The vectors in one row of a wide block.</summary>
    private const int WideVectors = 3;

    /// <summary>Computes a number of columns, which is a multiple of <see cref="Tile"/>, with vectors of so many bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(int length, int bits)
    {
        if (bits == 512)
        {
            RunTall<Lanes512, Vector512<double>>(0, length);
        }
        else if (bits == 256)
        {
            int wide = length - (length % (WideVectors * Lanes256.Count));
            RunWide(wide);
            RunTall<Lanes256, Vector256<double>>(wide, length);
        }
        else
        {
            RunTall<Lanes128, Vector128<double>>(0, length);
        }
    }

    /// <summary>Blocks of eight rows by one vector. Eight independent sums hide the latency of two multiply-add units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void RunTall<T, TVector>(int firstColumn, int endColumn)
        where T : ILanes<TVector>
    {
        int* end = index + count;
        nint stride = sumStride;
        nint sourceStride = rightStride;
        for (int j = firstColumn; j < endColumn; j += T.Count)
        {
            double* a = left, b = right + j, c = sum + j, d = c + (4 * stride);
            TVector s0 = T.Load(c), s1 = T.Load(c + stride), s2 = T.Load(c + (2 * stride)), s3 = T.Load(c + (3 * stride));
            TVector s4 = T.Load(d), s5 = T.Load(d + stride), s6 = T.Load(d + (2 * stride)), s7 = T.Load(d + (3 * stride));
            for (int* k = index; k < end; k++, a += Tile)
            {
                var x = T.Load(b + (*k * sourceStride));
                s0 = T.AddScaled(s0, a[0], x);
                s1 = T.AddScaled(s1, a[1], x);
                s2 = T.AddScaled(s2, a[2], x);
                s3 = T.AddScaled(s3, a[3], x);
                s4 = T.AddScaled(s4, a[4], x);
                s5 = T.AddScaled(s5, a[5], x);
                s6 = T.AddScaled(s6, a[6], x);
                s7 = T.AddScaled(s7, a[7], x);
            }

            T.Store(s0, c);
            T.Store(s1, c + stride);
            T.Store(s2, c + (2 * stride));
            T.Store(s3, c + (3 * stride));
            T.Store(s4, d);
            T.Store(s5, d + stride);
            T.Store(s6, d + (2 * stride));
            T.Store(s7, d + (3 * stride));
        }
    }

    /// <summary>
    /// Blocks of four rows by three vectors. They fill the sixteen registers of a 256-bit processor, and take seven loads for
    /// twelve multiplications, where a tall block takes nine for eight.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void RunWide(int endColumn)
    {
        int* end = index + count;
        nint sourceStride = rightStride;
        int one = Lanes.Count, two = 2 * Lanes.Count;
        for (int j = 0; j < endColumn; j += WideVectors * Lanes.Count)
        {
            for (int row = 0; row < Tile; row += Tile / 2)
            {
                double* a = left + row, b = right + j;
                double* c0 = sum + (row * sumStride) + j, c1 = c0 + sumStride, c2 = c1 + sumStride, c3 = c2 + sumStride;
                Lanes s00 = Vector256.Load(c0), s01 = Vector256.Load(c0 + one), s02 = Vector256.Load(c0 + two);
                Lanes s10 = Vector256.Load(c1), s11 = Vector256.Load(c1 + one), s12 = Vector256.Load(c1 + two);
                Lanes s20 = Vector256.Load(c2), s21 = Vector256.Load(c2 + one), s22 = Vector256.Load(c2 + two);
                Lanes s30 = Vector256.Load(c3), s31 = Vector256.Load(c3 + one), s32 = Vector256.Load(c3 + two);
                for (int* k = index; k < end; k++, a += Tile)
                {
                    double* source = b + (*k * sourceStride);
                    Lanes x0 = Vector256.Load(source), x1 = Vector256.Load(source + one), x2 = Vector256.Load(source + two);
                    var weight = Vector256.Create(a[0]);
                    s00 = Vector256.MultiplyAddEstimate(x0, weight, s00);
                    s01 = Vector256.MultiplyAddEstimate(x1, weight, s01);
                    s02 = Vector256.MultiplyAddEstimate(x2, weight, s02);
                    weight = Vector256.Create(a[1]);
                    s10 = Vector256.MultiplyAddEstimate(x0, weight, s10);
                    s11 = Vector256.MultiplyAddEstimate(x1, weight, s11);
                    s12 = Vector256.MultiplyAddEstimate(x2, weight, s12);
                    weight = Vector256.Create(a[2]);
                    s20 = Vector256.MultiplyAddEstimate(x0, weight, s20);
                    s21 = Vector256.MultiplyAddEstimate(x1, weight, s21);
                    s22 = Vector256.MultiplyAddEstimate(x2, weight, s22);
                    weight = Vector256.Create(a[3]);
                    s30 = Vector256.MultiplyAddEstimate(x0, weight, s30);
                    s31 = Vector256.MultiplyAddEstimate(x1, weight, s31);
                    s32 = Vector256.MultiplyAddEstimate(x2, weight, s32);
                }

                StoreRow(s00, s01, s02, c0);
                StoreRow(s10, s11, s12, c1);
                StoreRow(s20, s21, s22, c2);
                StoreRow(s30, s31, s32, c3);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreRow(Lanes first, Lanes second, Lanes third, double* target)
    {
        first.Store(target);
        second.Store(target + Lanes.Count);
        third.Store(target + (2 * Lanes.Count));
    }
}
