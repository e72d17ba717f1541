using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses.AllInputs;

namespace RnnSdp.Core.Tests.AllInputs.Solver;

public class SolverTests
{
    private static readonly AllInputsProblem Stable = new(Cells.Random(5, 12).ToNetwork(), 30);

    private static readonly AllInputsProblem Unstable = new(Cells.Random(5, 4, memory: 6).ToNetwork(), null);

    [Fact]
    public void No_witness_is_above_a_bound_on_random_problems() => CompareWithWitnesses(150, RandomProblems.Make);

    [Fact]
    public void No_witness_is_above_a_bound_under_peak() => CompareWithWitnesses(60, RandomProblems.MakePeak);

    [Fact]
    public void No_witness_is_above_a_bound_with_steep_functions() => CompareWithWitnesses(60, RandomProblems.MakeSteep, 30);

    [Fact]
    public void No_witness_is_above_a_bound_with_shared_channels() =>
        CompareWithWitnesses(50, RandomProblems.MakeWithSharedChannels);

    [Theory]
    [InlineData(0.1)]
    [InlineData(1e-3)]
    [InlineData(1e-7)]
    public void The_tolerance_is_met(double tolerance)
    {
        double optimum = Stable.Prove(1e-8).OptimumAtLeast;

        Assert.InRange(Stable.Upper(tolerance), optimum, optimum * (1 + tolerance));
    }

    [Theory]
    [InlineData(false, Disturbance.Energy)]
    [InlineData(true, Disturbance.Energy)]
    [InlineData(false, Disturbance.Peak)]
    [InlineData(true, Disturbance.Peak)]
    public void The_worst_step_is_the_largest_of_the_last_steps(bool hasRanges, Disturbance disturbance)
    {
        var problem = Stable with
        {
            Disturbance = disturbance,
            InputRange = hasRanges ? [new(0, 1), new(-1, 2)] : Stable.InputRange,
            StateRange =
            hasRanges ? Box : Stable.StateRange
        };
        double[] optima = [.. Enumerable.Range(1, 30)
            .Select(t => (problem with { Horizon = t, Gain = Gain.LastStep }).Prove(1e-6).OptimumAtLeast)];

        var bound = problem.Prove().Bound!;

        Cells.AssertWithinTolerance(optima.Max(), bound.Upper);
        Assert.All(bound.Steps, run => Assert.True(run.Upper >= optima[(run.First - 1)..run.Last!.Value].Max()));
    }

    [Theory]
    [InlineData(Gain.WorstStep, Disturbance.Energy)]
    [InlineData(Gain.LastStep, Disturbance.Energy)]
    [InlineData(Gain.WorstStep, Disturbance.Peak)]
    [InlineData(Gain.LastStep, Disturbance.Peak)]
    public void A_million_steps_take_a_proof_of_a_few_hundred(Gain gain, Disturbance disturbance)
    {
        var problem = Stable with { Gain = gain, Disturbance = disturbance };

        var outcome = (problem with { Horizon = AllInputsProblem.MaxHorizon }).Prove();

        Assert.InRange(outcome.Proof!.Lmis.Sum(chain => chain.Steps.Count), 1, 1000);
        Cells.AssertWithinTolerance((problem with { Horizon = 60 }).Prove(1e-6).OptimumAtLeast, outcome.Bound!.Upper);
    }

    [Theory]
    [InlineData(Disturbance.Energy)]
    [InlineData(Disturbance.Peak)]
    public void An_unstable_network_has_no_bound_for_all_time_but_shows_its_growth(Disturbance disturbance)
    {
        var outcome = (Unstable with { Disturbance = disturbance }).Prove();

        Assert.Equal((StopReason.NoBoundForAllTime, null), (outcome.Stop, outcome.Bound));
        Assert.True(outcome.Growth[^1].Upper > 100 * outcome.Growth[0].Upper, string.Join(' ', outcome.Growth));
    }

    [Fact]
    public void A_shortcut_is_crude_only_where_a_bound_is_slow_to_prove_and_meets_no_threshold()
    {
        var options = new SolverOptions { TakesShortcuts = true };
        var wide = new AllInputsProblem(Cells.Random(5, 512, memory: 3).ToNetwork(), 60);

        var outcome = AllInputsProver.Prove(wide, options, Cells.Token);

        Assert.Equal((StopReason.Hopeless, true), (outcome.Stop, outcome.TookShortcut));
        Assert.InRange(outcome.OptimumAtLeast, 1e6, outcome.Bound.Upper);
        Assert.NotNull(AllInputsProver.Prove(Unstable with { Horizon = 60 }, options, Cells.Token).Proof);
        var absurd = options with { Threshold = 1e100, TimeLimit = TimeSpan.FromSeconds(1), Grace = TimeSpan.Zero };
        Assert.NotEqual(StopReason.Hopeless, AllInputsProver.Prove(wide, absurd, Cells.Token).Stop);
    }

    [Fact]
    public void The_crude_bound_is_never_below_a_witness_and_exact_for_one_positive_chain()
    {
        int compared = 0;
        foreach (int seed in Cases.Seeds(90))
        {
            var problem = (seed % 3) switch
            {
                0 => RandomProblems.Make(seed),
                1 => RandomProblems.MakePeak(seed),
                _ => RandomProblems.MakeSteep(seed),
            };
            var witness = ActiveExploration.Find(problem, new Deadline(Timeout.InfiniteTimeSpan), effort: 0.02).Best;

            if (witness is not null && CrudeBound.Of(problem, Cells.Token) is { } bound)
            {
                Assert.True(witness.Gain <= bound.Upper, $"seed {seed}");
                compared++;
            }
        }

        Assert.True(compared >= 30, $"Only {compared} problems had both a witness and a bound.");

        var doubling = new AllInputsProblem(Cells.Scalar(Cells.Identity, 2, 1), 3) { Disturbance = Disturbance.Peak };
        Assert.InRange(CrudeBound.Of(doubling, Cells.Token).Upper, 15, 15.0001);
    }

    [Fact]
    public void A_delay_is_not_taken_for_an_explosion()
    {
        Affine[] next = [Affine.Signal(20), .. Enumerable.Range(0, 19).Select(Affine.Signal)];
        var delay =
            new AllInputsProblem(new(1, [], next, [next[^1] + (1e-3 * next[0])]), null) { InitialState = InitialState.Exact };

        Assert.InRange(delay.Upper(), 1, 1.01);
    }

    [Fact]
    public void Overflow_is_no_finite_bound() =>
        Assert.Equal(StopReason.NoFiniteBound, (Unstable with { Horizon = 100_000 }).Prove().Stop);

    [Theory]
    [InlineData(Gain.WorstStep, Disturbance.Energy)]
    [InlineData(Gain.Sequence, Disturbance.Energy)]
    [InlineData(Gain.WorstStep, Disturbance.Peak)]
    public void Without_time_there_is_still_a_proven_bound(Gain gain, Disturbance disturbance)
    {
        var problem = Stable with { Gain = gain, Disturbance = disturbance };

        var outcome = AllInputsProver.Prove(problem, new SolverOptions { TimeLimit = TimeSpan.Zero }, Cells.Token);

        Assert.Equal(StopReason.TimeLimit, outcome.Stop);
        Assert.Equal(outcome.Bound!.Upper, problem.Check([.. outcome.Proof!.Lmis]).Bound!.Upper);
        Assert.InRange(outcome.Bound.Upper / problem.Upper(), 0.999, 20);
    }

    [Fact]
    public void Cancellation_stops_a_solve_that_is_under_way()
    {
        using var source = new CancellationTokenSource();

        Assert.ThrowsAny<OperationCanceledException>(() =>
            AllInputsProver.Prove(Stable, new SolverOptions { Progress = _ => source.Cancel() }, source.Token));
    }

    [Fact]
    public void Two_solves_give_the_same_bits() => Assert.Equal(Stable.Prove().Bound!.Steps, Stable.Prove().Bound!.Steps);

    [Fact]
    public void A_sweep_allocates_nothing()
    {
        var chain = new UnrolledLmi(Stable, Cells.Token);
        var ascent =
            new DualAscent(chain.System, StageMatrix.Of(chain.System), SlopePath.Ending(chain, HorizonRange.Only(30), 30), 8);
        ascent.Sweep(1);
        long before = GC.GetAllocatedBytesForCurrentThread();

        ascent.Sweep(1.5);

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    private static Interval[] Box => [.. Enumerable.Repeat(new Interval(-1, 1), 12)];

    private static void CompareWithWitnesses(int count, Func<int, AllInputsProblem> make, int tightOneIn = 10)
    {
        int tight = 0, total = 0;
        foreach (int seed in Cases.Seeds(count))
        {
            var problem = make(seed);

            var outcome = AllInputsProver.Prove(problem, new SolverOptions { TimeLimit = TimeSpan.FromSeconds(2) }, Cells.Token);
            var witness = WitnessSearch.Find(problem, null, TimeSpan.FromSeconds(2), Cells.Token).Best;

            Assert.True(outcome.Stop != StopReason.Rejected, $"seed {seed}: {outcome.Detail}");
            Assert.False(witness?.Gain > outcome.Bound?.Upper, $"seed {seed}: {witness?.Gain} is above {outcome.Bound?.Upper}");
            Assert.False(outcome.OptimumAtLeast * (1 - 1e-9) > outcome.Bound?.Upper, $"seed {seed}: the dual is above the bound");
            (tight, total) = (tight + (witness?.Gain > 0.99 * outcome.Bound?.Upper ? 1 : 0), total + 1);
        }

        // The comparison means something only if witnesses often come close.
        Assert.True(tight > total / tightOneIn, $"{tight} of {total}");
    }
}
