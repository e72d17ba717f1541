using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// One row of the Burer–Monteiro factor: a signal of the dual problem, which is a short vector where the network has a number.
/// It is a view of a matrix's row, whose length is a multiple of eight. The runtime splits the 512-bit operations where the
/// processor's vectors are narrower.
/// </summary>
internal readonly ref struct LowRankRow
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private readonly Span<Vector512<double>> parts;

    private LowRankRow(Span<Vector512<double>> parts) => this.parts = parts;

    public double SquaredLength
    {
        [MethodImpl(Inline)]
        get
        {
            var sum = Vector512<double>.Zero;
            foreach (var part in parts)
            {
                sum += part * part;
            }

            // The order of this sum is spelled out, so that every processor gets the same bits.
            var half = sum.GetLower() + sum.GetUpper();
            return Vector128.Sum(half.GetLower() + half.GetUpper());
        }
    }

    [MethodImpl(Inline)]
    public static LowRankRow At(Matrix matrix, int row) => new(MemoryMarshal.Cast<double, Vector512<double>>(matrix.Row(row)));

    /// <summary>Copies rows between matrices of one width.</summary>
    public static void Copy(Matrix source, int from, Matrix target, int to, int count)
    {
        if (count > 0)
        {
            Array.Copy(source.Values, from * source.Stride, target.Values, to * target.Stride, count * source.Stride);
        }
    }

    /// <summary>this = a · x.</summary>
    [MethodImpl(Inline)]
    public void Set(double a, LowRankRow x)
    {
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] = a * x.parts[i];
        }
    }

    /// <summary>this = a · x + b · y.</summary>
    [MethodImpl(Inline)]
    public void Set(double a, LowRankRow x, double b, LowRankRow y)
    {
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] = (a * x.parts[i]) + (b * y.parts[i]);
        }
    }

    /// <summary>this += a · x.</summary>
    [MethodImpl(Inline)]
    public void Add(double a, LowRankRow x)
    {
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] += a * x.parts[i];
        }
    }
}
