using System.Runtime.Intrinsics;

namespace RnnSdp.Core.Numerics;

/// <summary>What the product kernel needs of a vector, so that one source serves every width.</summary>
internal unsafe interface ILanes<TVector>
{
    static abstract int Count { get; }

    static abstract TVector Load(double* source);

    static abstract void Store(TVector vector, double* target);

    /// <summary>sum + factor · vector, fused where the processor can.</summary>
    static abstract TVector AddScaled(TVector sum, double factor, TVector vector);
}

internal readonly unsafe struct Lanes512 : ILanes<Vector512<double>>
{
    public static int Count => 8;

    public static Vector512<double> Load(double* source) => Vector512.Load(source);

    public static void Store(Vector512<double> vector, double* target) => vector.Store(target);

    public static Vector512<double> AddScaled(Vector512<double> sum, double factor, Vector512<double> vector) =>
        Vector512.MultiplyAddEstimate(vector, Vector512.Create(factor), sum);
}

internal readonly unsafe struct Lanes256 : ILanes<Vector256<double>>
{
    public static int Count => 4;

    public static Vector256<double> Load(double* source) => Vector256.Load(source);

    public static void Store(Vector256<double> vector, double* target) => vector.Store(target);

    public static Vector256<double> AddScaled(Vector256<double> sum, double factor, Vector256<double> vector) =>
        Vector256.MultiplyAddEstimate(vector, Vector256.Create(factor), sum);
}

internal readonly unsafe struct Lanes128 : ILanes<Vector128<double>>
{
    public static int Count => 2;

    public static Vector128<double> Load(double* source) => Vector128.Load(source);

    public static void Store(Vector128<double> vector, double* target) => vector.Store(target);

    public static Vector128<double> AddScaled(Vector128<double> sum, double factor, Vector128<double> vector) =>
        Vector128.MultiplyAddEstimate(vector, Vector128.Create(factor), sum);
}
