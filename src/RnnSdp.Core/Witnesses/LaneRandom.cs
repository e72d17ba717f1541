using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>Seeded random numbers, one for each lane: eight xorshift generators side by side.</summary>
internal sealed class LaneRandom
{
    private Vector512<ulong> state;

    public LaneRandom(int seed)
    {
        var random = new Random(seed);
        for (int lane = 0; lane < LanePair.Pairs; lane++)
        {
            state = state.WithElement(lane, (ulong)random.NextInt64() | 1);
        }
    }

    /// <summary>Uniform in [−1, 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public Lanes Uniform()
    {
        state ^= state << 13;
        state ^= state >>> 7;
        state ^= state << 17;

        // 52 random bits under the exponent of 2 are a number in [2, 4).
        return ((state >>> 12) | Vector512.Create(2.0).AsUInt64()).AsDouble() - Vector512.Create(3.0);
    }

    /// <summary>Standard normal, by the Box-Muller transform.</summary>
    public Lanes Normal() =>
        Vector512.Sqrt(-2 * Vector512.Log((Lanes.One - Uniform()) * 0.5)) * Vector512.Cos(Math.PI * Uniform());

    /// <summary>Of either sign, and between 1 and 2 in size, so that two of them never cancel for sure.</summary>
    public Lanes Signs()
    {
        var uniform = Uniform();
        return uniform + Vector512.ConditionalSelect(Vector512.LessThan(uniform, Lanes.Zero), -Lanes.One, Lanes.One);
    }
}
