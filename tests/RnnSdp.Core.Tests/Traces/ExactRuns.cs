using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Runs a network of piecewise linear functions, products and blends in exact arithmetic.</summary>
internal static class ExactRuns
{
    /// <summary>
    /// The outputs of a step. Each weight is the lower end of its interval, which is one of the networks that it stands for.
    /// </summary>
    /// <param name="run">The run.</param>
    /// <param name="last">The step.</param>
    /// <param name="offsets">What is added to the initial state, and then to each input of each step.</param>
    public static Rational[] Outputs(RecordedRun run, int last, Rational[] offsets)
    {
        var network = run.Problem.Network;
        var signals = new Rational[network.SignalCount];
        for (int state = 0; state < network.StateSize; state++)
        {
            signals[state] = run.Start[state].Lo + offsets[state];
        }

        for (int step = 0; ; step++)
        {
            for (int input = 0; input < network.InputSize; input++)
            {
                int entry = network.StateSize + (step * network.InputSize) + input;
                signals[network.StateSize + input] = run.Input(step)[input] + offsets[entry];
            }

            foreach (var (index, unit) in network.Units.Index())
            {
                signals[network.FirstUnit + index] = ValueOf(unit, signals);
            }

            if (step == last)
            {
                return [.. network.Outputs.Select(map => ValueOf(map, signals))];
            }

            network.NextState.Select(map => ValueOf(map, signals)).ToArray().CopyTo(signals, 0);
        }
    }

    public static Rational ValueOf(Activation function, Rational x) => function switch
    {
        LeakyReluActivation rectifier => x.Sign >= 0 ? x : rectifier.Alpha * x,
        ClipActivation clip => (x - clip.Lo).Sign < 0 ? clip.Lo : (x - clip.Hi).Sign > 0 ? clip.Hi : x,
        PowerActivation { Exponent: 2 } => x * x,
        PowerActivation { Exponent: -1 } => 1 / x,
        SoftsignActivation => x / (1 + (x.Sign * x)),
        _ => throw new NotSupportedException(function.Name),
    };

    private static Rational ValueOf(Unit unit, Rational[] signals)
    {
        Rational[] operands = [.. unit.Operands.Select(map => ValueOf(map, signals))];
        return unit switch
        {
            ActivationUnit activation => ValueOf(activation.Function, operands[0]),
            ProductUnit => operands[0] * operands[1],
            BlendUnit => operands[1] + (operands[0] * (operands[2] - operands[1])),
            _ => throw new NotSupportedException(unit.GetType().Name),
        };
    }

    public static Rational ValueOf(Affine map, Rational[] signals)
    {
        Rational sum = map.Bias.Lo;
        for (int k = 0; k < map.Signals.Length; k++)
        {
            sum += map.Weights[k].Lo * signals[map.Signals[k]];
        }

        return sum;
    }
}
