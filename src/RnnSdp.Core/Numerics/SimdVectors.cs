using System.Runtime.Intrinsics;

namespace RnnSdp.Core.Numerics;

/// <summary>
/// The operations that the <see cref="Kernel"/> needs of a SIMD vector of doubles. The kernel is generic over this interface,
/// so one source serves every vector width, and the JIT compiler makes a copy without indirect calls for each.
/// </summary>
internal unsafe interface ISimdVector<TVector>
{
    /// <summary>The number of doubles in one vector.</summary>
    static abstract int Count { get; }

    static abstract TVector Load(double* source);

    static abstract void Store(TVector vector, double* target);

    /// <summary>
    /// sum + factor · vector, fused where the processor can. The checkers' bounds on rounding hold either way, but the last bits
    /// of a result differ on a processor without fused multiply-add.
    /// </summary>
    static abstract TVector AddScaled(TVector sum, double factor, TVector vector);
}

/// <summary>SIMD vectors of 512 bits, as in AVX-512.</summary>
internal readonly unsafe struct Simd512 : ISimdVector<Vector512<double>>
{
    public static int Count => 8;

    public static Vector512<double> Load(double* source) => Vector512.Load(source);

    public static void Store(Vector512<double> vector, double* target) => vector.Store(target);

    public static Vector512<double> AddScaled(Vector512<double> sum, double factor, Vector512<double> vector) =>
        Vector512.MultiplyAddEstimate(vector, Vector512.Create(factor), sum);
}

/// <summary>SIMD vectors of 256 bits, as in AVX2.</summary>
internal readonly unsafe struct Simd256 : ISimdVector<Vector256<double>>
{
    public static int Count => 4;

    public static Vector256<double> Load(double* source) => Vector256.Load(source);

    public static void Store(Vector256<double> vector, double* target) => vector.Store(target);

    public static Vector256<double> AddScaled(Vector256<double> sum, double factor, Vector256<double> vector) =>
        Vector256.MultiplyAddEstimate(vector, Vector256.Create(factor), sum);
}

/// <summary>SIMD vectors of 128 bits, as in SSE2 and NEON.</summary>
internal readonly unsafe struct Simd128 : ISimdVector<Vector128<double>>
{
    public static int Count => 2;

    public static Vector128<double> Load(double* source) => Vector128.Load(source);

    public static void Store(Vector128<double> vector, double* target) => vector.Store(target);

    public static Vector128<double> AddScaled(Vector128<double> sum, double factor, Vector128<double> vector) =>
        Vector128.MultiplyAddEstimate(vector, Vector128.Create(factor), sum);
}
