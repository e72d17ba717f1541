using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Seeded stacks of cells, wide enough that each is a layer of its own, with skip connections and heads.</summary>
internal sealed class StackedNetworks
{
    private readonly Random random;
    private readonly bool isExact;
    private readonly List<Unit> units = [];
    private readonly List<Affine> nextState = [];
    private int firstUnit;

    private StackedNetworks(int seed, bool isExact) => (random, this.isExact) = (new(seed), isExact);

    /// <summary>A run of so many steps, under WorstStep or LastStep.</summary>
    public static RecordedRun Run(int seed, int steps) => new StackedNetworks(seed, isExact: false).Make(steps);

    /// <summary>The same with functions that rational numbers can follow, and with weights and biases that cancel.</summary>
    public static RecordedRun ExactRun(int seed, int steps) => new StackedNetworks(seed, isExact: true).Make(steps);

    private Activation Gate => isExact ? Activation.Clip(0, 1) : Activation.Sigmoid;

    private Activation Squash => isExact ? Activation.Clip(-1, 1) : Activation.Tanh;

    private RecordedRun Make(int steps)
    {
        string[] cells = isExact && steps > 8 ? ["plain", "delay"] : ["plain", "gru", "gru", "lstm", "lstm", "delay"];
        string[] kinds = random.GetItems(cells, isExact ? random.Next(1, 3) : random.Next(2, 4));
        int width = isExact ? 5 : random.Next(5, 9), inputSize = random.Next(1, 5);
        int stateSize = kinds.Sum(kind => kind == "lstm" ? 2 * width : width);
        firstUnit = stateSize + inputSize;
        Affine[] inputs = [.. Enumerable.Range(stateSize, inputSize).Select(Affine.Signal)];
        var below = inputs;
        foreach (string kind in kinds)
        {
            below = Layer(kind, width, random.Next(4) == 0 ? [.. below, .. inputs] : below);
        }

        var head = random.Next(3) == 0 ? Apply(Activation.LeakyRelu(0.25), Dense(width, below, 1)) : below;
        var network = new Network(inputSize, units, nextState, Dense(random.GetItems([1, 2, 3, 7], 1)[0], head, 1));
        var problem = new TraceProblem(network)
        {
            Gain = random.Next(3) == 0 ? Gain.LastStep : Gain.WorstStep,
            Disturbance = random.Next(3) == 0 ? Disturbance.Energy : Disturbance.Peak,
            InitialState = random.Next(3) == 0 ? InitialState.Perturbed : InitialState.Exact,
            InputScale =
                [.. Enumerable.Range(0, inputSize).Select(i => i > 0 && random.Next(5) == 0 ? 0 : 0.25 + random.NextDouble())],
        };
        Interval[] start = [.. Enumerable.Range(0, stateSize).Select(_ => (Interval)(0.3 * Uniform()))];
        return new(problem, [.. start], Enumerable.Range(0, steps * inputSize).Select(_ => Uniform()).ToArray());
    }

    private Affine[] Layer(string kind, int width, Affine[] x)
    {
        Affine[] h = [.. Enumerable.Range(nextState.Count, width).Select(Affine.Signal)];
        double memory = random.GetItems([0.3, 0.6, 0.9], 1)[0], slowness = random.GetItems([0.5, 0.5, 2.5], 1)[0];
        Affine[] Sum(Affine[] state) => [.. Dense(width, state, memory).Zip(Dense(width, x, 1), (a, b) => a + b)];
        Affine[] Gates(double bias) => Apply(Gate, [.. Sum(h).Select(sum => isExact ? (0.25 * sum) + 0.5 : sum + bias)]);
        switch (kind)
        {
            case "plain":
                nextState.AddRange(Apply(isExact ? Activation.LeakyRelu(0.5) : Squash, Sum(h)));
                return [.. nextState[^width..]];
            case "delay":
                nextState.AddRange([Dense(1, x, 1)[0], .. h[..^1]]);
                return h;
            case "gru":
                Affine[] update = Gates(slowness), candidate = Apply(Squash, Sum(Multiply(Gates(0), h)));
                nextState.AddRange(Enumerable.Range(0, width).Select(i => Add(new BlendUnit(update[i], candidate[i], h[i]))));
                return [.. nextState[^width..]];
            default:
                Affine[] c = [.. Enumerable.Range(nextState.Count + width, width).Select(Affine.Signal)];
                Affine[] next = [.. Multiply(Gates(slowness), c).Zip(Multiply(Gates(0), Apply(Squash, Sum(h))), (a, b) => a + b)];
                var output = Multiply(Gates(0), Apply(Squash, next));
                nextState.AddRange([.. output, .. next]);
                return output;
        }
    }

    private Affine[] Dense(int rows, Affine[] inputs, double gain)
    {
        var maps = new Affine[rows];
        for (int row = 0; row < rows; row++)
        {
            Interval[] weights = [.. inputs.Select(_ => (Interval)(1.7 * gain * Uniform() / Math.Sqrt(inputs.Length)))];
            maps[row] = Affine.Combine(weights, inputs) + (0.3 * Uniform());
            if (isExact && random.Next(12) == 0)
            {
                // Adding a huge number and taking it off again loses most digits of the floating-point run.
                double huge = Math.Pow(10, random.Next(3, 13));
                maps[row] = Apply(Activation.Relu, [maps[row] + huge])[0] + -huge;
            }
        }

        return maps;
    }

    private Affine[] Apply(Activation function, Affine[] arguments) =>
        [.. arguments.Select(a => Add(new ActivationUnit(function, a)))];

    private Affine[] Multiply(Affine[] left, Affine[] right) => [.. left.Zip(right, (a, b) => Add(new ProductUnit(a, b)))];

    private Affine Add(Unit unit)
    {
        units.Add(unit);
        return Affine.Signal(firstUnit + units.Count - 1);
    }

    private double Uniform() => (2 * random.NextDouble()) - 1;
}
