using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// A scalar function φ, with interval enclosures of its values and derivatives over any range of arguments. The checkers get
/// their sector bounds from these. An enclosure that is not finite says that nothing is known.
/// </summary>
internal abstract record Activation(string Name)
{
    /// <summary>
    /// What is allowed for the error of a few calls to Math.Exp, Math.Tanh and the like, relative to the result. They promise
    /// no accuracy; the C libraries behind them are good to a few units in the last place, and this is 4,500 such units.
    /// </summary>
    public const double LibraryError = 1e-12;

    /// <summary>An absolute allowance for a library result that has underflowed, where no relative error holds.</summary>
    private const double UnderflowError = 1e-300;

    /// <summary>A round number just below the largest double. Any result that has overflowed is beyond it.</summary>
    private const double NearOverflow = 1e308;

    public static Activation Tanh { get; } = new TanhActivation();

    public static Activation Sigmoid { get; } = new SigmoidActivation();

    public static Activation Softsign { get; } = new SoftsignActivation();

    public static Activation Softplus { get; } = new SoftplusActivation();

    public static Activation Relu { get; } = LeakyRelu(0);

    public static Activation Silu { get; } = new SiluActivation();

    public static Activation Gelu { get; } = new GeluActivation();

    /// <summary>Gelu with <c>approximate="tanh"</c>.</summary>
    public static Activation TanhGelu { get; } = new TanhGeluActivation();

    public static Activation Mish { get; } = new MishActivation();

    public static Activation Square { get; } = new PowerActivation(2);

    public static Activation Exp { get; } = new ExpActivation();

    public static Activation Log { get; } = new LogActivation();

    public static Activation Sin { get; } = new SineActivation(0);

    public static Activation Cos { get; } = new SineActivation(1);

    public static Activation Atan { get; } = new AtanActivation();

    /// <summary>
    /// The label of the model file's node that the function comes from, by which messages name it. The reader sets it only for
    /// powers, exponentials, logarithms, switches and the like, so it also decides <see cref="MayHaveUnboundedSlope"/>.
    /// </summary>
    public string? NodeLabel { get; init; }

    /// <summary>
    /// Whether the reader has marked this function as one whose slope may have no bound on some range, as that of √x near 0.
    /// Only such a function is named as the cause when no bound is found. No proof relies on the mark.
    /// </summary>
    public bool MayHaveUnboundedSlope => NodeLabel is not null;

    /// <summary>x above zero and α·x below; α = −1 is the absolute value.</summary>
    public static Activation LeakyRelu(double alpha) => new LeakyReluActivation(alpha);

    /// <summary>x above zero and α·(eˣ − 1) below.</summary>
    public static Activation Elu(double alpha) => new EluActivation(alpha);

    /// <summary>x, held within [lo, hi]; lo ≤ hi, and either end may be infinite.</summary>
    public static Activation Clip(double lo, double hi)
    {
        // NaN fails this comparison, and so is refused too.
        bool isOrdered = lo <= hi;
        if (!isOrdered)
        {
            throw new ArgumentOutOfRangeException(nameof(lo));
        }

        return new ClipActivation(lo, hi);
    }

    /// <summary>The value in plain floating point.</summary>
    public abstract double Value(double x);

    /// <summary>The derivative in plain floating point; at a kink, that of either side.</summary>
    public abstract double Slope(double x);

    /// <summary><see cref="Value"/> and <see cref="Slope"/> for many arguments, in plain floating point.</summary>
    public virtual void Evaluate(ReadOnlySpan<double> arguments, Span<double> values, Span<double> slopes)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            values[i] = Value(arguments[i]);
            slopes[i] = Slope(arguments[i]);
        }
    }

    /// <summary>Encloses φ(x) for every x in the range.</summary>
    public abstract Interval Values(Interval x);

    /// <summary>
    /// Encloses φ(x) over a narrow range, and stays narrow even where <see cref="Values"/> does not, as near the minimum of Gelu.
    /// </summary>
    public virtual Interval ValueAt(Interval x) => Values(x);

    /// <summary>The incremental sector bound: it encloses (φ(a) − φ(b)) / (a − b) for every two points of the range.</summary>
    public abstract Interval Slopes(Interval x);

    /// <summary>Encloses φ″ over the range. Not finite unless φ is known to be smooth there.</summary>
    public virtual Interval SecondDerivatives(Interval x) => Interval.Everything;

    /// <summary>Encloses φ‴ over the range. Not finite unless φ is known to be smooth there.</summary>
    public virtual Interval ThirdDerivatives(Interval x) => Interval.Everything;

    /// <summary>
    /// Encloses the exact value of a library result, one that underflowed or overflowed included. An infinite result may stand
    /// for a finite value, so its enclosure reaches back to the finite doubles, and either end may be used alone.
    /// </summary>
    protected static Interval WithLibraryError(double result)
    {
        if (double.IsInfinity(result))
        {
            return result > 0 ? new(NearOverflow, result) : new(result, -NearOverflow);
        }

        return Interval.Around(result, (Math.Abs(result) * LibraryError) + UnderflowError);
    }

    /// <summary>Encloses the values of a function that never falls, from those at the range's ends.</summary>
    protected Interval IncreasingValues(Interval x) => new(WithLibraryError(Value(x.Lo)).Lo, WithLibraryError(Value(x.Hi)).Hi);
}
