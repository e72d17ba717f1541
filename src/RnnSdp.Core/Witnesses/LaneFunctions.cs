using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>Activations and softmax on all lanes at once, as accurate as <see cref="Activation.LibraryError"/> asks.</summary>
internal static class LaneFunctions
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Activate(Activation function, ref LanePair x, ref LanePair value, ref LanePair slope)
    {
        if (function is TanhActivation or SigmoidActivation)
        {
            Squash(function is TanhActivation, x.First, out value.First, out slope.First);
            Squash(function is TanhActivation, x.Second, out value.Second, out slope.Second);
        }
        else if (function is LeakyReluActivation rectifier)
        {
            var alpha = Vector512.Create(rectifier.Alpha);
            slope.First = Vector512.ConditionalSelect(Vector512.LessThan(x.First, Lanes.Zero), alpha, Lanes.One);
            slope.Second = Vector512.ConditionalSelect(Vector512.LessThan(x.Second, Lanes.Zero), alpha, Lanes.One);
            value = slope * x;
        }
        else
        {
            ActivateEach(function, Numbers(ref x), Numbers(ref value), Numbers(ref slope));
        }
    }

    /// <summary>Rounds off a piecewise linear function's kinks, over each lane's own width, which may be zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Soften(Activation function, in Lanes width, in LanePair x, ref LanePair value, ref LanePair slope)
    {
        if (function is LeakyReluActivation rectifier)
        {
            SoftenKink(1 - rectifier.Alpha, width, x.First, ref value.First, ref slope.First);
            SoftenKink(1 - rectifier.Alpha, width, x.Second, ref value.Second, ref slope.Second);
        }
        else if (function is ClipActivation clip)
        {
            var narrow = width * Math.Min(1, 0.25 * (clip.Hi - clip.Lo));
            foreach (var (end, jump) in (ReadOnlySpan<(double, double)>)[(clip.Lo, 1), (clip.Hi, -1)])
            {
                if (double.IsFinite(end))
                {
                    SoftenKink(jump, narrow, x.First - Vector512.Create(end), ref value.First, ref slope.First);
                    SoftenKink(jump, narrow, x.Second - Vector512.Create(end), ref value.Second, ref slope.Second);
                }
            }
        }
    }

    public static void Softmax(int[] group, Span<LanePair> output)
    {
        var largest = output[group[0]];
        foreach (int channel in group)
        {
            var value = output[channel];
            largest = new(Vector512.Max(largest.First, value.First), Vector512.Max(largest.Second, value.Second));
        }

        LanePair total = default;
        foreach (int channel in group)
        {
            var below = output[channel] - largest;
            output[channel] = new(Vector512.Exp(below.First), Vector512.Exp(below.Second));
            total += output[channel];
        }

        foreach (int channel in group)
        {
            output[channel] = new(output[channel].First / total.First, output[channel].Second / total.Second);
        }
    }

    /// <summary>Turns the adjoints of a softmax's results into those of its arguments.</summary>
    public static void SoftmaxBack(int[] group, ReadOnlySpan<LanePair> output, Span<LanePair> adjoint)
    {
        LanePair mean = default;
        foreach (int channel in group)
        {
            mean += output[channel] * adjoint[channel];
        }

        foreach (int channel in group)
        {
            adjoint[channel] = output[channel] * (adjoint[channel] - mean);
        }
    }

    /// <summary>A kink at zero, where the slope rises by jump, is |x| · jump / 2. This turns |x| into a hyperbola.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void SoftenKink(double jump, in Lanes width, in Lanes x, ref Lanes value, ref Lanes slope)
    {
        var isSoft = Vector512.GreaterThan(width, Lanes.Zero);
        var root = Vector512.Sqrt((x * x) + (width * width));
        var sign = Vector512.ConditionalSelect(Vector512.LessThan(x, Lanes.Zero), -Lanes.One, Lanes.One);
        value += ((root - Vector512.Abs(x)) * (0.5 * jump)) & isSoft;
        slope += (((x / root) - sign) * (0.5 * jump)) & isSoft;
    }

    private static Span<double> Numbers(ref LanePair pair) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<LanePair, double>(ref pair), 2 * LanePair.Pairs);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void ActivateEach(Activation function, Span<double> x, Span<double> value, Span<double> slope)
    {
        for (int i = 0; i < x.Length; i++)
        {
            (value[i], slope[i]) = (function.Value(x[i]), function.Slope(x[i]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Squash(bool isTanh, in Lanes x, out Lanes value, out Lanes slope)
    {
        var size = Vector512.Abs(x);
        var isNegative = Vector512.LessThan(x, Lanes.Zero);
        var tail = Decay(isTanh ? size + size : size);
        var share = Lanes.One / (Lanes.One + tail);
        slope = tail * share * share;
        if (isTanh)
        {
            // Near zero 1 − tail cancels, and the series takes over.
            var square = x * x;
            var series = x + (x * square * ((square * (2.0 / 15)) - Vector512.Create(1.0 / 3)));
            var far = (Lanes.One - tail) * Vector512.ConditionalSelect(isNegative, -share, share);
            value = Vector512.ConditionalSelect(Vector512.LessThan(size, Vector512.Create(0.005)), series, far);
            slope *= 4;
        }
        else
        {
            value = Vector512.ConditionalSelect(isNegative, tail * share, share);
        }
    }

    /// <summary>e^−x for x ≥ 0, and zero below 10⁻³⁰⁰. Squash needs none of the special cases of Vector512.Exp.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Decay(Lanes x)
    {
        // Adding 1.5 · 2⁵² rounds to a whole k and leaves it in the low bits. Then e^−x = 2^k · e^r with |r| ≤ ln 2 / 2.
        const double Ln2High = 0.6931471803691238, Ln2Low = 1.9082149292705877e-10;
        var shift = Vector512.Create(6755399441055744.0);
        var shifted = shift - (x * 1.4426950408889634);
        var k = shifted - shift;
        var r = -x - (k * Ln2High) - (k * Ln2Low);
        ReadOnlySpan<double> taylor =
        [
            1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040, 1.0 / 720,
            1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1, 1,
        ];
        var sum = Vector512.Create(1.0 / 479001600);
        foreach (double coefficient in taylor)
        {
            sum = Vector512.MultiplyAddEstimate(sum, r, Vector512.Create(coefficient));
        }

        var power = ((shifted.AsInt64() << 52) + Lanes.One.AsInt64()).AsDouble();
        return Vector512.AndNot(sum * power, Vector512.GreaterThan(x, Vector512.Create(691.0)));
    }
}
