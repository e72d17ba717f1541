using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Tests.AllInputs.Solver;

/// <summary>Networks for which the SDP is tight, and the answer known.</summary>
public class ClosedFormTests
{
    public static MatrixTheoryData<Gain, InitialState, double> LinearCases =>
        new(Enum.GetValues<Gain>(), Enum.GetValues<InitialState>(), [0.9, 2.2]);

    [Theory]
    [MemberData(nameof(LinearCases))]
    public void A_linear_network_gets_its_operator_norm(Gain gain, InitialState initialState, double memory)
    {
        var problem = new AllInputsProblem(Cells.Random(3, 5, memory, Cells.Identity).ToNetwork(), 12)
        {
            Gain = gain,
            InitialState = initialState,
            InputScale = [0.5, 3],
            OutputScale = [10, 0.2],
        };

        Cells.AssertWithinTolerance(LinearGains.Of(problem), problem.Upper());
    }

    [Theory]
    [MemberData(nameof(LinearCases))]
    public void A_channel_with_a_scale_of_zero_adds_nothing(Gain gain, InitialState initialState, double memory)
    {
        var problem = new AllInputsProblem(Cells.Random(3, 5, memory, Cells.Identity).ToNetwork(), 12)
        {
            Gain = gain,
            InitialState = initialState,
            InputScale = [0.5, 0],
        };

        Cells.AssertWithinTolerance(LinearGains.Of(problem), problem.Upper());
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(-0.8)]
    public void One_unit_has_the_norms_of_its_linearisation_for_all_time(double pole)
    {
        foreach (var activation in new[] { Cells.Identity, Activation.Tanh })
        {
            var problem =
                new AllInputsProblem(Cells.Of(activation, [[2]], [[pole]], [[3]]).ToNetwork(), null) { InitialState = InitialState.Exact };

            Cells.AssertWithinTolerance(6 / Math.Sqrt(1 - (pole * pole)), problem.Upper());
            Cells.AssertWithinTolerance(6 / (1 - Math.Abs(pole)), (problem with { Gain = Gain.Sequence }).Upper());
        }
    }

    [Fact]
    public void The_initial_state_can_outweigh_all_inputs_for_all_time()
    {
        var problem =
            new AllInputsProblem(Cells.Of(Activation.Tanh, [[1e-6]], [[0.6]], [[1]]).ToNetwork(), null) { Gain = Gain.Sequence };

        Cells.AssertWithinTolerance(0.75, problem.Upper());
    }

    [Fact]
    public void A_product_has_the_gain_of_its_largest_factors()
    {
        var network = new Network(2, [new ProductUnit(Affine.Signal(0), Affine.Signal(1))], [], [Affine.Signal(2)]);
        var problem = new AllInputsProblem(network, 1);

        Cells.AssertWithinTolerance(5, (problem with { InputRange = [new(-3, 1), new(2, 4)] }).Upper());
        Assert.Equal(StopReason.NoFiniteBound, problem.Prove().Stop);
    }

    [Fact]
    public void A_softmax_of_two_logits_has_a_gain_of_one_half() =>
        Cells.AssertWithinTolerance(
            0.5, new AllInputsProblem(new Network(2, [], [], [Affine.Signal(0), Affine.Signal(1)], [[0, 1]]), 1).Upper());

    [Fact]
    public void An_output_that_nothing_reaches_has_a_gain_of_zero()
    {
        var deaf =
            new AllInputsProblem(Cells.Of(Activation.Tanh, [[0]], [[0.5]], [[1]]).ToNetwork(), 5) { InitialState = InitialState.Exact };
        var mute = new AllInputsProblem(Cells.Of(Activation.Tanh, [[1]], [[0.5]], [[0]]).ToNetwork(), 5);

        Assert.Equal((0, 0), (deaf.Upper(), mute.Upper()));
    }
}
