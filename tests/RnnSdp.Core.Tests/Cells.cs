using RnnSdp.Core.AllInputs;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests;

/// <summary>Small networks, and short ways to prove things about them.</summary>
internal static class Cells
{
    public static Activation Identity { get; } = Activation.LeakyRelu(1);

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public static PlainCell Of(Activation activation, double[][] wx, double[][] wh, double[][] wout) =>
        new(activation, wx, wh, new double[wh.Length], wout, new double[wout.Length]);

    /// <summary>A cell with uniform weights, whose W_h has a spectral norm of about <paramref name="memory"/>.</summary>
    public static PlainCell Random(int seed, int units, double memory = 0.9, Activation? activation = null, int channels = 2)
    {
        var random = new Random(seed);
        return Of(
            activation ?? Activation.Tanh, Block(units, channels, 1), Block(units, units, memory), Block(channels, units, 1));

        double[][] Block(int rows, int columns, double size) =>
        [
            .. Enumerable.Range(0, rows).Select(_ => Enumerable.Range(0, columns)
                .Select(_ => size * ((2 * random.NextDouble()) - 1) / Math.Sqrt(columns)).ToArray()),
        ];
    }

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

    public static AllInputsProblem InBox(this AllInputsProblem problem) => problem with
    {
        InputRange = [.. problem.InputRange.Select(_ => new Interval(-1, 1))],
        StateRange = [.. problem.StateRange.Select(_ => new Interval(-1, 1))],
    };

    public static AllInputsOutcome Prove(this AllInputsProblem problem, double tolerance = 1e-3) =>
        AllInputsProver.Prove(problem, new SolverOptions { Tolerance = tolerance }, Token);

    public static double Upper(this AllInputsProblem problem, double tolerance = 1e-3)
    {
        var outcome = problem.Prove(tolerance);
        Assert.Equal(StopReason.Converged, outcome.Stop);
        return outcome.Bound!.Upper;
    }

    public static CheckResult Check(this AllInputsProblem problem, params LmiProof[] chains) =>
        AllInputsChecker.Check(problem, new AllInputsProof(chains), Token);

    public static void AssertWithinTolerance(double optimum, double bound) => Assert.InRange(bound, optimum, optimum * 1.001);

    private static double[] Numbers(Random random, int count, double scale) =>
        [.. Enumerable.Range(0, count).Select(_ => scale * ((2 * random.NextDouble()) - 1))];
}
