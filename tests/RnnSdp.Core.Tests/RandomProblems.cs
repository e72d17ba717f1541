using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests;

/// <summary>Small seeded networks of every kind, with the defects that trained and untrained weights can have.</summary>
internal sealed class RandomProblems(int seed, bool isSteep = false)
{
    private static readonly Activation[] Activations =
    [
        Activation.Tanh, Activation.Tanh, Activation.Relu, Activation.Sigmoid, Activation.Softsign, Activation.Softplus,
        Activation.LeakyRelu(0.1), Activation.LeakyRelu(-1), Activation.Elu(1.5), Activation.Clip(-0.5, 2), Activation.Silu,
        Activation.Gelu, Activation.Mish,
    ];

    private static readonly Activation[] Steep =
    [
        Activation.Exp, Activation.Sin, Activation.Cos, Activation.Atan, Activation.Square, Activation.Log, Activation.TanhGelu,
        new PowerActivation(0.5), new PowerActivation(-1), new PowerActivation(3), new StairActivation(StairKind.Positive),
        new StairActivation(StairKind.Round),
    ];

    private readonly Random random = new(seed);
    private readonly List<Unit> units = [];
    private int firstUnit;

    public static AllInputsProblem Make(int seed) => new RandomProblems(seed).Problem();

    /// <summary>With a head of functions that jump or grow ever steeper, and often a softmax.</summary>
    public static AllInputsProblem MakeSteep(int seed) => new RandomProblems(seed, isSteep: true).Problem();

    /// <summary>The same problem under Peak. In one of three, a channel is the same in both runs.</summary>
    public static AllInputsProblem MakePeak(int seed)
    {
        var problem = seed % 3 == 0 ? MakeWithSharedChannels(seed) : Make(seed);
        var gain = problem.Gain == Gain.Sequence ? Gain.WorstStep : problem.Gain;
        return problem with { Disturbance = Disturbance.Peak, Gain = gain };
    }

    /// <summary>The same problem with a scale of 0 for one channel. Something is always left to disturb.</summary>
    public static AllInputsProblem MakeWithSharedChannels(int seed)
    {
        var maker = new RandomProblems(seed);
        var problem = maker.Problem();
        int shared = maker.random.Next(problem.Network.InputSize);
        double[] scales = [.. problem.InputScale.Select((scale, i) => i == shared ? 0 : scale)];
        return problem with
        {
            InputScale = scales,
            InitialState = scales.Max() > 0 ? problem.InitialState : InitialState.Perturbed,
        };
    }

    private AllInputsProblem Problem()
    {
        var network = Network();
        var gain = Pick(Gain.WorstStep, Gain.LastStep, Gain.Sequence);
        int? horizon = Pick<int?>(1, 2, 3, 7, 20, 150, gain == Gain.LastStep ? 1000 : null);
        var problem = new AllInputsProblem(network, horizon)
        {
            Gain = gain,
            InitialState = Pick(InitialState.Perturbed, InitialState.Exact),
            Enclosure = Pick(Enclosure.Zonotope, Enclosure.Interval),
        };
        if (random.Next(3) == 0)
        {
            problem = problem with { InputScale = Many(network.InputSize, Scale), OutputScale = Many(network.OutputSize, Scale) };
        }

        bool hasRanges = random.Next(2) == 0 || isSteep;
        return problem with
        {
            InputRange = hasRanges ? Many(network.InputSize, Range) : problem.InputRange,
            StateRange = hasRanges || network.IsGated ? Many(network.StateSize, Range) : problem.StateRange,
        };
    }

    private Network Network()
    {
        int n = Pick(1, 2, 3, 5, 9), m = Pick(1, 2, 3), p = Pick(1, 2, 4);
        string kind = Pick("plain", "plain", "plain", "linear", "stack", "gru", "lstm");
        int size = kind is "stack" or "lstm" ? 2 * n : n;
        firstUnit = size + m;
        Affine[] sources = [.. Enumerable.Range(0, firstUnit).Select(Affine.Signal)];
        Affine[] h = sources[..n], second = sources[n..size], x = sources[size..];
        double memory = Pick(0.1, 0.5, 0.9, 1.0, 2.0);
        Affine[] next = kind switch
        {
            "plain" => Activate(Pick(Activations), Cell(h, x)),
            "linear" => Cell(h, x),
            "stack" => Stack(Activate(Pick(Activations), Cell(h, x))),
            "gru" => Gru(),
            _ => Lstm(),
        };
        Affine[] last = kind == "stack" ? next[n..] : next[..n];
        last = random.Next(4) == 0 ? Activate(Pick(Activations), Dense(3, last, 1)) : last;
        last = isSteep ? [.. Dense(3, last, 0.5).Select(a => Add(new ActivationUnit(Pick(Steep), a + Pick(0, 3.0))))] : last;
        var outputs = Dense(p, random.Next(4) == 0 ? [.. last, .. x] : last, 1);
        return new Network(
            m, units, next, outputs, p > 1 && random.Next(isSteep ? 2 : 6) == 0 ? [isSteep && p > 2 ? [0, 1, 3] : [0, 1]] : []);

        Affine[] Cell(Affine[] state, Affine[] input) => [.. Dense(n, state, memory).Zip(Dense(n, input, 1), (a, b) => a + b)];

        Affine[] Gate() => Activate(Activation.Sigmoid, Cell(h, x));

        Affine[] Stack(Affine[] lower) => [.. lower, .. Activate(Pick(Activations), Cell(second, lower))];

        Affine[] Gru()
        {
            Affine[] update = Gate(), candidate = Activate(Activation.Tanh, Cell(Multiply(Gate(), h), x));
            return [.. Enumerable.Range(0, n).Select(i => Add(new BlendUnit(update[i], candidate[i], h[i])))];
        }

        Affine[] Lstm()
        {
            Affine[] c =
                [.. Multiply(Gate(), second).Zip(Multiply(Gate(), Activate(Activation.Tanh, Cell(h, x))), (a, b) => a + b)];
            return [.. Multiply(Gate(), Activate(Activation.Tanh, c)), .. c];
        }
    }

    private Affine[] Dense(int rows, Affine[] inputs, double gain)
    {
        string defect = Pick("none", "none", "none", "none", "none", "scaled", "rank one", "dead", "sparse", "zero", "bias");
        double[] shared = Many(inputs.Length, Normal);
        return Many(rows, () =>
        {
            double scale = gain / Math.Sqrt(inputs.Length) * defect switch
            {
                "scaled" => Math.Pow(10, Normal() * 2),
                "rank one" => Normal(),
                "dead" => random.Next(2),
                "zero" => 0,
                _ => 1,
            };
            Interval[] weights =
                [.. shared.Select(w =>
                    (Interval)(scale * (defect == "rank one" ? w : defect == "sparse" ? random.Next(2) * Normal() : Normal())))];
            return Affine.Combine(weights, inputs) + (Normal() * (defect == "bias" ? Pick(30, 1e3, 1e8) : 0.3));
        });
    }

    private Affine[] Activate(Activation function, Affine[] arguments) =>
        [.. arguments.Select(a => Add(new ActivationUnit(function, a)))];

    private Affine[] Multiply(Affine[] left, Affine[] right) => [.. left.Zip(right, (a, b) => Add(new ProductUnit(a, b)))];

    private Affine Add(Unit unit)
    {
        units.Add(unit);
        return Affine.Signal(firstUnit + units.Count - 1);
    }

    private double Scale() => Math.Pow(10, 1.5 * Normal());

    private Interval Range() =>
        Pick<Interval>(new(-1, 1), new(-1, 1), new(-1, 1), new(0, 5), new(0.25, 0.3), new(-100, 100), 0.5);

    private double Normal() => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    private T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];

    private static T[] Many<T>(int count, Func<T> make) => [.. Enumerable.Range(0, count).Select(_ => make())];
}
