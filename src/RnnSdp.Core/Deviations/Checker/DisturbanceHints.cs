using System.Collections.Immutable;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>
/// Turns the derivatives that the adjoint passes have found into the disturbances that are likeliest to give a witness. It keeps
/// those of the few targets that stray farthest to first order. No proof depends on it.
/// </summary>
/// <param name="program">The step, whose input scales include the radius.</param>
/// <param name="states">The device's states.</param>
/// <param name="exactStateSize">The number of states of the exact network, which are those that a hint gives.</param>
internal sealed class DisturbanceHints(StepProgram program, ImmutableArray<DeviceState> states, int exactStateSize)
{
    /// <summary>Each hint costs a run of the file. Rounding decides among the best few, so one is not enough.</summary>
    private const int MostHints = 4;

    /// <summary>The ascent changes only a few signs after its second round.</summary>
    private const int Rounds = 4;

    private readonly List<(double Distance, WorstDisturbance Hint)> best = [];

    /// <summary>The hints so far, the most promising first.</summary>
    public ImmutableArray<WorstDisturbance> Best => [.. best.Select(entry => entry.Hint)];

    /// <summary>Seeks the δ that makes ‖conversion + first order · δ‖ largest, and keeps it if it is among the best.</summary>
    /// <param name="target">The target's number.</param>
    /// <param name="step">The target's step.</param>
    /// <param name="effects">The target's derivatives.</param>
    /// <param name="conversion">The model's exact outputs less the reference's.</param>
    public void Offer(int target, int step, OutputEffects effects, double[] conversion)
    {
        // The ascent finds a local maximum, so it starts twice: along the conversion, and along the output that moves most.
        var alongConversion = Ascend(effects, conversion, conversion);
        var alongOutput = Ascend(effects, conversion, MostSensitiveOutput(effects, conversion));
        var (distance, disturbance) = alongConversion.Distance > alongOutput.Distance ? alongConversion : alongOutput;
        int place = best.Count(entry => entry.Distance >= distance);
        if (place == MostHints || !double.IsFinite(distance))
        {
            return;
        }

        best.Insert(place, (distance, AsHint(target, step, effects, disturbance)));
        if (best.Count > MostHints)
        {
            best.RemoveAt(MostHints);
        }
    }

    /// <summary>A unit vector along the output with the largest derivatives, signed as that output's conversion is.</summary>
    private static double[] MostSensitiveOutput(OutputEffects effects, double[] conversion)
    {
        int output = Enumerable.Range(0, conversion.Length).MaxBy(row => Vectors.OneNorm(effects.FirstOrder.Row(row)));
        double[] direction = new double[conversion.Length];
        direction[output] = conversion[output] < 0 ? -1 : 1;
        return direction;
    }

    /// <summary>Takes in turn the disturbance that goes farthest in a direction, and the direction in which that ends.</summary>
    private static (double Distance, double[] Disturbance) Ascend(OutputEffects effects, double[] conversion, double[] direction)
    {
        double[] disturbance = [];
        for (int round = 0; round < Rounds; round++)
        {
            disturbance = Farthest(effects, direction);
            direction = Moved(effects, conversion, disturbance);
        }

        return (Vectors.Norm(direction), disturbance);
    }

    /// <summary>start + first order · disturbance.</summary>
    private static double[] Moved(OutputEffects effects, double[] start, double[] disturbance)
    {
        double[] outputs = [.. start];
        for (int output = 0; output < outputs.Length; output++)
        {
            outputs[output] += Vectors.Dot(effects.FirstOrder.Row(output), disturbance);
        }

        return outputs;
    }

    /// <summary>The derivatives of the outputs' component along a direction.</summary>
    private static double[] Gradient(OutputEffects effects, double[] direction)
    {
        double[] gradient = new double[effects.FirstOrder.Columns];
        for (int output = 0; output < direction.Length; output++)
        {
            Vectors.AddScaled(gradient, direction[output], effects.FirstOrder.Row(output));
        }

        return gradient;
    }

    /// <summary>The point of the unit ball and the unit cube whose first order goes farthest in a direction.</summary>
    private static double[] Farthest(OutputEffects effects, double[] direction)
    {
        double[] gradient = Gradient(effects, direction);
        double length = Vectors.Norm(gradient.AsSpan(0, effects.Ball));
        if (length > 0)
        {
            Vectors.Scale(gradient.AsSpan(0, effects.Ball), 1 / length);
        }

        for (int column = effects.Ball; column < gradient.Length; column++)
        {
            gradient[column] = gradient[column] < 0 ? -1 : 1;
        }

        return gradient;
    }

    /// <summary>Lays a disturbance out by step and input. <see cref="OutputEffects.FirstOrder"/> gives its order.</summary>
    private WorstDisturbance AsHint(int target, int step, OutputEffects effects, double[] disturbance)
    {
        var scales = program.Problem.InputScale;
        int[] disturbed = [.. scales.Index().Where(input => input.Item != 0).Select(input => input.Index)];
        var inputs = new List<ImmutableArray<double>>();
        for (int earlier = effects.FirstStep; earlier <= step; earlier++)
        {
            int firstColumn = effects.StateColumns + ((effects.LastStep - earlier) * disturbed.Length);
            double[] changes = new double[program.Problem.Network.InputSize];
            foreach (var (place, input) in disturbed.Index())
            {
                changes[input] = scales[input] * disturbance[firstColumn + place];
            }

            inputs.Add([.. changes]);
        }

        double[] state = new double[effects.StateColumns == 0 ? 0 : exactStateSize];
        for (int place = 0; place < effects.StateColumns; place++)
        {
            if (states[program.States[place].State].ExactState is { } exactState)
            {
                state[exactState] = program.StateScale * disturbance[place];
            }
        }

        var hint = new WorstDisturbance(target, effects.FirstStep, [.. inputs], [.. state]);
        return WithEffects(hint, effects, disturbance, disturbed);
    }

    /// <summary>
    /// An entry's effect is its part of the first order, projected onto the direction of the whole first order.
    /// </summary>
    private WorstDisturbance WithEffects(WorstDisturbance hint, OutputEffects effects, double[] disturbance, int[] disturbed)
    {
        double[] direction = Moved(effects, new double[effects.FirstOrder.Rows], disturbance);
        double length = Vectors.Norm(direction);
        if (length == 0)
        {
            return hint;
        }

        Vectors.Scale(direction, 1 / length);
        double[] gradient = Gradient(effects, direction);
        double ofState = Vectors.Dot(gradient.AsSpan(0, effects.StateColumns), disturbance.AsSpan(0, effects.StateColumns));
        double[] ofInputs = new double[program.Problem.Network.InputSize];
        for (int column = effects.StateColumns; column < gradient.Length; column++)
        {
            int input = disturbed[(column - effects.StateColumns) % disturbed.Length];
            ofInputs[input] += gradient[column] * disturbance[column];
        }

        return hint with { StateEffect = ofState, InputEffects = [.. ofInputs] };
    }
}
