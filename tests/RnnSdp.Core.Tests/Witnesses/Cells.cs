using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.Tests.Witnesses;

/// <summary>Small networks, and what every witness must satisfy.</summary>
internal static class Cells
{
    public static Activation Identity { get; } = Activation.LeakyRelu(1);

    /// <summary>h' = φ(a·h + b·x + bias), y = c·h'.</summary>
    public static Network Scalar(Activation function, double a, double b, double bias = 0, double c = 1) =>
        new PlainCell(function, [[b]], [[a]], [bias], [[c]], [0]).ToNetwork();

    public static Network Plain(Random random, Activation function, int size, double recurrence = 1)
    {
        double[][] Matrix(int rows, int columns, double scale) =>
            [.. Enumerable.Range(0, rows).Select(_ => Numbers(random, columns, scale))];

        return new PlainCell(
            function, Matrix(size, 2, 1), Matrix(size, size, recurrence / Math.Sqrt(size)), Numbers(random, size, 0.5),
            Matrix(2, size, 1), [0.5, -1]).ToNetwork();
    }

    /// <summary>Two states and two inputs, through every kind of unit, to three outputs of which two share a softmax.</summary>
    public static Network Mixed(Random random, Activation function)
    {
        Affine Any(int count) => Affine.Combine(
            [.. Numbers(random, count, 0.8).Select(w => (Interval)w)],
            [.. Enumerable.Range(0, count).Select(Affine.Signal)]) + 0.1;

        Unit[] units =
        [
            new ActivationUnit(Activation.Sigmoid, Any(4)),
            new ActivationUnit(function, Any(4)),
            new ProductUnit(Affine.Signal(4), Any(6)),
            new ActivationUnit(Activation.Tanh, Any(7)),
            new BlendUnit(Affine.Signal(4), Affine.Signal(7), Affine.Signal(0)),
        ];
        return new Network(2, units, [Affine.Signal(8), Affine.Signal(7)], [Any(9), Any(9), Any(9)], [[0, 2]]);
    }

    public static Problem InBox(this Problem problem) => problem with
    {
        InputRange = [.. problem.InputRange.Select(_ => new Interval(-1, 1))],
        StateRange = [.. problem.StateRange.Select(_ => new Interval(-1, 1))],
    };

    /// <summary>Searches, and checks the witness against the network's own plain evaluation.</summary>
    public static WitnessResult Search(Problem problem, double[] fileState = null)
    {
        var result = WitnessSearch.Find(problem, fileState, TimeSpan.FromMinutes(5), TestContext.Current.CancellationToken);
        if (result.Best is { } best)
        {
            AssertReal(problem, best);
            Assert.Equal(best.Gain, result.Steps.Max(step => step.Gain));
        }

        return result;
    }

    public static void AssertReal(Problem problem, Witness witness)
    {
        var (a, b) = (witness.First, witness.Second);
        Assert.InRange(witness.Step, problem.Gain == Gain.LastStep ? problem.Horizon.Value : 1, problem.Horizon ?? int.MaxValue);
        foreach (var run in new[] { a, b })
        {
            Assert.True(Inside(run.InitialState, problem.StateRange) && run.Inputs.All(x => Inside(x, problem.InputRange)));
            Assert.Equal((witness.Step, witness.Step), (run.Inputs.Length, run.Outputs.Length));
        }

        double inState = a.InitialState.Zip(b.InitialState, (x, y) => (x - y) * (x - y)).Sum();
        double energy = inState + Energy(a.Inputs, b.Inputs, problem.InputScale);
        var counted = problem.Gain == Gain.Sequence ? .. : ^1..;
        var (first, second) = (problem.Network.Run(a.InitialState, a.Inputs), problem.Network.Run(b.InitialState, b.Inputs));
        double response = Energy(first[counted], second[counted], problem.OutputScale);
        Assert.True(witness.Gain <= Math.Sqrt(response / energy), $"{witness.Gain} is above {Math.Sqrt(response / energy)}");
        Assert.InRange(Energy(first[counted], a.Outputs[counted], problem.OutputScale), 0, 1e-3 * response);
        Assert.True(problem.InitialState == InitialState.Perturbed || inState == 0);
        Assert.Equal(inState / energy, witness.StateShare, 1e-9);
        Assert.Equal(1, witness.StateShare + witness.InputShares.Sum(), 1e-9);
    }

    private static double[] Numbers(Random random, int count, double scale) =>
        [.. Enumerable.Range(0, count).Select(_ => scale * ((2 * random.NextDouble()) - 1))];

    private static bool Inside(double[] values, IReadOnlyList<Interval> ranges) =>
        values.Length == ranges.Count && values.Zip(ranges).All(pair => pair.Second.Contains(pair.First));

    private static double Energy(double[][] a, double[][] b, IReadOnlyList<double> scales) =>
        a.Zip(b, (x, y) => x.Select((value, i) => Math.Pow((value - y[i]) / scales[i], 2)).Sum()).Sum();
}
