using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// What is known of one <see cref="Operand"/> at one step. The centre is the floating-point run. A base point is any value of the
/// argument within <see cref="TightPassOptions.Drift"/> times the argument's gain of the centre. The argument's value in the
/// exact recorded run is among them. Changes are counted from a base point.
/// </summary>
/// <param name="AtCentre">Holds the operand's exact value at the centre.</param>
/// <param name="AtBase">Holds its value at every base point.</param>
/// <param name="Sector">Bounds the change of its value in terms of the change of its argument.</param>
/// <param name="ArgumentRadius">At least the size of the change of its argument.</param>
/// <param name="Change">Holds the change of its value.</param>
internal readonly record struct OperandEnclosure(
    Interval AtCentre, Interval AtBase, SectorBound Sector, double ArgumentRadius, Interval Change)
{
    /// <summary>Encloses an operand.</summary>
    /// <param name="operand">The operand.</param>
    /// <param name="centre">The value of each signal in the floating-point run.</param>
    /// <param name="argumentGain">At least the change of the argument for each unit of disturbance.</param>
    /// <param name="options">The drift and the radius.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static OperandEnclosure Of(Operand operand, double[] centre, double argumentGain, TightPassOptions options)
    {
        if (operand.IsUndisturbedSwitch)
        {
            return OfUndisturbedSwitch(operand, centre);
        }

        var argument = ArgumentAt(operand, centre);
        var basePoint = argument + PlusOrMinus(MultiplyUp(options.Drift, argumentGain));
        double radius = MultiplyUp(options.OuterRadius, argumentGain);
        var argumentChange = PlusOrMinus(radius);
        if (operand.Function is not { } function)
        {
            return new(argument, basePoint, SectorBound.OfSecants(1), radius, argumentChange);
        }

        var argumentRange = basePoint + argumentChange;
        if (!argumentRange.IsFinite)
        {
            // An argument that has overflowed ends the proof, whatever the function would make of it.
            return new(argument, basePoint, SectorBound.OfSecants(double.NaN), radius, argumentChange);
        }

        var sector = operand.Weight * SectorBound.Of(function, basePoint, radius);
        var functionAtBase = function.ValueAt(basePoint);
        var change = sector.Secants * argumentChange;

        // Over a wide range, the function's values enclose the change more tightly than its slopes do.
        bool isNarrow = radius < SectorBound.WideRadius;
        if (!isNarrow)
        {
            change = change.Intersect(operand.Weight * (function.Values(argumentRange) - functionAtBase));
        }

        var atCentre = (operand.Weight * function.ValueAt(argument)) + operand.Bias;
        var atBase = (operand.Weight * functionAtBase) + operand.Bias;
        return new(atCentre, atBase, sector, radius, change);
    }

    /// <summary>The interval from −size to size.</summary>
    public static Interval PlusOrMinus(double size) => new(-size, size);

    /// <summary>
    /// No disturbance changes such a switch, so it is a constant, provided that the recording decides it. If the rounding of the
    /// recorded values leaves both sides of a jump possible, the slope has no bound, and the proof ends.
    /// </summary>
    private static OperandEnclosure OfUndisturbedSwitch(Operand operand, double[] centre)
    {
        // PlanNodeBuilder marks an operand as such a switch only if its function is a stair.
        var function = operand.Function!;
        bool seesHalfPrecision = function is StairActivation { HasHalfPrecision: true };
        int[] signals = operand.LinearPart.Signals;
        var argument = operand.Argument.Bias;
        for (int k = 0; k < signals.Length; k++)
        {
            argument += operand.Argument.Weights[k] * StairActivation.WithRounding(centre[signals[k]], seesHalfPrecision);
        }

        // A stair's slopes are either 0 or unbounded, so only its value needs the operand's weight.
        var value = (operand.Weight * function.Values(argument)) + operand.Bias;
        return new(value, value, SectorBound.OfSecants(function.Slopes(argument)), ArgumentRadius: 0, Change: 0);
    }

    /// <summary>Holds the exact value of an operand's argument at the centre.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Interval ArgumentAt(Operand operand, double[] centre)
    {
        var form = operand.LinearPart;
        double gamma = Gamma(form.Signals.Length);
        double sum = 0;
        double error = 0;
        for (int k = 0; k < form.Signals.Length; k++)
        {
            double value = centre[form.Signals[k]];
            sum += form.Centres[k] * value;
            error += ((gamma * Math.Abs(form.Centres[k])) + form.Radii[k]) * Math.Abs(value);
        }

        // Doubling the error more than covers its own rounding, since its terms are not negative.
        return Interval.Around(sum, (2 * error) + StageImage.UnderflowAllowance) + operand.Argument.Bias;
    }
}
