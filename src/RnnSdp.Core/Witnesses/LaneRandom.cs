using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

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
            // A xorshift generator never leaves the state zero, so the lowest bit is set.
            state = state.WithElement(lane, (ulong)random.NextInt64() | 1);
        }
    }

    /// <summary>Draws numbers that are uniform in [−1, 1). The shifts are those of Marsaglia's 64-bit generator.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public Vector8 Uniform()
    {
        state ^= state << 13;
        state ^= state >>> 7;
        state ^= state << 17;

        // 52 random bits under the exponent of 2 are a number in [2, 4).
        return ((state >>> 12) | Vector512.Create(2.0).AsUInt64()).AsDouble() - Vector512.Create(3.0);
    }

    /// <summary>Draws standard normal numbers, by the Box-Muller transform.</summary>
    public Vector8 Normal()
    {
        var positiveUniform = (Vector8.One - Uniform()) * 0.5;
        var radius = Vector512.Sqrt(-2 * Vector512.Log(positiveUniform));
        var angle = Math.PI * Uniform();
        return radius * Vector512.Cos(angle);
    }

    /// <summary>Draws numbers of either sign and of a size from 1 to 2. Unlike ±1, two of them do not cancel exactly.</summary>
    public Vector8 Signs()
    {
        var uniform = Uniform();
        return uniform + Vector512.ConditionalSelect(Vector512.LessThan(uniform, Vector8.Zero), -Vector8.One, Vector8.One);
    }
}
