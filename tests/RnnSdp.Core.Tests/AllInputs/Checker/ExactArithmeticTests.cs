using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Tests.AllInputs.Checker.ExactLmi;

namespace RnnSdp.Core.Tests.AllInputs.Checker;

/// <summary>Pushes the checker to the last double that it accepts, and asks exact arithmetic whether it was right.</summary>
public class ExactArithmeticTests
{
    [Fact]
    public void What_is_accepted_at_the_edge_satisfies_the_papers_LMI_exactly()
    {
        foreach (int seed in Cases.Seeds(32))
        {
            var random = new Random(seed);
            var cell = Cells.Random(seed, random.Next(1, 4), memory: 1.5, channels: random.Next(1, 3));
            cell = cell with { Wx = Rescaled(cell.Wx, random), Wout = Rescaled(cell.Wout, random) };
            var problem = new AllInputsProblem(cell.ToNetwork(), random.Next(1, 4))
            {
                Gain = seed % 2 == 0 ? Gain.LastStep : Gain.Sequence,
                InitialState = seed % 3 == 0 ? InitialState.Exact : InitialState.Perturbed,
                InputScale = [.. cell.Wx[0].Select((_, channel) => channel == 1 && seed % 32 >= 24 ? 0.0 : 1)],
            };
            var outcome = problem.Prove();

            // The initial state may have put the bound a little above √ρ.
            var solved = Assert.Single(outcome.Proof!.Lmis) with { Rho = Math.Pow(outcome.Bound!.Upper, 2) };
            Func<double, LmiProof>[] paths =
            [
                x => solved with { Rho = solved.Rho * x },
                x => solved with { Steps = [.. solved.Steps.Select(step => step.Select(m => m * x).ToArray())] },
            ];
            foreach (var path in paths)
            {
                double edge = Edge(x => problem.Check(path(x)).Bound?.Upper <= Rounding.SqrtUp(path(x).Rho));

                Assert.True(
                    Rational.IsSemidefinite(Slack(cell, problem, path(edge))), $"seed {seed} is accepted, but infeasible");
                Assert.False(
                    Rational.IsSemidefinite(Slack(cell, problem, path(edge * (1 - 1e-5)))), $"seed {seed} is not at the edge");
            }
        }
    }

    [Fact]
    public void A_nearly_singular_matrix_is_called_definite_only_if_it_is()
    {
        foreach (int seed in Cases.Seeds(60))
        {
            // A Gram matrix of low rank and wild scales, shifted until it is just accepted.
            var random = new Random(seed);
            int n = random.Next(2, 8);
            double[] scales = [.. Enumerable.Range(0, n).Select(_ => Math.Pow(10, random.Next(-100, 100) * (seed % 2)))];
            double[][] vectors = [.. scales.Select(scale =>
                Enumerable.Range(1, n - 1).Select(_ => scale * (random.NextDouble() - 0.5)).ToArray())];

            double edge = Edge(x => SchurComplement.UpperBound(Negated(x), n) is not null);

            var exact = new Rational[n, n];
            var accepted = Negated(edge);
            for (int i = 0; i < n * n; i++)
            {
                exact[i / n, i % n] = -accepted[i / n, i % n];
            }

            Assert.True(Rational.IsSemidefinite(exact), $"seed {seed}");
            Assert.InRange(edge, 0, 1e-10);

            Matrix Negated(double shift)
            {
                var h = new Matrix(n, n);
                for (int i = 0; i < n * n; i++)
                {
                    h[i / n, i % n] =
                        -vectors[i / n].Zip(vectors[i % n], (a, b) => a * b).Sum() * (i / n == i % n ? 1 + shift : 1);
                }

                return h;
            }
        }
    }

    [Fact]
    public void A_weight_known_only_within_an_interval_is_taken_at_its_worst()
    {
        var network = new Network(1, [], [], [new Interval(1, 1 + 1e-9) * Affine.Signal(0)]);
        var problem = new AllInputsProblem(network, 1);

        Assert.Null(problem.Check(new LmiProof(1, 1, 1 + 1.9e-9, [[]], null)).Bound);
        Assert.InRange(problem.Upper(), 1 + 1e-9, 1.001);
    }
}
