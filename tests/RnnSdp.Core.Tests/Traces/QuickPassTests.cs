using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>The quick pass as a whole, against searched disturbances and against exact arithmetic.</summary>
public class QuickPassTests
{
    [Theory]
    [InlineData(false, 150, 0.8, 0.4)]
    [InlineData(true, 80, 0.4, 0.15)]
    public void No_disturbance_of_an_odd_network_exceeds_the_bound_of_its_step(
        bool isSteep, int count, double leastBounded, double leastTight)
    {
        int cases = 0, bounded = 0, tight = 0;
        foreach (int seed in Cases.Seeds(count))
        {
            var (run, radius) = RandomRuns.Make(seed, isSteep);
            run = run.Problem.Gain == Gain.Sequence ? run with { Problem = run.Problem with { Gain = Gain.WorstStep } } : run;
            var bound = RandomRuns.QuickPass(radius, run);
            cases++;
            if (double.IsFinite(bound.Upper(run)))
            {
                bounded++;
                tight += AssertHolds(run, radius, bound, seed) > 0.9 * bound.Upper(run) ? 1 : 0;
            }
        }

        Assert.True(
            bounded > leastBounded * cases && tight > leastTight * cases, $"{bounded} bounded and {tight} tight of {cases}");
    }

    /// <summary>The longer runs merge their old columns many times, and the longest drop old records too.</summary>
    [Fact]
    public void No_disturbance_of_a_stacked_network_exceeds_the_bound_at_any_radius_that_is_proven()
    {
        int cases = 0, tight = 0, failed = 0;
        foreach (int seed in Cases.Seeds(24))
        {
            var run = StackedNetworks.Run(seed, seed % 24 == 7 ? 4500 : new[] { 4, 30, 300 }[seed % 3]);
            double[] radii = run.Steps > 1000 ? [1e-4] : [1e-5, 1e-3, 4e-3, 0.016, 0.064, 0.25, 1, 4];
            cases++;
            foreach (double radius in radii)
            {
                var bound = RandomRuns.QuickPass(radius, run);
                if (!(bound.Upper(run) < 1e6))
                {
                    failed++;
                    break;
                }

                double attained = AssertHolds(run, radius, bound, seed);
                tight += radius == radii[0] && attained > 0.9 * bound.Upper(run) ? 1 : 0;
            }
        }

        Assert.True(tight > 0.8 * cases && failed > 0.4 * cases, $"{tight} tight and {failed} taken to failure of {cases}");
    }

    /// <summary>Any drift is sound, so a certificate may hold any.</summary>
    [Fact]
    public void The_bound_holds_in_exact_arithmetic_under_any_drift()
    {
        int compared = 0, tight = 0;
        foreach (int seed in Cases.Seeds(120))
        {
            var random = new Random(seed);
            var run = StackedNetworks.ExactRun(seed, seed % 20 == 0 ? 70 : random.Next(1, 4));
            double radius = random.GetItems([1e-30, 1e-13, 1e-7, 1e-3, 0.05], 1)[0];
            var proof = new QuickProof(Math.Pow(10, random.Next(-9, 1)));
            var bound = QuickChecker.Check(new RunSet([run]).ProgramOf(run), run, proof, radius, null, Cells.Token);
            if (!double.IsFinite(bound.Upper(run)))
            {
                continue;
            }

            var (offsets, squaredSize) = WorstDisturbance(run, radius);
            var recorded = ExactRuns.Outputs(run, run.Steps - 1, new Rational[offsets.Length]);
            var disturbed = ExactRuns.Outputs(run, run.Steps - 1, offsets);
            var squaredMove = recorded.Zip(disturbed, (a, b) => (a - b) * (a - b)).Aggregate((a, b) => a + b);
            var allowed = (Rational)bound.Gains[^1] * bound.Gains[^1] * squaredSize;

            Assert.True((allowed - squaredMove).Sign >= 0, $"seed {seed}");
            compared++;
            tight += (squaredMove - (0.98 * allowed)).Sign > 0 ? 1 : 0;
        }

        Assert.True(compared > 90 && tight > 30, $"{compared} compared and {tight} tight");
    }

    [Theory]
    [InlineData(0, 0.1)]
    [InlineData(-1, 0.1)]
    [InlineData(double.NaN, 0.1)]
    [InlineData(double.PositiveInfinity, 0.1)]
    [InlineData(1e-6, -0.1)]
    [InlineData(1e-6, double.NaN)]
    public void A_drift_or_radius_without_meaning_proves_nothing(double drift, double radius)
    {
        var run = StackedNetworks.Run(1, 3);

        Assert.Empty(QuickChecker.Check(new RunSet([run]).ProgramOf(run), run, new(drift), radius, null, Cells.Token).Gains);
    }

    [Fact]
    public void A_certificate_cannot_pass_a_step_s_gain_off_as_that_of_the_sequence()
    {
        var run = StackedNetworks.Run(1, 3);
        run = run with { Problem = run.Problem with { Gain = Gain.Sequence, Disturbance = Disturbance.Energy } };

        var outcome = new RunSet([run]).Check(new Dictionary<int, RunProof> { [0] = new QuickProof(1e-6) }, 1e-3, Cells.Token);

        Assert.Null(outcome.Bound);
    }

    /// <summary>The state's exact value is 1/3, and the floating-point run has lost it. Only a kink at 0.2 shows that.</summary>
    [Fact]
    public void A_kink_between_the_exact_run_and_its_rounding_counts()
    {
        var sum = Affine.Signal(0) + Affine.Signal(1);
        var kink = new ActivationUnit(Activation.Relu, Affine.Signal(0) + Affine.Signal(2) + -0.2);
        var problem = new TraceProblem(new(2, [kink], [sum], [Affine.Signal(3)]))
        {
            Gain = Gain.LastStep,
            InitialState = InitialState.Exact,
            InputScale = [0, 1],
        };
        var run = new RecordedRun(problem, [0], new[] { 1e17, 0, 1.0 / 3, 0, -1e17, 0, 0, 0 });

        Assert.True(RandomRuns.QuickPass(1e-6, run).Upper(run) >= 1);
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1e-12)]
    [InlineData(1e-7)]
    public void A_tiny_radius_gives_the_small_signal_gain(double radius)
    {
        foreach (int seed in Enumerable.Range(0, 12))
        {
            var run = StackedNetworks.Run(seed, 60);

            // With more than five outputs, the longest change under Peak is only known within the relaxation's gap.
            double gap = run.Problem is { Disturbance: Disturbance.Peak, Network.OutputSize: > 5 } ? 1.15 : 1.01;
            Assert.InRange(RandomRuns.QuickPass(radius, run).Upper(run) / RandomRuns.SmallSignalGains(run).Max(), 0.999, gap);
        }
    }

    [Fact]
    public void Each_cell_of_a_stack_is_a_layer_with_an_ellipsoid_of_its_own()
    {
        var runs = Enumerable.Range(0, 20).Select(seed => StackedNetworks.Run(seed, 2));

        int[] bodies = [.. runs.Select(run => new RunSet([run]).ProgramOf(run).BodyLayers)];

        Assert.All(bodies, layers => Assert.InRange(layers, 2, 3));
    }

    /// <summary>Returns the highest gain that was attained.</summary>
    private static double AssertHolds(RecordedRun run, double radius, RunBound bound, int seed)
    {
        var found = RandomRuns.Attacks(run, radius, seed, memory: 128).ToList();
        Assert.All(found, witness => Assert.True(witness.Gain <= bound.Gains[witness.Step - 1], $"seed {seed}, radius {radius}"));
        return found.Select(witness => witness.Gain).Append(0).Max();
    }

    /// <summary>
    /// About the worst disturbance for the last step, and the exact square of its size. Its direction is found at a size that
    /// doubles can follow, and it is then scaled to a little under the radius.
    /// </summary>
    private static (Rational[] Offsets, Rational SquaredSize) WorstDisturbance(RecordedRun run, double radius)
    {
        const double Visible = 0.01;
        var (problem, last) = (run.Problem, new RunStep(0, run.Steps - 1));
        var deadline = new Deadline(Timeout.InfiniteTimeSpan, Cells.Token);
        var ascent = new TraceSearchSpace(new([run]), last, Visible, deadline).CreateIteration([last], run.Steps);
        ascent.Ascend(Visible, 20, deadline);
        int lane = Enumerable.Range(0, LanePair.Pairs).MaxBy(each => ascent.Gains[each]);
        double[] moves = Array.ConvertAll(ascent.Best(lane, last).Offsets, move => move * 0.999 * radius / Visible);
        int states = problem.Network.StateSize;
        Rational Square(int entry)
        {
            double scale = entry < states ? 1 : problem.InputScale[(entry - states) % problem.Network.InputSize];
            return scale == 0 ? 0 : (Rational)moves[entry] * moves[entry] / scale / scale;
        }

        int ball = problem.Disturbance == Disturbance.Peak ? states : moves.Length;
        var size = Enumerable.Range(0, ball).Aggregate((Rational)0, (sum, entry) => sum + Square(entry));
        size = Enumerable.Range(ball, moves.Length - ball).Select(Square).Aggregate(size, (a, b) => (a - b).Sign > 0 ? a : b);
        return (Array.ConvertAll(moves, move => (Rational)move), size);
    }
}
