using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static RnnSdp.Core.Numerics.Matrix;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The one kernel behind all matrix products: adds a panel of eight rows, times the rows of the right factor that its index
/// names, to eight rows of a sum. The right factor and the sum have the same stride.
/// </summary>
internal readonly unsafe struct Kernel(double* left, int* index, int count, double* right, double* sum)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(int length, nint stride, int bits)
    {
        if (bits == 512)
        {
            Run<Lanes512, Vector512<double>>(length, stride);
        }
        else if (bits == 256)
        {
            Run<Lanes256, Vector256<double>>(length, stride);
        }
        else
        {
            Run<Lanes128, Vector128<double>>(length, stride);
        }
    }

    // Eight independent sums hide the latency of two multiply-add units.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Run<T, TVector>(int length, nint stride)
        where T : ILanes<TVector>
    {
        int* end = index + count;
        for (int j = 0; j < length; j += T.Count)
        {
            double* a = left, b = right + j, c = sum + j, d = c + (4 * stride);
            TVector s0 = T.Load(c), s1 = T.Load(c + stride), s2 = T.Load(c + (2 * stride)), s3 = T.Load(c + (3 * stride));
            TVector s4 = T.Load(d), s5 = T.Load(d + stride), s6 = T.Load(d + (2 * stride)), s7 = T.Load(d + (3 * stride));
            for (int* k = index; k < end; k++, a += Tile)
            {
                var x = T.Load(b + (*k * stride));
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
}
