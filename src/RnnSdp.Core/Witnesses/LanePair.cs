using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>One signal in eight pairs of runs. Each lane is a pair; the count is the same on every CPU.</summary>
internal struct LanePair(Lanes first, Lanes second)
{
    public const int Pairs = 8;

    public Lanes First = first;
    public Lanes Second = second;

    public static LanePair All(double value) => new(Vector512.Create(value), Vector512.Create(value));

    /// <summary>The values in one run of the first pair.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] InFirstLane(ReadOnlySpan<LanePair> pairs, bool isFirst)
    {
        var values = new double[pairs.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = (isFirst ? pairs[i].First : pairs[i].Second).ToScalar();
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
