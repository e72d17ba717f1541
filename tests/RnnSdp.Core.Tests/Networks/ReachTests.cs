using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests.Networks;

public class ReachTests
{
    [Fact]
    public void Real_runs_stay_inside_the_enclosures_and_the_invariant_box()
    {
        foreach (int seed in Cases.Seeds(60))
        {
            var (problem, random) = (RandomProblems.Make(seed), new Random(seed));
            var network = problem.Network;
            var states = new Network(network.InputSize, network.Units, network.NextState, network.NextState);
            var (reach, invariant) = (new ReachableSet(problem, problem.StateRange), InvariantBoxes.InvariantBox(problem, Cells.Token));
            double[][][] runs = [.. Enumerable.Range(0, 10).Select(_ =>
                states.Run(Draw(problem.StateRange), [.. Enumerable.Range(0, 40).Select(_ => Draw(problem.InputRange))]))];
            for (int step = 0; step < 40; step++)
            {
                reach.Step();
                foreach (var (i, value) in runs.SelectMany(run => run[step].Index()).Where(x => Math.Abs(x.Item) < 1e100))
                {
                    // The runs themselves are rounded.
                    var noise = Interval.Around(0, 1e-7 * (1 + Math.Abs(value)));
                    Assert.True((reach.State[i] + noise).Contains(value)
                        && (invariant[i] + noise).Contains(value), $"seed {seed}");
                }
            }

            double[] Draw(IReadOnlyList<Interval> box) =>
                [.. box.Select(range => Math.Clamp(
                    random.Next(2) == 0 ? 200 * (random.NextDouble() - 0.5) : random.NextDouble(), range.Lo, range.Hi))];
        }
    }

    [Fact]
    public void Zonotopes_are_tighter_than_intervals_and_those_than_no_ranges()
    {
        var free = new AllInputsProblem(Cells.Random(1, 8).ToNetwork(), 20) { Gain = Gain.LastStep };
        var boxed = free with { InputRange = Box(2), StateRange = Box(8) };

        double zonotope = boxed.Upper(1e-5), interval = (boxed with { Enclosure = Enclosure.Interval }).Upper(1e-5);

        Assert.True(zonotope < interval && interval < free.Upper(1e-5), $"{zonotope}, {interval}");
    }

    [Fact]
    public void A_tanh_state_stays_in_the_unit_box_and_a_Relu_state_may_not()
    {
        Assert.True(InvariantBoxes.StaysInRange(Boxed(Activation.Tanh)));
        Assert.False(InvariantBoxes.StaysInRange(Boxed(Activation.Relu)));

        static AllInputsProblem Boxed(Activation activation) =>
            new(Cells.Of(activation, [[1]], [[0.5]], [[1]]).ToNetwork(), 5) { InputRange = Box(1), StateRange = Box(1) };
    }

    [Theory]
    [InlineData(400)]
    [InlineData(null)]
    public void A_slope_that_appears_only_late_is_not_missed(int? horizon)
    {
        // The state creeps up by 1 at each step, and the output wakes once it passes 300.
        var network = new Network(
            1,
            [new ActivationUnit(Activation.Relu, Affine.Signal(0) + -300)],
            [Affine.Signal(0) + Affine.Signal(1)],
            [Affine.Signal(2)]);
        var chain =
            new UnrolledLmi(new AllInputsProblem(network, horizon) { InputRange = [new(0, 1)], StateRange = [0] }, Cells.Token);
        int relu = chain.System.Terms.Single(term => term.Factors.Length > 0).Index;

        Assert.Equal(0, chain.Schedule.During(1, 100)[relu]);
        Assert.Equal(new Interval(0, 1), chain.Schedule.During(390, horizon)[relu]);
    }

    private static Interval[] Box(int size) => [.. Enumerable.Repeat(new Interval(-1, 1), size)];
}
