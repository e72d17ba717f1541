using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Tests.AllInputs.Checker;

public class CheckerTests
{
    private static readonly AllInputsProblem Last = new(Cells.Random(1, 6).ToNetwork(), 10) { Gain = Gain.LastStep };

    private static readonly AllInputsProblem ForEver = new(Cells.Random(2, 4, memory: 0.6).ToNetwork(), null);

    [Theory]
    [InlineData(InitialState.Perturbed)]
    [InlineData(InitialState.Exact)]
    public void A_bound_just_under_the_optimum_is_never_proven(InitialState initialState)
    {
        var problem = Last with { InitialState = initialState };
        var outcome = problem.Prove(1e-6);
        var chain = Assert.Single(outcome.Proof!.Lmis);

        var result = problem.Check(chain with { Rho = Math.Pow(outcome.OptimumAtLeast * (1 - 1e-6), 2) });

        Assert.Equal(outcome.Bound!.Upper, problem.Check(chain).Bound!.Upper);
        Assert.True(result.Bound is null || result.Bound.Upper >= outcome.OptimumAtLeast);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-3)]
    [InlineData(1e6)]
    [InlineData(-1)]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    public void One_spoiled_multiplier_is_rejected(double factor)
    {
        var chain = Assert.Single(Last.Prove().Proof!.Lmis);
        chain.Steps[0][2] *= factor;

        Assert.Contains("multipliers do not hold", Last.Check(chain).Objection);
    }

    [Fact]
    public void A_malformed_chain_is_an_objection()
    {
        var chain = Assert.Single(Last.Prove().Proof!.Lmis);
        LmiProof[] malformed =
        [
            chain with { Rho = double.NaN }, chain with { Rho = -1 }, chain with { Rho = double.PositiveInfinity },
            chain with { First = 0 }, chain with { First = 11 }, chain with { Last = 11 }, chain with { Last = null },
            chain with { Steps = [] }, chain with { Steps = [.. chain.Steps.Skip(1), [1.0]] },
            chain with { Last = null, Invariant = new([[1.0]], chain.Steps[0], []) },
        ];

        Assert.All(malformed, bad => Assert.NotNull(Last.Check(bad).Objection));
        Assert.NotNull(Last.Check().Objection);
    }

    [Fact]
    public void A_proof_does_not_serve_stricter_assumptions()
    {
        var outcome = Last.Prove();
        LmiProof[] chains = [.. outcome.Proof!.Lmis];

        Assert.Contains("covers the horizon 1", (Last with { Gain = Gain.WorstStep }).Check(chains).Objection);
        Assert.Contains("covers the horizon 11", (Last with { Horizon = 11 }).Check(chains).Objection);
        Assert.NotNull((Last with { Gain = Gain.Sequence }).Check(chains).Objection);
        Assert.NotNull((Last with { InputScale = [2, 2] }).Check(chains).Objection);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-3)]
    [InlineData(-1)]
    [InlineData(1e9)]
    [InlineData(double.NaN)]
    public void A_loop_must_hold_what_follows_it_and_lead_back_into_itself(double factor)
    {
        var chain = ForEver.Prove().Proof!.Lmis.Single(c => c.Invariant is not null);
        double[][] storage = [.. chain.Invariant!.Storage.Select(row => row.Select(value => value * factor).ToArray())];

        Assert.NotNull(ForEver.Check(chain).Bound);
        Assert.Contains("loop", ForEver.Check(chain with { Invariant = chain.Invariant with { Storage = storage } }).Objection);
    }

    [Fact]
    public void A_loop_must_have_a_step_that_emits_the_output()
    {
        // Without one, the empty storage would prove a bound of zero.
        var chain = ForEver.Prove().Proof!.Lmis.Single(c => c.Invariant is not null);
        var empty = chain.Invariant! with { Storage = [.. chain.Invariant.Storage.Select(row => new double[row.Length])] };

        Assert.NotNull(ForEver.Check(chain with { Rho = 0, Steps = [], Invariant = empty }).Objection);
    }

    [Fact]
    public void The_network_that_defeats_coupled_multipliers_gets_its_true_constant_at_least()
    {
        // y = tanh(1 − x) − tanh(−1 − x), from Pauli et al., arXiv 2005.02929.
        var cell = new PlainCell(Activation.Tanh, [[-1], [-1]], [[0, 0], [0, 0]], [1, -1], [[1, -1]], [0]);

        Assert.InRange(new AllInputsProblem(cell.ToNetwork(), 1).Upper(), 0.9334, 1.001);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(1000)]
    public void A_run_may_enter_a_loop_at_any_step(int? horizon)
    {
        // The gain alternates: 0.806 at step 2, 1.605 at step 3, and 2.002 at step 1.
        var network = Cells.Of(Cells.Identity, [[0.1], [0]], [[0, 2], [0.4, 0]], [[1, 0]]).ToNetwork();

        var bound = new AllInputsProblem(network, horizon).Prove().Bound!;

        Cells.AssertWithinTolerance(Math.Sqrt(4.01), bound.Upper);
        for (int step = 1; step < 200; step++)
        {
            double truth = LinearGains.Of(new AllInputsProblem(network, step) { Gain = Gain.LastStep });
            Assert.True(bound.Steps.Single(b => b.First <= step && !(b.Last < step)).Upper >= truth, $"step {step}");
        }
    }
}
