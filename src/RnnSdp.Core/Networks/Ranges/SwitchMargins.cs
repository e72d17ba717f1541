using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Widens the argument of each switch by the rounding of everything that leads to it. A bound is about exact arithmetic, but a
/// switch turns the smallest rounding error into another function. With the margin, a checker takes a switch for a constant
/// only where the file's own arithmetic cannot throw it either. Only intervals change, so stored multipliers keep their places.
/// </summary>
internal sealed class SwitchMargins
{
    /// <summary>
    /// The reader folds affine nodes into one map. Each of a map's terms is taken to pass this many roundings more.
    /// </summary>
    private const int FoldedRoundings = 8;

    /// <summary>The error of the device's tanh, exp and the like, in roundings of the larger of 1 and the result.</summary>
    private const int FunctionRoundings = 8;

    /// <summary>
    /// The relative error, in roundings, that is assumed for a signal whose error has no bound here: one that depends on the
    /// state, or that has no finite range.
    /// </summary>
    private const int AssumedRoundings = 256;

    private readonly Problem problem;
    private readonly Network network;
    private readonly FileRounding rounding;
    private readonly double precision;
    private readonly Interval[] ranges;

    /// <summary>For each signal, at least the device's error. It is infinite where none is known.</summary>
    private readonly double[] errors;

    private SwitchMargins(Problem problem, IReadOnlyList<Interval> inputRanges, FileRounding rounding)
    {
        this.problem = problem;
        this.rounding = rounding;
        precision = rounding.Precision;
        network = problem.Network;
        ranges = new Interval[network.SignalCount];
        errors = new double[network.SignalCount];
        Array.Fill(ranges, Interval.Everything, 0, network.StateSize);
        Array.Fill(errors, double.PositiveInfinity, 0, network.StateSize);
        foreach (var (input, range) in inputRanges.Index())
        {
            ranges[network.StateSize + input] = range;
            errors[network.StateSize + input] = precision * range.Magnitude;
        }
    }

    public static bool HasSwitch(Network network) =>
        network.Units.Any(unit => unit is ActivationUnit { Function: StairActivation });

    /// <summary>The problem's network, with a margin around each switch.</summary>
    /// <param name="problem">Gives the network and the inputs' scales.</param>
    /// <param name="inputRanges">Where each input lies, in every run that the question is about.</param>
    /// <param name="rounding">How the file rounds.</param>
    /// <param name="rangesAreRounded">
    /// Whether the checker follows ranges which already hold the inputs as they are rounded.
    /// </param>
    public static Network Widen(
        Problem problem, IReadOnlyList<Interval> inputRanges, FileRounding rounding, bool rangesAreRounded)
    {
        var margins = new SwitchMargins(problem, inputRanges, rounding);
        var network = problem.Network;
        var units = new Unit[network.Units.Count];
        foreach (var (index, unit) in network.Units.Index())
        {
            units[index] = unit;
            if (unit is ActivationUnit { Function: StairActivation stair, Argument: var argument })
            {
                bool mayUnderflow = rounding.IsHalf && argument.Weights.ToArray().Any(weight => weight.Mignitude < 1);
                bool needsNoMargin =
                    stair.IsExact && !mayUnderflow && margins.ReadsOnlyInputs(argument, onlyUndisturbed: !rangesAreRounded);
                units[index] = new ActivationUnit(
                    stair with { SeesHalfPrecision = rounding.IsHalf },
                    needsNoMargin ? argument : margins.Widened(argument, index));
            }

            margins.Follow(index, units[index]);
        }

        return new(network.InputSize, units, network.NextState, network.Outputs, network.Softmaxes) { Edition = network.Edition };
    }

    private static Interval Within(double size) => new(-size, size);

    private bool IsInput(int signal) => signal >= network.StateSize && signal < network.FirstUnit;

    private bool ReadsOnlyInputs(Affine map, bool onlyUndisturbed) => map.Signals.ToArray()
        .All(signal => IsInput(signal) && (!onlyUndisturbed || problem.InputScale[signal - network.StateSize] == 0));

    /// <summary>The relative error of each term of a sum, in whatever order the terms are added.</summary>
    private double SumError(Affine map) => (map.Signals.Length + FoldedRoundings) * precision;

    private double UnderflowError(Affine map) => (map.Signals.Length + FoldedRoundings) * rounding.Underflow;

    /// <summary>An error in proportion to a signal goes into its weight, and any other into the bias.</summary>
    private Affine Widened(Affine argument, int unit)
    {
        double margin = (SumError(argument) * (argument.Bias.Magnitude + rounding.Cancelled[unit])) + UnderflowError(argument);
        var weights = argument.Weights.ToArray();
        var cancelled = rounding.CancelledWeights[unit];
        for (int k = 0; k < cancelled.Signals.Length; k++)
        {
            double error = SumError(cancelled) * cancelled.Weights[k].Magnitude;
            if (argument.Signals.BinarySearch(cancelled.Signals[k]) is >= 0 and int place)
            {
                weights[place] += Within(error);
            }
            else
            {
                margin += error * Math.Min(ranges[cancelled.Signals[k]].Magnitude, float.MaxValue);
            }
        }

        for (int k = 0; k < weights.Length; k++)
        {
            int signal = argument.Signals[k];
            double relative = SumError(argument);
            if (!IsInput(signal) && double.IsFinite(errors[signal]))
            {
                margin += weights[k].Magnitude * errors[signal];
            }
            else if (!IsInput(signal))
            {
                relative += AssumedRoundings * precision;
            }

            weights[k] += Within(relative * weights[k].Magnitude);
        }

        var signals = Array.ConvertAll(argument.Signals.ToArray(), Affine.Signal);
        return Affine.Combine(weights, signals) + (argument.Bias + Within(margin));
    }

    /// <summary>Finds a unit's range, and the device's error in it.</summary>
    private void Follow(int index, Unit unit)
    {
        int signal = network.FirstUnit + index;
        double cancelled = rounding.Cancelled[index] + TermSizes(rounding.CancelledWeights[index]);
        Rounded[] operands = [.. unit.Operands.Select(map => Evaluate(map, cancelled))];
        var result = unit switch
        {
            // Where a checker accepts a switch, its margin shows that the device has the same value.
            ActivationUnit { Function: StairActivation stair } => new(stair.Values(operands[0].Range), 0),
            ActivationUnit activation => Apply(activation.Function, operands[0]),
            ProductUnit => Multiply(operands[0], operands[1]),
            BlendUnit => Blend(operands[0], operands[1], operands[2]),
            _ => throw new NotSupportedException($"The rounding of a {unit.GetType().Name} is not known."),
        };
        ranges[signal] = result.Range.IsFinite ? result.Range : Interval.Everything;
        errors[signal] = double.IsFinite(result.Error) ? result.Error : double.PositiveInfinity;
    }

    private Rounded Evaluate(Affine map, double cancelled)
    {
        double inherited = 0;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            inherited += map.Weights[k].Magnitude * errors[map.Signals[k]];
        }

        return new(map.Enclose(ranges), inherited + (SumError(map) * (TermSizes(map) + cancelled)) + UnderflowError(map));
    }

    private double TermSizes(Affine map)
    {
        double sum = map.Bias.Magnitude;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            sum += map.Weights[k].Magnitude * ranges[map.Signals[k]].Magnitude;
        }

        return sum;
    }

    private Rounded Apply(Activation function, Rounded argument)
    {
        if (!double.IsFinite(argument.Error))
        {
            return new(function.Values(argument.Range), double.PositiveInfinity);
        }

        var values = function.Values(argument.Range);
        double slope = function.Slopes(argument.Range + Within(argument.Error)).Magnitude;
        double size = function is ClipActivation or LeakyReluActivation ? values.Magnitude : Math.Max(1, values.Magnitude);
        return new(values, (slope * argument.Error) + (FunctionRoundings * precision * size));
    }

    private Rounded Multiply(Rounded a, Rounded b)
    {
        var range = a.Range * b.Range;
        double inherited = (a.Range.Magnitude * b.Error) + (b.Range.Magnitude * a.Error) + (a.Error * b.Error);
        return new(range, inherited + (precision * range.Magnitude));
    }

    private Rounded Blend(Rounded gate, Rounded start, Rounded end) =>
        Add(start, Multiply(gate, Add(end, start with { Range = -start.Range })));

    private Rounded Add(Rounded a, Rounded b) =>
        new(a.Range + b.Range, a.Error + b.Error + (precision * (a.Range.Magnitude + b.Range.Magnitude)));

    /// <summary>Where a value lies in exact arithmetic, and how far the device may be from it.</summary>
    private readonly record struct Rounded(Interval Range, double Error);
}

/// <summary>How a file's own arithmetic rounds.</summary>
/// <param name="Precision">The relative error of one rounding in the coarsest type that it computes in.</param>
/// <param name="Cancelled">For each unit, the size of the constants that cancelled when its operands were folded.</param>
/// <param name="CancelledWeights">For each unit, the absolute weights of the terms that were added up in that folding.</param>
internal sealed record FileRounding(double Precision, IReadOnlyList<double> Cancelled, IReadOnlyList<Affine> CancelledWeights)
{
    private const double SinglePrecision = 1.0 / (1 << 24);

    /// <summary>Whether some value is a float16 or a bfloat16.</summary>
    public bool IsHalf => Precision > SinglePrecision;

    /// <summary>The absolute error of a result that underflows in float16. In wider types, underflow is not modelled.</summary>
    public double Underflow => IsHalf ? (double)Half.Epsilon : 0;
}
