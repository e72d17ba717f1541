using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// The value of one signal in eight pairs of runs. The witness searches try eight pairs at once with SIMD instructions. A lane
/// is one of the eight places of a vector, and lane k of <see cref="First"/> and of <see cref="Second"/> are the two runs of
/// pair k. The alias Vector8 names a vector of eight doubles.
/// </summary>
internal struct LanePair(Vector8 first, Vector8 second)
{
    /// <summary>The number of lanes. It is the same on every processor, so that every machine tries the same pairs.</summary>
    public const int Pairs = 8;

    public Vector8 First = first;
    public Vector8 Second = second;

    /// <summary>The same value in both runs of every pair.</summary>
    public static LanePair All(double value) => new(Vector512.Create(value), Vector512.Create(value));

    /// <summary>One pair of values in every lane.</summary>
    public static LanePair All(double first, double second) => new(Vector512.Create(first), Vector512.Create(second));

    /// <summary>The values of several signals in one run of the pair in lane 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] InFirstLane(ReadOnlySpan<LanePair> pairs, bool ofFirstRun)
    {
        var values = new double[pairs.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = (ofFirstRun ? pairs[i].First : pairs[i].Second).ToScalar();
        }

        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LanePair operator +(in LanePair a, in LanePair b) => new(a.First + b.First, a.Second + b.Second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LanePair operator -(in LanePair a, in LanePair b) => new(a.First - b.First, a.Second - b.Second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LanePair operator *(in LanePair a, in LanePair b) => new(a.First * b.First, a.Second * b.Second);
}
