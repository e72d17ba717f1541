using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>Activations and softmax on all lanes at once, as accurate as <see cref="Activation.LibraryError"/> asks.</summary>
internal static class LaneFunctions
{
    /// <summary>A clip's kinks are smoothed over at most this part of its range, so that the two stay apart.</summary>
    private const double WidestClipSmoothing = 0.25;

    /// <summary>Below this argument tanh comes from three terms of its series, with a relative error under 10⁻¹⁵.</summary>
    private const double TanhSeriesLimit = 0.005;

    /// <summary>Beyond this argument e^−x is below 10⁻³⁰⁰ and counts as zero, before its exponent can underflow.</summary>
    private const double LargestExponent = 691;

    /// <summary>Adding 1.5 · 2⁵² to a small number rounds it to an integer, and leaves that integer in the low bits.</summary>
    private const double RoundingShift = 6755399441055744.0;

    private const double Log2OfE = 1.4426950408889634;

    // These two add up to ln 2. The first ends in zero bits, so that its product with a small integer is exact.
    private const double Ln2High = 0.6931471803691238;
    private const double Ln2Low = 1.9082149292705877e-10;

    private const int MantissaBits = 52;

    /// <summary>Computes an activation's value and slope at <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Activate(Activation function, ref LanePair x, ref LanePair value, ref LanePair slope)
    {
        if (function is TanhActivation or SigmoidActivation)
        {
            TanhOrSigmoid(function is TanhActivation, x.First, out value.First, out slope.First);
            TanhOrSigmoid(function is TanhActivation, x.Second, out value.Second, out slope.Second);
        }
        else if (function is LeakyReluActivation rectifier)
        {
            var alpha = Vector512.Create(rectifier.Alpha);
            slope.First = Vector512.ConditionalSelect(Vector512.LessThan(x.First, Vector8.Zero), alpha, Vector8.One);
            slope.Second = Vector512.ConditionalSelect(Vector512.LessThan(x.Second, Vector8.Zero), alpha, Vector8.One);
            value = slope * x;
        }
        else
        {
            ActivateEach(function, AsDoubles(ref x), AsDoubles(ref value), AsDoubles(ref slope));
        }
    }

    /// <summary>
    /// Smooths a piecewise linear function's kinks over each lane's own width, which may be zero. Between kinks the gain is
    /// constant and gives an ascent no gradient, so the search smooths them at first. It counts only gains without smoothing.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Smooth(Activation function, in Vector8 width, in LanePair x, ref LanePair value, ref LanePair slope)
    {
        if (function is LeakyReluActivation rectifier)
        {
            SmoothKink(1 - rectifier.Alpha, width, x.First, ref value.First, ref slope.First);
            SmoothKink(1 - rectifier.Alpha, width, x.Second, ref value.Second, ref slope.Second);
        }
        else if (function is ClipActivation clip)
        {
            // The widths start at PairAscent.FirstSmoothing, and only shrink.
            // No lane's width exceeds 1, so this factor keeps every width within the limit.
            var limitedWidth = width * Math.Min(1, WidestClipSmoothing * (clip.Hi - clip.Lo));
            SmoothClipEnd(clip.Lo, jump: 1, limitedWidth, x, ref value, ref slope);
            SmoothClipEnd(clip.Hi, jump: -1, limitedWidth, x, ref value, ref slope);
        }
    }

    /// <summary>Applies a softmax to a group of outputs. The largest is subtracted first, so that nothing overflows.</summary>
    public static void Softmax(int[] group, Span<LanePair> output)
    {
        var largest = output[group[0]];
        foreach (int member in group)
        {
            var value = output[member];
            largest = new(Vector512.Max(largest.First, value.First), Vector512.Max(largest.Second, value.Second));
        }

        LanePair total = default;
        foreach (int member in group)
        {
            var shifted = output[member] - largest;
            output[member] = new(Vector512.Exp(shifted.First), Vector512.Exp(shifted.Second));
            total += output[member];
        }

        foreach (int member in group)
        {
            output[member] = new(output[member].First / total.First, output[member].Second / total.Second);
        }
    }

    /// <summary>
    /// Turns the adjoints of a softmax's results into those of its arguments. For the results p, the Jacobian is diag(p) − p·pᵀ,
    /// so the adjoint aᵢ becomes pᵢ · (aᵢ − Σ pⱼ·aⱼ).
    /// </summary>
    public static void SoftmaxAdjoint(int[] group, ReadOnlySpan<LanePair> output, Span<LanePair> adjoint)
    {
        LanePair mean = default;
        foreach (int member in group)
        {
            mean += output[member] * adjoint[member];
        }

        foreach (int member in group)
        {
            adjoint[member] = output[member] * (adjoint[member] - mean);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SmoothClipEnd(
        double end, double jump, in Vector8 width, in LanePair x, ref LanePair value, ref LanePair slope)
    {
        if (double.IsFinite(end))
        {
            SmoothKink(jump, width, x.First - Vector512.Create(end), ref value.First, ref slope.First);
            SmoothKink(jump, width, x.Second - Vector512.Create(end), ref value.Second, ref slope.Second);
        }
    }

    /// <summary>
    /// Smooths a kink at zero, where the slope rises by <paramref name="jump"/>. The function is linear there but for a term
    /// |x| · jump / 2, and this method replaces |x| by the hyperbola √(x² + width²).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void SmoothKink(double jump, in Vector8 width, in Vector8 x, ref Vector8 value, ref Vector8 slope)
    {
        // This mask leaves a lane of width zero as it is. At the kink itself, x / root would be 0 / 0 there.
        var isSmoothed = Vector512.GreaterThan(width, Vector8.Zero);
        var root = Vector512.Sqrt((x * x) + (width * width));
        var sign = Vector512.ConditionalSelect(Vector512.LessThan(x, Vector8.Zero), -Vector8.One, Vector8.One);
        value += ((root - Vector512.Abs(x)) * (0.5 * jump)) & isSmoothed;
        slope += (((x / root) - sign) * (0.5 * jump)) & isSmoothed;
    }

    private static Span<double> AsDoubles(ref LanePair pair) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<LanePair, double>(ref pair), 2 * LanePair.Pairs);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void ActivateEach(Activation function, Span<double> x, Span<double> value, Span<double> slope)
    {
        for (int i = 0; i < x.Length; i++)
        {
            value[i] = function.Value(x[i]);
            slope[i] = function.Slope(x[i]);
        }
    }

    /// <summary>
    /// For x ≥ 0, sigmoid(x) = 1 / (1 + d) with d = e^−x, and tanh(x) = (1 − d) / (1 + d) with d = e^−2x. Negative arguments
    /// follow by symmetry, so the exponential never overflows.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void TanhOrSigmoid(bool isTanh, in Vector8 x, out Vector8 value, out Vector8 slope)
    {
        var size = Vector512.Abs(x);
        var isNegative = Vector512.LessThan(x, Vector8.Zero);
        var decay = ExpOfNegative(isTanh ? size + size : size);
        var reciprocal = Vector8.One / (Vector8.One + decay);

        // The sigmoid's slope is d / (1 + d)², and that of tanh is four times this with its own d.
        slope = decay * reciprocal * reciprocal;
        if (isTanh)
        {
            // Near zero 1 − decay cancels, and the series takes over.
            var square = x * x;
            var series = x + (x * square * ((square * (2.0 / 15)) - Vector512.Create(1.0 / 3)));
            var direct = (Vector8.One - decay) * Vector512.ConditionalSelect(isNegative, -reciprocal, reciprocal);
            value = Vector512.ConditionalSelect(Vector512.LessThan(size, Vector512.Create(TanhSeriesLimit)), series, direct);
            slope *= 4;
        }
        else
        {
            value = Vector512.ConditionalSelect(isNegative, decay * reciprocal, reciprocal);
        }
    }

    /// <summary>Computes e^−x for x ≥ 0. It leaves out the special cases of Vector512.Exp, to save time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector8 ExpOfNegative(Vector8 x)
    {
        // The range reduction is e^−x = 2^k · e^r, with an integer k and |r| ≤ ln 2 / 2.
        var shift = Vector512.Create(RoundingShift);
        var shifted = shift - (x * Log2OfE);
        var k = shifted - shift;
        var r = -x - (k * Ln2High) - (k * Ln2Low);

        // Horner's rule sums the Taylor series of e^r, from 1 / 12! down to 1 / 0!.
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

        // Adding k to the exponent field of 1.0 gives 2^k.
        var power = ((shifted.AsInt64() << MantissaBits) + Vector8.One.AsInt64()).AsDouble();
        return Vector512.AndNot(sum * power, Vector512.GreaterThan(x, Vector512.Create(LargestExponent)));
    }
}
