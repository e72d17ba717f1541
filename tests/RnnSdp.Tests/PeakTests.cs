using System.Text.Json.Nodes;
using RnnSdp.Cli;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Tests;

/// <summary>A sustained error, over all inputs.</summary>
public class PeakTests : ToolTest
{
    /// <summary>From an exact initial state: CSDP's optimum at step 5, and a dual value at step 400.</summary>
    private const double AtFive = 1.98732, InTheEnd = 7.04006;

    private const string Peak = "certify tank.onnx --disturbance=peak";

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData("--horizon=5 --initial-state=exact --gain=last-step")]
    [InlineData("--horizon=unbounded --input-scale=0.1;0;2")]
    [InlineData("--horizon=unbounded --input-range=-1:1")]
    public void Check_proves_the_same_bound(string flags)
    {
        var solved = Json(0, $"{Peak} {flags} --certificate=proof.json");

        var result = Json(0, "check tank.onnx proof.json");

        Assert.Equal((double)solved["upper"], (double)result["upper"]);
        Assert.Equal((3, "Peak"), ((int)Load("proof.json")["version"], (string)result["assumptions"]["disturbance"]));
    }

    [Theory]
    [InlineData("rnn8.v2.peak.certificate.json", AtFive)]
    [InlineData("rnn8.v2.peak.unbounded.certificate.json", InTheEnd)]
    public void A_stored_certificate_holds(string asset, double optimum)
    {
        var result = RnnGate.Check(Files["tank.onnx"], Repository.Asset($"gate/{asset}"), null, Token);

        Assert.InRange(result.Upper.Value, optimum, optimum * 1.001);
    }

    [Theory]
    [InlineData("rnn8.v2.peak.certificate.json", "Energy")]
    [InlineData("rnn8.v2.peak.unbounded.certificate.json", "Energy")]
    [InlineData("rnn8.v1.certificate.json", "Peak")]
    [InlineData("rnn8.v1.unbounded.certificate.json", "Peak")]
    public void A_certificate_does_not_serve_the_other_disturbance_even_if_it_says_so(string asset, string other)
    {
        Files.Copy($"gate/{asset}", "proof.json");
        var edited = Load("proof.json");
        (edited["version"], edited["settings"]["disturbance"], edited["upper"]) = (2, other, 100);
        string words = ((string)edited["assumptions"]).Replace(", Disturbance Peak", "");
        edited["assumptions"] = other == "Peak" ? words.Replace(", InitialState", ", Disturbance Peak, InitialState") : words;
        Files.Write("edited.json", edited.ToJsonString());

        Assert.Equal(["RNN0402"], IdsOf(Json(1, $"check tank.onnx proof.json --disturbance={other}")));
        Assert.Contains("does not hold", Message(Json(1, "check tank.onnx edited.json")));
    }

    [Fact]
    public void A_witness_refutes_and_attains_its_gain_by_its_largest_entry()
    {
        var result = Json(1, $"{Peak} --horizon=30 --input-scale=1;0;0.5 --max-lipschitz=1 --witness=runs.json");

        var file = Load("runs.json");
        double[] Moves(Func<JsonNode, JsonNode> row) =>
            [.. row(file["runs"][0]).AsArray().Zip(row(file["runs"][1]).AsArray(), (a, b) => (double)b - (double)a)];
        double[][] inputs = [.. Enumerable.Range(0, (int)file["step"]).Select(step => Moves(run => run["inputs"][step]))];
        double size = inputs.Select(x => Math.Max(Math.Abs(x[0]), Math.Abs(x[2]) / 0.5))
            .Append(Norm(Moves(run => run["initialState"]))).Max();
        Assert.Equal(("refuted", "Peak"), ((string)result["verdict"], (string)file["disturbance"]));
        Assert.True((bool)file["confirmed"]);
        Assert.All(inputs, x => Assert.Equal(0, x[1]));
        Assert.InRange(Norm(Moves(run => run["outputs"].AsArray()[^1])) / size / (double)file["gain"], 1, 1.0001);

        static double Norm(double[] x) => Math.Sqrt(x.Sum(entry => entry * entry));
    }

    [Fact]
    public void The_example_in_the_guarantee_has_the_figures_that_it_gives()
    {
        const string Flags = "--horizon=unbounded --initial-state=exact --input-range=-1:1";

        var result = Json(0, $"{Peak} {Flags} --input-scale=0.004;0.004;0.01 --output-scale=0.05 --max-lipschitz=1");

        Assert.InRange((double)result["upper"], 0.72, 0.73);
        Assert.InRange((double)result["lower"], 0.30, 0.31);
    }

    [Fact]
    public void The_longest_horizon_under_the_threshold_is_advised() =>
        Assert.Contains(
            "meet the threshold is 5.", Remedies(Json(1, $"{Peak} --horizon=200 --initial-state=exact --max-lipschitz=2")));

    [Theory]
    [InlineData("dense.onnx")]
    [InlineData("window.onnx")]
    public void One_call_has_a_share_for_each_channel(string model)
    {
        var judgement = Gate.Judge(new(Repository.Asset($"gate/{model}"), Parse("Peak", "1")), Token);

        var shares = judgement.Result.BoundContributions;

        Assert.Equal(judgement.Question.Model.Inputs.Count, shares.Channels.Count(share => share > 0));
        Assert.Equal(1, shares.State + shares.Channels.Sum(), 1e-9);
        Assert.InRange(judgement.Result.Upper.Value / judgement.Result.Lower.Value, 1, 1.1);
    }

    [Fact]
    public void The_contributions_to_a_bound_outlast_the_cache_and_exist_only_under_peak()
    {
        var cache = new ResultCache(Files["cache"]);
        string Described(string disturbance)
        {
            var job = new Job(Files["tank.onnx"], Parse(disturbance, "1;0;0.1"));
            var judgement = Gate.Judge(job, Token, cache: cache);
            return judgement.Result.BoundContributions?.Describe(judgement.Question);
        }

        string solved = Described("Peak");

        Assert.Matches(@"^\d+% in x\[0\], \d+% in the initial state, \d+% in x\[2\]$", solved);
        Assert.Equal((solved, true), (Described("Peak"), cache.WasHit));
        Assert.Null(Described("Energy"));
    }

    private static Settings Parse(string disturbance, string scale) =>
        SettingsParser.Parse([("Horizon", "10"), ("Disturbance", disturbance), ("InputScale", scale)]);
}
