using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Widens the argument of each switch (a <see cref="StairActivation"/>) by the rounding of everything that leads to it. A bound
/// is about exact arithmetic, but at a switch the smallest rounding error can change the result by a whole jump. With the margin,
/// a checker takes a switch for a constant only where the device's arithmetic cannot flip it either.
/// See Lemma 5 of docs/proof.md.
/// </summary>
/// <remarks>
/// The margins come from a forward error analysis, which carries a range and an error bound through the units in order. Only
/// the intervals of weights and biases change, so the multipliers of a stored certificate still belong to the same units.
/// </remarks>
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

    /// <summary>The relative error of one rounding on the device.</summary>
    private readonly double unitRoundoff;

    /// <summary>For each signal, its range in exact arithmetic.</summary>
    private readonly Interval[] ranges;

    /// <summary>For each signal, at least the device's error. It is infinite where none is known.</summary>
    private readonly double[] errors;

    private SwitchMargins(Problem problem, IReadOnlyList<Interval> inputRanges, FileRounding rounding)
    {
        this.problem = problem;
        this.rounding = rounding;
        unitRoundoff = rounding.UnitRoundoff;
        network = problem.Network;
        ranges = new Interval[network.SignalCount];
        errors = new double[network.SignalCount];
        Array.Fill(ranges, Interval.Everything, 0, network.StateSize);
        Array.Fill(errors, double.PositiveInfinity, 0, network.StateSize);
        foreach (var (input, range) in inputRanges.Index())
        {
            ranges[network.StateSize + input] = range;
            errors[network.StateSize + input] = unitRoundoff * range.Magnitude;
        }
    }

    public static bool HasSwitch(Network network) =>
        network.Units.Any(unit => unit is ActivationUnit { Function: StairActivation });

    /// <summary>The problem's network, with a margin around each switch.</summary>
    /// <param name="problem">Gives the network and the inputs' scales.</param>
    /// <param name="inputRanges">Where each input lies, in every run that the question is about.</param>
    /// <param name="rounding">How the file rounds.</param>
    /// <param name="rangesAreRounded">
    /// Whether the checker takes its inputs from these ranges, with their ends widened to what the file's type rounds them to. A
    /// switch that reads only inputs then needs no margin for that rounding. Around recorded runs the checker takes the recorded
    /// values instead, so a switch on a disturbed input does need one.
    /// </param>
    public static Network Widen(
        Problem problem, IReadOnlyList<Interval> inputRanges, FileRounding rounding, bool rangesAreRounded)
    {
        var margins = new SwitchMargins(problem, inputRanges, rounding);
        var network = problem.Network;
        var units = new Unit[network.Units.Count];
        foreach (var (index, unit) in network.Units.Index())
        {
            units[index] = margins.WithMargin(unit, index, rangesAreRounded);
            margins.Propagate(index, units[index]);
        }

        return new(network.InputSize, units, network.NextState, network.Outputs, network.Softmaxes) { Edition = network.Edition };
    }

    private static Interval PlusMinus(double radius) => new(-radius, radius);

    /// <summary>Gives a switch its margin. Any other unit is returned as it is.</summary>
    private Unit WithMargin(Unit unit, int index, bool rangesAreRounded)
    {
        if (unit is not ActivationUnit { Function: StairActivation stair, Argument: var argument })
        {
            return unit;
        }

        var function = stair with { HasHalfPrecision = rounding.IsHalf };
        if (NeedsNoMargin(stair, argument, rangesAreRounded))
        {
            return new ActivationUnit(function, argument);
        }

        return new ActivationUnit(function, Widened(argument, index));
    }

    /// <summary>
    /// Whether a switch compares inputs directly, as in gear == 3, and the checker itself allows for their rounding. Without
    /// rounded ranges it does so only for undisturbed inputs.
    /// </summary>
    private bool NeedsNoMargin(StairActivation stair, Affine argument, bool rangesAreRounded)
    {
        // In a 16-bit type, a weight below 1 can make its product with an input underflow, which needs a margin.
        bool mayUnderflow = rounding.IsHalf && argument.Weights.ToArray().Any(weight => weight.Mignitude < 1);
        if (!stair.IsExact || mayUnderflow)
        {
            return false;
        }

        foreach (int signal in argument.Signals)
        {
            bool isCovered = IsInput(signal) && (rangesAreRounded || problem.InputScale[signal - network.StateSize] == 0);
            if (!isCovered)
            {
                return false;
            }
        }

        return true;
    }

    private bool IsInput(int signal) => signal >= network.StateSize && signal < network.FirstUnit;

    /// <summary>The relative error of each term of a sum, in whatever order the terms are added.</summary>
    private double SumError(Affine map) => (map.Signals.Length + FoldedRoundings) * unitRoundoff;

    /// <summary>The absolute error of a sum in which every rounding underflows.</summary>
    private double UnderflowError(Affine map) => (map.Signals.Length + FoldedRoundings) * rounding.Underflow;

    /// <summary>
    /// A switch's argument with its margin. An error in proportion to a signal widens that signal's weight, and any other error
    /// widens the bias.
    /// </summary>
    private Affine Widened(Affine argument, int unit)
    {
        double margin =
            (SumError(argument) * (argument.Bias.Magnitude + rounding.CancelledConstants[unit])) + UnderflowError(argument);
        var weights = argument.Weights.ToArray();

        // The device rounds each term at its full size, before the terms that the reader has folded cancel.
        var cancelled = rounding.CancelledWeights[unit];
        for (int k = 0; k < cancelled.Signals.Length; k++)
        {
            double error = SumError(cancelled) * cancelled.Weights[k].Magnitude;
            int place = argument.Signals.BinarySearch(cancelled.Signals[k]);
            if (place >= 0)
            {
                weights[place] += PlusMinus(error);
            }
            else
            {
                // The signal has cancelled altogether, so it has no weight to widen. The cap keeps the margin finite. It assumes
                // that a signal without a range fits float32, and makes the margin so wide that the switch may flip anyway.
                margin += error * Math.Min(ranges[cancelled.Signals[k]].Magnitude, float.MaxValue);
            }
        }

        // The sum itself is rounded, and each signal other than an input brings an error of its own. An input's error is a single
        // relative rounding, which is left to the FoldedRoundings in SumError.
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
                relative += AssumedRoundings * unitRoundoff;
            }

            weights[k] += PlusMinus(relative * weights[k].Magnitude);
        }

        var signals = Array.ConvertAll(argument.Signals.ToArray(), Affine.Signal);
        return Affine.Combine(weights, signals) + (argument.Bias + PlusMinus(margin));
    }

    /// <summary>Finds a unit's range and the device's error in it, from those of the signals before it.</summary>
    private void Propagate(int index, Unit unit)
    {
        int signal = network.FirstUnit + index;

        // What has cancelled is recorded only for the unit as a whole, so each operand is charged with all of it.
        double cancelled = rounding.CancelledConstants[index] + TermSizes(rounding.CancelledWeights[index]);
        var result = unit switch
        {
            // Where a checker accepts a switch, its margin shows that the device has the same value.
            ActivationUnit { Function: StairActivation stair } jump => new(stair.Values(Operand(jump.Argument).Range), Error: 0),
            ActivationUnit activation => Apply(activation.Function, Operand(activation.Argument)),
            ProductUnit product => Multiply(Operand(product.Left), Operand(product.Right)),
            BlendUnit blend => Blend(Operand(blend.Gate), Operand(blend.From), Operand(blend.To)),
            _ => throw new NotSupportedException($"The rounding of a {unit.GetType().Name} is not known."),
        };
        ranges[signal] = result.Range.IsFinite ? result.Range : Interval.Everything;
        errors[signal] = double.IsFinite(result.Error) ? result.Error : double.PositiveInfinity;

        RangeAndError Operand(Affine map) => Evaluate(map, cancelled);
    }

    /// <summary>A map's range and error, where terms of the size <paramref name="cancelled"/> were folded out of it.</summary>
    private RangeAndError Evaluate(Affine map, double cancelled)
    {
        double inherited = 0;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            inherited += map.Weights[k].Magnitude * errors[map.Signals[k]];
        }

        double ownRounding = SumError(map) * (TermSizes(map) + cancelled);
        return new(map.Enclose(ranges), inherited + ownRounding + UnderflowError(map));
    }

    /// <summary>The sum of the largest magnitudes of a map's terms, to which the sum's rounding error is proportional.</summary>
    private double TermSizes(Affine map)
    {
        double sum = map.Bias.Magnitude;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            sum += map.Weights[k].Magnitude * ranges[map.Signals[k]].Magnitude;
        }

        return sum;
    }

    private RangeAndError Apply(Activation function, RangeAndError argument)
    {
        var values = function.Values(argument.Range);
        if (!double.IsFinite(argument.Error))
        {
            return new(values, double.PositiveInfinity);
        }

        double slope = function.Slopes(argument.Range + PlusMinus(argument.Error)).Magnitude;

        // A piecewise linear function has a relative error. Any other may cancel inside, and so has an absolute one near zero.
        bool isPiecewiseLinear = function is ClipActivation or LeakyReluActivation;
        double size = isPiecewiseLinear ? values.Magnitude : Math.Max(1, values.Magnitude);
        return new(values, (slope * argument.Error) + (FunctionRoundings * unitRoundoff * size));
    }

    private RangeAndError Multiply(RangeAndError a, RangeAndError b)
    {
        var range = a.Range * b.Range;
        double inherited = (a.Range.Magnitude * b.Error) + (b.Range.Magnitude * a.Error) + (a.Error * b.Error);
        return new(range, inherited + (unitRoundoff * range.Magnitude));
    }

    private RangeAndError Blend(RangeAndError gate, RangeAndError from, RangeAndError to)
    {
        var difference = Add(to, new(-from.Range, from.Error));
        return Add(from, Multiply(gate, difference));
    }

    private RangeAndError Add(RangeAndError a, RangeAndError b) =>
        new(a.Range + b.Range, a.Error + b.Error + (unitRoundoff * (a.Range.Magnitude + b.Range.Magnitude)));

    /// <summary>Where a value lies in exact arithmetic, and how far the device may be from it.</summary>
    private readonly record struct RangeAndError(Interval Range, double Error);
}
