using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses.AllInputs;
using static RnnSdp.Core.Tests.Cells;
using static RnnSdp.Core.Tests.Witnesses.CheckedSearch;

namespace RnnSdp.Core.Tests.Witnesses;

public class WitnessSearchTests
{
    [Theory]
    [InlineData(0.9, 1, InitialState.Perturbed)]
    [InlineData(0.9, 7, InitialState.Exact)]
    [InlineData(0.5, 1_000_000, InitialState.Perturbed)]
    [InlineData(0.99, 5_000, InitialState.Exact)]
    [InlineData(1.0, 3_000, InitialState.Perturbed)]
    [InlineData(-1.1, 200, InitialState.Perturbed)]
    public void A_linear_cell_gets_just_under_its_closed_form(double a, int horizon, InitialState state)
    {
        var problem = new AllInputsProblem(Scalar(Identity, a, 2, 0.3), horizon) { Gain = Gain.LastStep, InitialState = state };
        double fromState = state == InitialState.Exact ? 0 : Math.Pow(a, 2 * horizon);
        double truth = Math.Sqrt(fromState + Enumerable.Range(0, horizon).Sum(k => 4 * Math.Pow(a, 2 * k)));

        Assert.InRange(Search(problem).Best.Gain, 0.999 * truth, truth);
    }

    [Fact]
    public void The_sequence_gain_for_all_time_nears_the_peak_of_the_frequency_response()
    {
        var problem =
            new AllInputsProblem(Scalar(Identity, -0.8, 1), null) { Gain = Gain.Sequence, InitialState = InitialState.Exact };

        Assert.InRange(Search(problem).Best.Gain, 0.99 * 5, 5);
    }

    [Fact]
    public void An_undisturbed_input_that_no_unit_reads_does_not_stop_the_search()
    {
        var unit = new ActivationUnit(Activation.Tanh, Affine.Signal(0));
        var network = new Network(2, [unit], [], [Affine.Signal(1) + Affine.Signal(2)]);

        var problem = new AllInputsProblem(network, 1) { InputScale = [1, 0] };

        var witness = Search(problem).Best;

        Assert.InRange(witness.Gain, 0.999, 1);
    }

    [Fact]
    public void Scales_weigh_the_channels_and_the_shares_show_it()
    {
        var sum = new Network(2, [], [], [Affine.Signal(0) + Affine.Signal(1)]);

        var witness = Search(new AllInputsProblem(sum, 1) { InputScale = [3, 4], OutputScale = [10] }).Best;

        Assert.InRange(witness.Gain, 0.49999, 0.5);
        Assert.Equal(0.36, witness.InputShares[0], 1e-3);
    }

    [Fact]
    public void The_worst_step_is_found_between_the_lengths_tried_first()
    {
        // The state passes through two poles at 0.95, so its effect on the output swells before it fades.
        var cell = new PlainCell(Identity, [[0], [0]], [[0.95, 1], [0, 0.95]], [0, 0], [[1, 0]], [0]);
        var truths = Enumerable.Range(1, 99)
            .Select(t => (Step: t, Gain: Math.Pow(0.95, t - 1) * double.Hypot(0.95, t))).ToArray();

        var result = Search(new AllInputsProblem(cell.ToNetwork(), null));

        Assert.Equal(truths.MaxBy(truth => truth.Gain).Step, result.Best.Step);
        Assert.True(result.Steps.Count > 10);
        Assert.All(result.Steps.Where(s => s.Step < 100), s => Assert.InRange(s.Gain / truths[s.Step - 1].Gain, 0.999, 1));
    }

    [Theory]
    [InlineData(double.NegativeInfinity, double.PositiveInfinity, 0)]
    [InlineData(1, 2, 1)]
    [InlineData(1.5, double.PositiveInfinity, 1.5)]
    [InlineData(double.NegativeInfinity, -3, -3)]
    [InlineData(-1e6, 1e9, 0)]
    [InlineData(0.1, 0.1000001, 0.1)]
    public void The_steepest_point_of_a_range_is_found(double lo, double hi, double steepest)
    {
        var problem = new AllInputsProblem(Scalar(Activation.Tanh, 0, 1), 3) { InputRange = [new(lo, hi)] };

        Assert.InRange(Search(problem).Best.Gain / Activation.Tanh.Slope(steepest), 0.98, 1);
    }

    [Fact]
    public void A_model_in_raw_units_is_searched_where_it_is_not_saturated()
    {
        var pascals = Scalar(Activation.Tanh, 0.5, 0.01, bias: -1013.25);

        Assert.InRange(Search(new AllInputsProblem(pascals, 1) { InitialState = InitialState.Exact }).Best.Gain, 0.0098, 0.01);
    }

    [Fact]
    public void A_narrow_piece_of_a_relu_network_is_found()
    {
        // Only where all twelve units are on, in a corner of the box, is the gain √12.
        Unit[] units = [.. Enumerable.Range(0, 12).Select(i => new ActivationUnit(Activation.Relu, Affine.Signal(i) + -0.9))];
        var sum = Enumerable.Range(12, 12).Select(Affine.Signal).Aggregate((a, b) => a + b);

        Assert.InRange(Search(new AllInputsProblem(new Network(12, units, [], [sum]), 1).InBox()).Best.Gain / Math.Sqrt(12), 0.999, 1);
    }

    [Fact]
    public void A_softmax_of_two_channels_has_a_gain_of_a_half()
    {
        var softmax = new Network(2, [], [], [Affine.Signal(0) + 3, Affine.Signal(1)], [[0, 1]]);

        Assert.InRange(Search(new AllInputsProblem(softmax, 1)).Best.Gain, 0.499, 0.5);
    }

    [Fact]
    public void Nothing_that_can_move_gives_no_witness()
    {
        var held =
            new AllInputsProblem(Scalar(Activation.Tanh, 0.5, 1), 5) { InputRange = [0.3], InitialState = InitialState.Exact };

        Assert.Null(Search(held).Best);
        Assert.Null(Search(new AllInputsProblem(Scalar(Activation.Tanh, 0.5, 1, c: 0), null)).Best);
        Assert.Null(Search(new AllInputsProblem(new Network(0, [], [], [Affine.Constant(1)]), 3)).Best);
    }

    [Fact]
    public void The_files_own_state_is_preferred_only_when_it_is_about_as_good()
    {
        var problem = new AllInputsProblem(Scalar(Activation.Tanh, 0.9, 0.1), 1) { InitialState = InitialState.Exact }.InBox();

        Assert.Equal([0.0625], Search(problem, [0.0625]).Best.First.InitialState);
        Assert.InRange(Search(problem, [1]).Best.Gain, 0.0999, 0.1);
        Assert.InRange(Search(problem, [double.NaN]).Best.Gain, 0.0999, 0.1);
    }

    [Fact]
    public void Runs_are_floats_and_the_same_every_time()
    {
        var problem = new AllInputsProblem(Plain(new Random(1), Activation.Tanh, 6), 300) { Gain = Gain.LastStep }.InBox();

        var (once, again) = (Search(problem).Best, Search(problem).Best);

        Assert.Equal(once.Gain, again.Gain);
        Assert.Equal(once.Second.Inputs, again.Second.Inputs);
        Assert.All(once.Second.Inputs.SelectMany(x => x).Concat(once.First.InitialState), x => Assert.Equal((float)x, x));
    }

    [Fact]
    public void Random_exploration_gives_real_runs_below_the_active_ones()
    {
        var problem = new AllInputsProblem(Plain(new Random(2), Activation.Tanh, 6), 20) { Gain = Gain.LastStep }.InBox();

        var sampled = RandomExploration.Find(problem, 2000, seed: 1, TestContext.Current.CancellationToken);

        AssertReal(problem, sampled);
        Assert.InRange(sampled.Gain / Search(problem).Best.Gain, 0.1, 0.8);
    }

    [Fact]
    public void No_time_still_gives_a_real_witness_and_cancellation_throws()
    {
        var problem = new AllInputsProblem(Plain(new Random(3), Activation.Tanh, 6), 100);

        AssertReal(problem, WitnessSearch.Find(problem, null, TimeSpan.Zero, CancellationToken.None).Best);
        Assert.Throws<OperationCanceledException>(
            () => WitnessSearch.Find(problem, null, TimeSpan.MaxValue, new(canceled: true)));
    }

    [Fact]
    public void Every_kind_of_unit_and_setting_gives_real_runs()
    {
        var random = new Random(4);
        Activation[] functions =
        [
            Activation.Tanh, Activation.Sigmoid, Activation.Relu, Activation.LeakyRelu(-1), Activation.Elu(2),
            Activation.Softplus, Activation.Softsign, Activation.Silu,
            Activation.Clip(-0.5, 1), Activation.Clip(0, double.PositiveInfinity),
        ];
        Interval[] ranges = [new(-1, 1), new(0, double.PositiveInfinity), Interval.Everything, 0.1, new(0.3, 0.7)];
        for (int i = 0; i < 30; i++)
        {
            var function = functions[i % functions.Length];
            var network = i % 3 == 0 ? Plain(random, function, 5, recurrence: 2) : Mixed(random, function);
            var problem = new AllInputsProblem(network, random.GetItems([1, 2, 9, 70], 1)[0]).InBox() with
            {
                Gain = (Gain)random.Next(3),
                InitialState = (InitialState)random.Next(2),
                InputScale = [0.5, 3],
                InputRange = [ranges[random.Next(2)], ranges[random.Next(ranges.Length)]],
            };

            Assert.NotNull(Search(problem).Best);
        }
    }
}
