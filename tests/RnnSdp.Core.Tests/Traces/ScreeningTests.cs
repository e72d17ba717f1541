using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Small-signal gains, and the choices that rest on them and on counts.</summary>
public class ScreeningTests
{
    [Fact]
    public void Forward_mode_reverse_mode_and_finite_differences_agree_at_every_step()
    {
        foreach (int seed in Cases.Seeds(12))
        {
            var run = StackedNetworks.Run(seed, 90);
            var program = new RunSet([run]).ProgramOf(run);
            int[] steps = [.. Enumerable.Range(0, run.Steps).Where(run.Emits)];

            double[] forward = ForwardGains.Along(program, run, () => { }, Cells.Token);
            double[] reverse = ReverseGains.At(program, [.. steps.Select(step => (run, step))], Cells.Token);

            Assert.All(steps.Index(), step => Assert.Equal(reverse[step.Index], forward[step.Item], 0.02 * reverse[step.Index]));
            Assert.InRange(RandomRuns.FindWitness(1e-6, run).Gain / reverse.Max(), 0.97, 1.03);
        }
    }

    /// <summary>
    /// The state sums one input and subtracts the other, so it remembers far more steps than are kept one by one.
    /// </summary>
    [Theory]
    [InlineData(Disturbance.Peak, 3 * 9000)]
    [InlineData(Disturbance.Energy, 212.132034)]
    public void An_integrator_gets_the_gain_of_its_whole_past(Disturbance disturbance, double gain)
    {
        var sum = Affine.Signal(0) + Affine.Signal(1) + (-2 * Affine.Signal(2));
        var network = new Network(2, [], [sum], [sum]);
        var problem = new TraceProblem(network) { Disturbance = disturbance, InitialState = InitialState.Exact };
        var run = new RecordedRun(problem, [0], new double[2 * 9000]);

        Assert.Equal(gain, RandomRuns.SmallSignalGains(run)[^1], 1e-6 * gain);
        Assert.InRange(RandomRuns.QuickPass(0.1, run).Upper(run) / gain, 0.999999, 1.01);
    }

    [Theory]
    [InlineData(Gain.WorstStep)]
    [InlineData(Gain.LastStep)]
    [InlineData(Gain.Sequence)]
    public void The_most_sensitive_runs_are_proven_and_the_rest_are_measured(Gain gain)
    {
        var set = Squares(gain, [1, 7, 3, 9, 2, 8, 4]);
        var screening = RunWitnessSearch.ScreeningOf(set, 3, null);

        var outcome = new TraceProver(set, screening, 1e-6, RandomRuns.Ample).Prove(RandomRuns.Ample, Cells.Token);

        Assert.Equal([1, 3, 5], outcome.Runs.Keys);
        Assert.InRange(outcome.Bound.Upper, 18, 18.2);
        Assert.Equal(8, outcome.GainOfUnproven.Value, 1e-3);
        Assert.True(screening.Accepts([5, 1, 3], Cells.Token));
        Assert.All(
            new int[][] { [1, 3], [1, 3, 6], [1, 3, 3], [1, 3, 5, 6], [1, 3, 7] },
            runs => Assert.False(screening.Accepts(runs, Cells.Token)));
    }

    [Fact]
    public void A_run_through_a_pole_is_the_most_sensitive()
    {
        var inverse = new ActivationUnit(new PowerActivation(-1), Affine.Signal(0));
        var problem = new TraceProblem(new(1, [inverse], [], [Affine.Signal(1)]));
        var set = new RunSet([.. new[] { 0.001, 0, 1 }.Select(x => new RecordedRun(problem, [], new[] { x }))]);

        Assert.Equal([1], RunWitnessSearch.ScreeningOf(set, 1, null).Proven(Cells.Token));
    }

    /// <summary>Each radius is so large that the quick pass is the looser of the two, or fails.</summary>
    [Fact]
    public void A_threshold_that_the_tight_pass_meets_is_met()
    {
        int needed = 0;
        foreach (int seed in Cases.Seeds(16))
        {
            var run = StackedNetworks.Run(seed, 20);
            var (set, quick) = (new RunSet([run]), RandomRuns.QuickPass(0.03, run));
            double threshold = RandomRuns.TightPass(0.03, run).Upper(run);
            if (threshold < quick.Upper(run) && double.IsFinite(quick.Upper(run)))
            {
                var prover = new TraceProver(set, RunWitnessSearch.ScreeningOf(set, null, null), 0.03, RandomRuns.Ample);
                var earlier = set.Collect(new Dictionary<int, RunBound> { [0] = quick });

                Assert.Equal(threshold, prover.Tighten(earlier, threshold, RandomRuns.Ample, Cells.Token).Bound.Upper);
                needed++;
            }
            else if (double.IsFinite(threshold) && !double.IsFinite(quick.Upper(run)))
            {
                Assert.Equal(threshold, RandomRuns.Prove(0.03, run).Bound.Upper);
            }
        }

        Assert.True(needed > 3, $"{needed}");
    }

    [Fact]
    public void The_radius_that_is_suggested_works_for_every_run_and_not_only_the_first_that_is_tried()
    {
        var set = Squares(Gain.WorstStep, [1, 4, 4.5]);

        // The gain at the input x is 2x + radius.
        double radius = new RadiusSearch(set, [0, 1, 2], limit: 10, null, Cells.Token).Largest(0, double.PositiveInfinity).Value;

        Assert.InRange(radius, 0.8, 1);
    }

    [Fact]
    public void A_layer_that_is_too_wide_is_refused_without_a_pass()
    {
        const int Width = RunSet.MaxWidth + 1;
        Affine[] next =
            [.. Enumerable.Range(0, Width).Select(i => (0.5 * Affine.Signal((i + 1) % Width)) + Affine.Signal(Width))];
        var run = new RecordedRun(new(new(1, [], next, [next[0]])), [.. new Interval[Width]], new double[3]);

        var refusal = new SizeAndTimeCheck(new([run]), 1, Cells.Token).Refusal(RandomRuns.Ample);

        Assert.Equal(StopReason.TooLarge, refusal.Stop);
    }

    [Fact]
    public void The_first_failure_is_the_lowest_whatever_the_order_in_which_jobs_end()
    {
        int? first = Cores.FirstFailure(50, 1, job =>
        {
            Thread.Sleep(job == 7 ? 50 : 0);
            return job is not (7 or 8 or 30);
        });

        Assert.Equal(7, first);
        Assert.Throws<FormatException>(() => Cores.ForEach(5, 1, _ => throw new FormatException()));
    }

    /// <summary>Runs of one step of y = x², whose small-signal gain is 2x.</summary>
    private static RunSet Squares(Gain gain, double[] inputs)
    {
        var square = new ActivationUnit(Activation.Square, Affine.Signal(0));
        var problem = new TraceProblem(new(1, [square], [], [Affine.Signal(1)])) { Gain = gain };
        return new([.. inputs.Select(x => new RecordedRun(problem, [], new[] { x }))]);
    }
}
