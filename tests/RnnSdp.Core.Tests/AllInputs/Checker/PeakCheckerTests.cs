using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using static RnnSdp.Core.Tests.AllInputs.Checker.ExactLmi;

namespace RnnSdp.Core.Tests.AllInputs.Checker;

public class PeakCheckerTests
{
    private static readonly AllInputsProblem ForEver =
        new(Cells.Random(2, 4, memory: 0.6).ToNetwork(), null) { Disturbance = Disturbance.Peak };

    [Fact]
    public void A_bound_that_is_accepted_at_the_edge_satisfies_the_LMI_exactly()
    {
        foreach (int seed in Cases.Seeds(24))
        {
            var random = new Random(seed);
            var cell = Cells.Random(seed, random.Next(1, 4), memory: 1.5, channels: random.Next(1, 3));
            cell = cell with { Wx = Rescaled(cell.Wx, random), Wout = Rescaled(cell.Wout, random) };
            var problem = new AllInputsProblem(cell.ToNetwork(), random.Next(1, 4))
            {
                Gain = Gain.LastStep,
                Disturbance = Disturbance.Peak,
                InitialState = seed % 3 == 0 ? InitialState.Exact : InitialState.Perturbed,
                InputScale = [.. cell.Wx[0].Select((_, channel) => channel == 1 ? seed % 2 * 0.3 : 1)],
            };
            var (outcome, terms) = (problem.Prove(), cell.Wh.Length);
            var solved = Assert.Single(outcome.Proof!.Lmis) with { Rho = Math.Pow(outcome.Bound!.Upper, 2) * (1 + 1e-12) };
            foreach (var path in new Func<double, LmiProof>[] { x => Scaled(1, x), x => Scaled(x, 1) })
            {
                double edge = Edge(x => problem.Check(path(x)).Bound?.Upper <= Math.Sqrt(path(x).Rho) * (1 + 1e-15));

                Rational upper = problem.Check(path(edge)).Bound!.Upper;
                var slack = Slack(cell, problem, path(edge) with { Rho = 0 });
                for (int i = 0; i < terms && problem.InitialState == InitialState.Perturbed; i++)
                {
                    slack[i, i] += upper * upper;
                }

                Assert.True(Rational.IsSemidefinite(slack), $"seed {seed} is accepted, but infeasible");
                Assert.True(((upper * upper) - InputWeights(path(edge).Steps, terms)).Sign >= 0, $"seed {seed} is below its sum");
                Assert.False(
                    Rational.IsSemidefinite(Slack(cell, problem, path(edge * (1 - 1e-5)))), $"seed {seed} is not at the edge");
            }

            LmiProof Scaled(double onTerms, double onWeights) => solved with
            {
                Rho = solved.Rho * onWeights,
                Steps = [.. solved.Steps.Select(row => row.Select((m, i) => m * (i < terms ? onTerms : onWeights)).ToArray())],
            };
        }
    }

    [Fact]
    public void A_loop_at_the_least_decay_that_is_accepted_shrinks_its_storage_exactly()
    {
        foreach (int seed in Cases.Seeds(12))
        {
            int n = 1 + (seed % 3);
            var cell = Cells.Random(seed, n, memory: 0.55);
            var problem = ForEver with { Network = cell.ToNetwork(), StateRange = [.. ForEver.StateRange.Take(n)] };
            var solved = LoopOf(problem);
            var loop = solved.Invariant!;

            double decay = loop.Decay * Edge(x => problem.Check(With(loop.Decay * x)).Bound is not null);

            Rational upper = problem.Check(With(decay)).Bound!.Steps[^1].Upper;
            var sum = InputWeights(solved.Steps, n) + (InputWeights([loop.Multipliers], n) / (1 - (Rational)decay));
            Assert.True(Rational.IsSemidefinite(Turn(decay)), $"seed {seed} is accepted, but infeasible");
            Assert.False(Rational.IsSemidefinite(Turn(decay * (1 - 1e-5))), $"seed {seed} is not at the edge");
            Assert.True(((upper * upper) - sum).Sign >= 0, $"seed {seed} is below its series");

            LmiProof With(double factor) => solved with { Invariant = loop with { Decay = factor } };

            Rational[,] Turn(double factor)
            {
                var slack = Slack(cell with { Wout = [] }, problem, new(1, 1, 0, [loop.Multipliers], null));
                for (int at = 0, next = slack.GetLength(0) - n; at < n * n; at++)
                {
                    slack[at / n, at % n] = (Rational)factor * loop.Storage[at / n][at % n];
                    slack[next + (at / n), next + (at % n)] -= loop.Storage[at / n][at % n];
                }

                return slack;
            }
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(-1)]
    [InlineData(double.NaN)]
    public void A_loop_must_shrink_by_its_decay(double decay)
    {
        var chain = LoopOf(ForEver);

        Assert.Contains("loop", ForEver.Check(chain with { Invariant = chain.Invariant! with { Decay = decay } }).Objection);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(null)]
    public void A_proof_serves_only_its_own_kind_of_disturbance(int? horizon)
    {
        var peak = ForEver with { Horizon = horizon };
        var energy = peak with { Disturbance = Disturbance.Energy };
        LmiProof[] peakChains = [.. peak.Prove().Proof!.Lmis];

        Assert.Contains("multipliers that this network needs", energy.Check(peakChains).Objection);
        Assert.Contains("multipliers that this network needs", peak.Check([.. energy.Prove().Proof!.Lmis]).Objection);
        Assert.Contains("sequence", (peak with { Gain = Gain.Sequence }).Check(peakChains).Objection);
    }

    [Fact]
    public void A_loop_under_energy_has_no_decay()
    {
        var energy = ForEver with { Disturbance = Disturbance.Energy };
        var chain = LoopOf(energy);

        Assert.Contains("decay", energy.Check(chain with { Invariant = chain.Invariant! with { Decay = 2 } }).Objection);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    public void An_input_that_nothing_reads_must_still_have_a_weight(double weight)
    {
        var problem = new AllInputsProblem(new Network(2, [], [], [Affine.Signal(0)]), 1) { Disturbance = Disturbance.Peak };

        Assert.Contains("weight", problem.Check(new LmiProof(1, 1, 4, [[4, weight]], null)).Objection);
    }

    [Fact]
    public void An_aim_below_the_weights_does_not_lower_the_bound()
    {
        var chain = LoopOf(ForEver);
        double upper = ForEver.Check(chain).Bound!.Steps[^1].Upper;

        Assert.All([0, 1e-3], aim => Assert.True(ForEver.Check(chain with { Rho = aim }).Bound!.Steps[^1].Upper >= upper));
    }

    [Fact]
    public void Weights_that_add_up_beyond_a_double_prove_nothing()
    {
        var problem = new AllInputsProblem(new Network(3, [], [], [Affine.Signal(0)]), 1) { Disturbance = Disturbance.Peak };

        Assert.Null(problem.Check(new LmiProof(1, 1, 4, [[4, double.MaxValue, double.MaxValue]], null)).Bound);
    }

    private static LmiProof LoopOf(AllInputsProblem problem) =>
        problem.Prove().Proof!.Lmis.First(chain => chain.Invariant is not null);
}
