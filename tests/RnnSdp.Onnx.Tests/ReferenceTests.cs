using System.Globalization;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Tests;

/// <summary>Bounds for the tank models, against values that other solvers found.</summary>
public class ReferenceTests
{
    [Fact]
    public void Each_bound_is_within_the_tolerance_of_what_SDPA_finds_for_the_literal_LMI() =>
        Assert.All(Repository.Table("tank/reference.tsv"), row =>
        {
            double optimum = Number(row["sdp"]);

            double bound = LastStep(row, row["slopes"] == "interval" ? Enclosure.Interval : null);

            Assert.InRange(bound, optimum * (1 - 1e-6), optimum * 1.001);
        });

    [Fact]
    public void Zonotopes_reach_each_ceiling_and_stay_above_its_witness() =>
        Assert.All(Repository.Table("tank/ceilings.tsv"), row =>
            Assert.InRange(LastStep(row, Enclosure.Zonotope), Number(row["witness"]), 1.01 * Number(row["ceiling"])));

    [Theory]
    [InlineData("rnn4.onnx")]
    [InlineData("rnn8.onnx")]
    [InlineData("rnn16.onnx")]
    [InlineData("rnn32.onnx")]
    public void The_bound_for_all_time_is_that_of_300_steps(string model)
    {
        var problem = Pose(model, 300);

        Assert.InRange(Upper(problem with { Horizon = null }) / Upper(problem), 0.999, 1.01);
    }

    [Fact]
    public void Each_of_a_small_networks_first_steps_is_close_to_its_own_optimum()
    {
        var steps = Prove(Pose("rnn16.onnx", 100)).Steps;
        var rows = Repository.Table("tank/reference.tsv").Where(row => row["model"] == "rnn16.onnx" && row["slopes"] == "global");

        Assert.All(rows.Take(10), row =>
            Assert.InRange(steps.Last(run => run.First <= Number(row["step"])).Upper / Number(row["sdp"]), 1, 1.02));
    }

    private static double LastStep(Dictionary<string, string> row, Enclosure? enclosure)
    {
        var problem = Pose(row["model"], (int)Number(row["step"])) with { Gain = Gain.LastStep };
        return Upper(enclosure is { } kind
            ? problem with { Enclosure = kind, InputRange = Box(problem.InputRange), StateRange = Box(problem.StateRange) }
            : problem);

        static Interval[] Box(IReadOnlyList<Interval> ranges) => [.. ranges.Select(_ => new Interval(-1, 1))];
    }

    private static AllInputsProblem Pose(string model, int horizon) =>
        new(OnnxReader.Read(Repository.Asset($"tank/{model}"), new ReadOptions(), TestContext.Current.CancellationToken).Network,
            horizon);

    private static double Upper(AllInputsProblem problem) => Prove(problem).Upper;

    private static ProvenBound Prove(AllInputsProblem problem) =>
        AllInputsProver.Prove(problem, new SolverOptions(), TestContext.Current.CancellationToken).Bound!;

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
}
