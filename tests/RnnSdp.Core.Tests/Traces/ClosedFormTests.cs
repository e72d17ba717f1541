using RnnSdp.Core.Networks;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Both bounds against gains that are known, for h′ = φ(h/2 + x₁ + 3·x₂) and y = h′.</summary>
public class ClosedFormTests
{
    [Theory]
    [InlineData(Gain.LastStep, Disturbance.Energy, InitialState.Exact, 3, 1.3125)]
    [InlineData(Gain.WorstStep, Disturbance.Energy, InitialState.Perturbed, 1, 1.25)]
    [InlineData(Gain.WorstStep, Disturbance.Peak, InitialState.Exact, 3, 1.75 * 1.75)]
    [InlineData(Gain.LastStep, Disturbance.Peak, InitialState.Perturbed, 2, 1.75 * 1.75)]
    [InlineData(Gain.WorstStep, Disturbance.Peak, InitialState.Exact, 3000, 4)]
    [InlineData(Gain.Sequence, Disturbance.Energy, InitialState.Exact, 2, 1.6403882)]
    public void A_linear_cell_gets_its_gain(Gain gain, Disturbance disturbance, InitialState start, int steps, double square)
    {
        var problem = Problem(Cells.Identity) with { Gain = gain, Disturbance = disturbance, InitialState = start };
        var run = new RecordedRun(problem, [0], Enumerable.Repeat(0.25, 2 * steps).ToArray());

        var witness = RandomRuns.FindWitness(0.1, run);

        Assert.InRange(RandomRuns.Prove(0.1, run).Bound.Upper / Math.Sqrt(square), 1, 1.02);
        Assert.InRange(witness.Gain / Math.Sqrt(square), 0.995, 1.0000001);
        Assert.InRange(witness.Size, 0.09, 0.1);
        Assert.Equal(0, witness.InputShares[1]);
    }

    [Theory]
    [InlineData(0.9, 0)]
    [InlineData(2, 0.5)]
    public void A_kink_counts_once_it_lies_within_the_radius(double radius, double gain)
    {
        var run = new RecordedRun(Problem(Activation.Relu) with { InitialState = InitialState.Exact }, [0], new[] { -1.0, 0 });

        Assert.InRange(RandomRuns.Prove(radius, run).Bound.Upper, gain, (1.2 * gain) + 1e-6);
    }

    [Theory]
    [InlineData(Disturbance.Energy, 1.15)]
    [InlineData(Disturbance.Peak, 2)]
    public void A_first_kink_may_come_after_thousands_of_steps(Disturbance disturbance, double gain)
    {
        var cell = Problem(Activation.Relu) with { InitialState = InitialState.Exact, Disturbance = disturbance };
        double[] inputs = [.. Enumerable.Range(0, 2 * 3000).Select(i => i < 2 * 2900 ? 1.0 : 0)];

        Assert.InRange(RandomRuns.Prove(0.01, new RecordedRun(cell, [0], inputs)).Bound.Upper, 0.999 * gain, 1.1 * gain);
    }

    [Fact]
    public void A_softmax_that_is_not_spelled_out_gets_no_bound()
    {
        var network = new Network(2, [], [], [Affine.Signal(0), Affine.Signal(1)], [[0, 1]]);
        var run = new RecordedRun(new(network), [], new double[2]);

        Assert.Throws<ArgumentException>(() => new RunSet([run]).SolverPlanOf(run));
        Assert.Throws<ArgumentException>(() => new RunSet([run]).ProgramOf(run));
    }

    [Fact]
    public void One_run_without_a_bound_leaves_none()
    {
        var square = new Network(
            1, [new ProductUnit(Affine.Signal(0), Affine.Signal(0))], [Affine.Signal(2) + Affine.Signal(1)], [Affine.Signal(0)]);
        var problem = new TraceProblem(square) { InitialState = InitialState.Exact };
        RecordedRun calm = new(problem, [0], new double[40]), wild = new(problem, [0], Enumerable.Repeat(1.0, 40).ToArray());

        var outcome = RandomRuns.Prove(0.01, calm, calm, wild, calm, wild);

        Assert.NotNull(RandomRuns.Prove(0.01, calm).Bound);
        Assert.Equal((StopReason.RadiusTooLarge, null, 2), (outcome.Stop, outcome.Bound, outcome.Breakdown.Value.Run));
    }

    private static TraceProblem Problem(Activation function) =>
        new(Cells.Of(function, [[1, 3]], [[0.5]], [[1]]).ToNetwork()) { InputScale = [1, 0] };
}
