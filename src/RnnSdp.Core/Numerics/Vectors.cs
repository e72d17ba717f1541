using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// Vector operations in plain floating point. A method first takes as many whole SIMD vectors as fit, and then the remaining
/// entries one by one. <see cref="Norms"/> has the norms that are rounded up.
/// </summary>
internal static class Vectors
{
    /// <summary>sum += factor · x, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(Span<double> sum, double factor, ReadOnlySpan<double> x)
    {
        var sums = MemoryMarshal.Cast<double, Vector<double>>(sum[..x.Length]);
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        for (int i = 0; i < xs.Length; i++)
        {
            sums[i] += factor * xs[i];
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum[i] += factor * x[i];
        }
    }

    /// <summary>sum += factor · |x|, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaledAbsolute(Span<double> sum, double factor, ReadOnlySpan<double> x)
    {
        var sums = MemoryMarshal.Cast<double, Vector<double>>(sum[..x.Length]);
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        for (int i = 0; i < xs.Length; i++)
        {
            sums[i] += factor * Vector.Abs(xs[i]);
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum[i] += factor * Math.Abs(x[i]);
        }
    }

    /// <summary>target = factor · x, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SetScaled(Span<double> target, double factor, ReadOnlySpan<double> x)
    {
        var targets = MemoryMarshal.Cast<double, Vector<double>>(target[..x.Length]);
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        for (int i = 0; i < xs.Length; i++)
        {
            targets[i] = factor * xs[i];
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            target[i] = factor * x[i];
        }
    }

    /// <summary>target = a · x + b · y, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SetCombination(Span<double> target, double a, ReadOnlySpan<double> x, double b, ReadOnlySpan<double> y)
    {
        var targets = MemoryMarshal.Cast<double, Vector<double>>(target[..x.Length]);
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        var ys = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        for (int i = 0; i < xs.Length; i++)
        {
            targets[i] = (a * xs[i]) + (b * ys[i]);
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            target[i] = (a * x[i]) + (b * y[i]);
        }
    }

    /// <summary>sumᵢ += xᵢ · yᵢ, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddProducts(Span<double> sum, ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        var sums = MemoryMarshal.Cast<double, Vector<double>>(sum[..x.Length]);
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        var ys = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        for (int i = 0; i < xs.Length; i++)
        {
            sums[i] += xs[i] * ys[i];
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum[i] += x[i] * y[i];
        }
    }

    /// <summary>x = factor · x.</summary>
    public static void Scale(Span<double> x, double factor) => SetScaled(x, factor, x);

    /// <summary>Σ xᵢ · yᵢ, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        var ys = MemoryMarshal.Cast<double, Vector<double>>(y);
        var sums = Vector<double>.Zero;
        for (int i = 0; i < xs.Length; i++)
        {
            sums += xs[i] * ys[i];
        }

        double sum = Vector.Sum(sums);
        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    /// <summary>The Euclidean norm ‖x‖₂.</summary>
    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    /// <summary>Σ |xᵢ| · weightsᵢ, over the length of x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double WeightedOneNorm(ReadOnlySpan<double> x, ReadOnlySpan<double> weights)
    {
        var xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        var ws = MemoryMarshal.Cast<double, Vector<double>>(weights);
        var sums = Vector<double>.Zero;
        for (int i = 0; i < xs.Length; i++)
        {
            sums += Vector.Abs(xs[i]) * ws[i];
        }

        double sum = Vector.Sum(sums);
        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum += Math.Abs(x[i]) * weights[i];
        }

        return sum;
    }

    /// <summary>Σ |xᵢ|; not finite if any entry is not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double OneNorm(ReadOnlySpan<double> x)
    {
        // Two independent sums let the processor overlap the additions. The last entry of an odd length has no partner.
        double even = 0;
        double odd = x.Length % 2 == 1 ? Math.Abs(x[^1]) : 0;
        for (int i = 1; i < x.Length; i += 2)
        {
            even += Math.Abs(x[i - 1]);
            odd += Math.Abs(x[i]);
        }

        return even + odd;
    }
}
