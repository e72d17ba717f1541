using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// A scalar function, with enclosures of its values and slopes. One that is not finite says that nothing is known.
/// </summary>
internal abstract record Activation(string Name)
{
    /// <summary>
    /// What is allowed for the error of a few calls to Math.Exp, Math.Tanh and the like, relative to the result. They promise
    /// no accuracy; the C libraries behind them are good to a few units in the last place, and this is 4,500 such units.
    /// </summary>
    public const double LibraryError = 1e-12;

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

    /// <summary>Where it stands in a file, if its slopes may have no bound.</summary>
    public string? Node { get; init; }

    /// <summary>x above zero and α·x below; α = −1 is the absolute value.</summary>
    public static Activation LeakyRelu(double alpha) => new LeakyReluActivation(alpha);

    /// <summary>x above zero and α·(eˣ − 1) below.</summary>
    public static Activation Elu(double alpha) => new EluActivation(alpha);

    /// <summary>x, held within [lo, hi]; lo ≤ hi, and either end may be infinite.</summary>
    public static Activation Clip(double lo, double hi) =>
        lo <= hi ? new ClipActivation(lo, hi) : throw new ArgumentOutOfRangeException(nameof(lo));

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

    /// <summary>Holds φ(x) for every x in the range.</summary>
    public abstract Interval Values(Interval x);

    /// <summary>The same, but close to the one value of a narrow range even where <see cref="Values"/> is not.</summary>
    public virtual Interval ValueAt(Interval x) => Values(x);

    /// <summary>Holds (φ(a) − φ(b)) / (a − b) for every two points of the range.</summary>
    public abstract Interval Slopes(Interval x);

    /// <summary>Holds φ″ over the range. Not finite unless φ is known to be smooth there.</summary>
    public virtual Interval SecondDerivatives(Interval x) => Interval.Everything;

    /// <summary>Holds φ‴ over the range. Not finite unless φ is known to be smooth there.</summary>
    public virtual Interval ThirdDerivatives(Interval x) => Interval.Everything;

    /// <summary>Holds the exact value of a library result, one that underflowed included.</summary>
    protected static Interval Padded(double result) =>
        double.IsInfinity(result) ? result : Interval.Around(result, (Math.Abs(result) * LibraryError) + 1e-300);

    /// <summary>The values of a function that never falls.</summary>
    protected Interval Rising(Interval x) => new(Padded(Value(x.Lo)).Lo, Padded(Value(x.Hi)).Hi);
}
