using RnnSdp.Core.Networks;
using RnnSdp.Core.Proofs;
using RnnSdp.Core.Solving;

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

    public static Outcome Prove(this Problem problem, double tolerance = 1e-3) =>
        Certifier.Prove(problem, new SolverOptions { Tolerance = tolerance }, Token);

    public static double Upper(this Problem problem, double tolerance = 1e-3)
    {
        var outcome = problem.Prove(tolerance);
        Assert.Equal(StopReason.Converged, outcome.Stop);
        return outcome.Bound!.Upper;
    }

    public static CheckResult Check(this Problem problem, params ChainProof[] chains) =>
        Checker.Check(problem, new Proof(chains), Token);

    public static void AssertWithinTolerance(double optimum, double bound) => Assert.InRange(bound, optimum, optimum * 1.001);
}
