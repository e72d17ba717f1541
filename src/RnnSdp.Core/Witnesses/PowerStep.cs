using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>One step of the power method: the disturbance that the mean of a pair's two gradients favours most.</summary>
internal static class PowerStep
{
    /// <summary>A mask of the lanes that are positive and finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lanes IsUsable(Lanes x) =>
        Vector512.GreaterThan(x, Lanes.Zero) & Vector512.LessThan(x, Vector512.Create(double.PositiveInfinity));

    /// <summary>Sets the direction, in the channels' scales. A lane without a gradient keeps its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Turn(Window window, LanePair[] gradient, Lanes[] direction)
    {
        var channels = window.Channels;
        var sum = Lanes.Zero;
        for (int i = 0; i < channels.Length; i++)
        {
            sum += Vector512.Abs(gradient[i].First + gradient[i].Second) * channels[i].Scale;
        }

        var factor = Lanes.One / sum;
        var isLive = IsUsable(factor);
        for (int i = 0; i < channels.Length; i++)
        {
            var turned = (gradient[i].First + gradient[i].Second) * channels[i].Scale * factor;
            direction[i] = Vector512.ConditionalSelect(isLive, turned, direction[i]);
        }

        if (window.Space.IsPeak)
        {
            Saturate(direction, window.Space.Problem.Network.StateSize);
        }
    }

    /// <summary>Brings the state as a whole, and each input by itself, to a size of 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Saturate(Lanes[] direction, int stateSize)
    {
        var squares = Lanes.Zero;
        for (int i = 0; i < stateSize; i++)
        {
            squares += direction[i] * direction[i];
        }

        var state = Vector512.Sqrt(squares);
        for (int i = 0; i < direction.Length; i++)
        {
            var size = i < stateSize ? state : Vector512.Abs(direction[i]);
            direction[i] = (direction[i] / size) & IsUsable(size);
        }
    }
}
