using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>A scalar node as a linear function of its operands, with all that this function misses.</summary>
/// <param name="Value">The node's value in the floating-point run.</param>
/// <param name="Error">Holds the node's change, less the slopes times the operands' changes, per unit of disturbance.</param>
/// <param name="ValueError">
/// At least the size of what the slopes miss of the node's exact recorded value less its floating-point value, divided by the
/// drift.
/// </param>
internal readonly record struct LinearizedNode(double Value, Interval Error, double ValueError);

/// <summary>
/// Linearizes activations, products, blends and norms. The notation is that of <see cref="SignalBounds"/>.
/// See Lemma 14 of docs/proof.md.
/// </summary>
/// <param name="radius">The largest disturbance.</param>
/// <param name="drift">See <see cref="QuickProof.Drift"/>.</param>
/// <param name="isOnDevice">
/// Whether the pass is a device's, as <see cref="DeviceErrors"/> describes. The recorded values are then the floating-point ones.
/// </param>
internal sealed class Linearizer(double radius, double drift, bool isOnDevice)
{
    /// <summary>
    /// On a device, a smooth function takes its secant from this range on. Below it, the tangent misses no more.
    /// </summary>
    private const double SecantRange = 0.1;

    /// <summary>
    /// Where Taylor's formula does not serve, the slopes are averaged over this many pieces on each side. It is a power of two,
    /// so that its inverse is exact.
    /// </summary>
    private const int Pieces = 16;

    /// <summary>Over a wider range, the mean slopes of tanh and its kin are tighter than Taylor's formula.</summary>
    private const double WideRange = 0.5;

    /// <summary>Covers the rounding of a product or a blend, which takes at most three operations.</summary>
    private static readonly double NodeGamma = Rounding.Gamma(3);

    /// <summary>Holds the size D of every disturbance.</summary>
    private readonly Interval sizes = new(0, radius);

    /// <summary>
    /// Whether the argument stays within the range of a double. If it does, only the function can end the proof.
    /// </summary>
    public bool HasFiniteRange(SignalBounds argument) => (Recorded(argument) + (sizes * argument.Change)).IsFinite;

    /// <summary>
    /// Linearizes an activation φ, so that φ(a + D·z) − φ(a) = D·(slope·z + error) for the exact recorded argument a. It writes
    /// the slope to the span.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearizedNode Activation(Activation function, SignalBounds argument, Span<double> slopes)
    {
        var recorded = Recorded(argument);
        var recordedSlopes = function.Slopes(recorded);
        double slope = recordedSlopes.Centre;
        slopes[0] = slope;

        // The exact argument is within drift · Remainder of the rounded one, and the slope on the way is within its radius of the
        // one chosen. Divided by the drift, that gives the first term of the value's error. The second is the rounding of φ
        // itself.
        var value = function.ValueAt(argument.Value);
        double valueError = Norms.Up((recordedSlopes.Radius * argument.Remainder) + (value.Radius / drift));
        if (isOnDevice && function is StairActivation { MayFlip: true })
        {
            slopes[0] = 0;
            return new(value.Centre, function.Values(argument.Value + argument.Change) - value.Centre, ValueError: 0);
        }

        if (isOnDevice && value.IsFinite && NeedsSecant(function, argument))
        {
            // The secant's error is measured from the floating-point value, so it includes that value's own error.
            var secant = Secant.Of(function, argument.Value, value.Centre, argument.Change);
            slopes[0] = secant.Slope;
            return new(value.Centre, secant.Error, ValueError: 0);
        }

        var error = ActivationError(function, recorded, recordedSlopes, argument.Change);

        // An error that is not finite ends the proof, as it must where the value has no enclosure.
        return new(value.Centre, error, value.IsFinite ? valueError : double.NaN);
    }

    /// <summary>The change of a·b is b·Δa + a·Δb + Δa·Δb.</summary>
    /// <param name="left">The factor a.</param>
    /// <param name="right">The factor b.</param>
    /// <param name="crossTerm">Holds the product of the two factors' z.</param>
    /// <param name="slopes">Receives the slopes for a and b.</param>
    public LinearizedNode Product(SignalBounds left, SignalBounds right, Interval crossTerm, Span<double> slopes)
    {
        slopes[0] = right.Value;
        slopes[1] = left.Value;
        double value = left.Value * right.Value;
        return Bilinear(value, Math.Abs(value), left, right, crossTerm);
    }

    /// <summary>The change of from + gate·d, with d = to − from, is d·Δgate + (1 − gate)·Δfrom + gate·Δto + Δgate·Δd.</summary>
    /// <param name="gate">The gate.</param>
    /// <param name="from">The value of from.</param>
    /// <param name="to">The value of to.</param>
    /// <param name="difference">The signal d.</param>
    /// <param name="crossTerm">Holds the product of the gate's z and d's.</param>
    /// <param name="slopes">Receives the slopes for gate, from and to.</param>
    public LinearizedNode Blend(
        SignalBounds gate, double from, double to, SignalBounds difference, Interval crossTerm, Span<double> slopes)
    {
        // The slope 1 − gate is rounded. LayerPass covers that together with the rounding of the node's row.
        slopes[0] = difference.Value;
        slopes[1] = 1 - gate.Value;
        slopes[2] = gate.Value;
        double move = gate.Value * (to - from);
        return Bilinear(from + move, Math.Abs(from) + Math.Abs(move), gate, difference, crossTerm);
    }

    /// <summary>
    /// With u = a / ‖a‖, the change ‖a + d‖ − ‖a‖ lies between u·d and u·d + ‖d‖² / (2‖a‖). Near a = 0 that is of no use, so
    /// there the slopes are 0, and the change is at most ‖d‖.
    /// </summary>
    public LinearizedNode Norm(SignalBounds[] terms, Span<double> slopes)
    {
        var value = EuclideanNorm.Of(terms.Select(term => (Interval)term.Value));
        var recorded = EuclideanNorm.Of(terms.Select(Recorded));
        double size = EuclideanNorm.Of(terms.Select(term => (Interval)term.Size)).Hi;
        double valueRounding = Norms.Up(value.Radius / drift);

        // Here a is the vector of the terms' recorded values, and d its change. The bound with slopes is used only while its
        // second-order term ‖d‖² / (2‖a‖) stays below the other bound, ‖d‖.
        bool isFarFromZero = radius * size < 2 * recorded.Lo;
        if (!isFarFromZero)
        {
            slopes.Clear();
            double remainder = EuclideanNorm.Of(terms.Select(term => (Interval)term.Remainder)).Hi;
            return new(value.Centre, new(-size, size), Norms.Up(remainder + valueRounding));
        }

        var error = sizes * size * size / (2 * recorded);
        Interval valueError = valueRounding;
        foreach (var (k, term) in terms.Index())
        {
            var direction = EuclideanNorm.Slope(Recorded(term), recorded);
            slopes[k] = direction.Centre;
            error += (direction - slopes[k]) * term.Change;
            valueError += (Interval)direction.Radius * term.Remainder;
        }

        return new(value.Centre, error, valueError.Hi);
    }

    /// <summary>Holds the exact recorded value of a signal.</summary>
    private Interval Recorded(SignalBounds signal) => Interval.Around(signal.Value, RecordedError(signal));

    private double RecordedError(SignalBounds signal) => isOnDevice ? 0 : Norms.Up(drift * signal.Remainder);

    /// <summary>Whether a function bends over its argument's range, and that range is wide or holds a kink.</summary>
    private static bool NeedsSecant(Activation function, SignalBounds argument)
    {
        var range = argument.Value + argument.Change;
        bool isNarrowAndSmooth = argument.Size < SecantRange && function.ThirdDerivatives(range).IsFinite;
        return !isNarrowAndSmooth && !function.Slopes(range).IsPoint;
    }

    /// <summary>
    /// Finds the errors of a product or a blend. The slopes miss the cross term, and they use each factor's floating-point value
    /// in place of the exact one. The rounding of the value is relative to termSizes, the sum of its terms' sizes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearizedNode Bilinear(double value, double termSizes, SignalBounds left, SignalBounds right, Interval crossTerm)
    {
        double slopeError = Norms.Up((RecordedError(right) * left.Size) + (RecordedError(left) * right.Size));
        var error = (sizes * crossTerm) + new Interval(-slopeError, slopeError);
        double rounding = Norms.Up(NodeGamma * termSizes);

        // Of the exact recorded value, the slopes miss only the product of both factors' recorded errors. Dividing it by the
        // drift turns the right one into its remainder.
        double valueError = Norms.Up((RecordedError(left) * right.Remainder) + (rounding / drift));
        return new(value, error, valueError);
    }

    /// <summary>
    /// Holds the error that <see cref="Activation"/> defines, for each z in the interval change. It intersects up to three
    /// enclosures: by the mean value theorem, by Taylor's formula, and by <see cref="MeanSlopes"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval ActivationError(Activation function, Interval recorded, Interval recordedSlopes, Interval change)
    {
        double slope = recordedSlopes.Centre;
        var moves = sizes * change;
        var allSlopes = function.Slopes(recorded + moves);
        var error = (allSlopes - slope) * change;

        // With a single slope the function is linear here, and this enclosure is exact. With unbounded slopes the proof ends.
        if (allSlopes.IsPoint || !allSlopes.IsFinite)
        {
            return error;
        }

        // By Taylor's formula, the error is (φ′(a) − slope)·z + (φ″(a)/2 + φ‴(ξ)·D·z/6)·D·z², for some ξ on the way.
        var third = function.ThirdDerivatives(recorded + moves);
        if (third.IsFinite)
        {
            var curvature = (0.5 * function.SecondDerivatives(recorded)) + (third * moves / 6);

            // This holds D·z², as the product of the sizes of D·z and z.
            var squares = new Interval(0, Rounding.MultiplyUp(moves.Magnitude, change.Magnitude));
            error = error.Intersect(((recordedSlopes - slope) * change) + (curvature * squares));
        }

        if (!third.IsFinite || moves.Magnitude >= WideRange)
        {
            var upward = (MeanSlopes(function, recorded, moves.Hi) - slope) * new Interval(0, change.Hi);
            var downward = (MeanSlopes(function, recorded, moves.Lo) - slope) * new Interval(change.Lo, 0);
            error = error.Intersect(upward.Hull(downward));
        }

        return error;
    }

    /// <summary>
    /// Holds the slope of every secant from the recorded value to a point up to <paramref name="farthest"/> away from it. A
    /// secant's slope is the mean of the slopes along it, so one that ends within a piece lies between two of the means.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Interval MeanSlopes(Activation function, Interval recorded, double farthest)
    {
        var pieceLength = (Interval)farthest * (1.0 / Pieces);
        var means = function.Slopes(recorded);
        Interval sum = 0;
        for (int piece = 1; piece <= Pieces; piece++)
        {
            sum += function.Slopes(recorded + (new Interval(piece - 1, piece) * pieceLength));
            means = means.Hull(sum / piece);
        }

        return means;
    }
}
