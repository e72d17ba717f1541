using System.Text.Json;
using System.Text.Json.Nodes;
using RnnSdp.Cli.Reports;
using RnnSdp.Onnx;

namespace RnnSdp.Tests;

public class CertifyTests : ToolTest
{
    [Fact]
    public void Without_a_threshold_every_step_is_measured_and_nothing_is_written()
    {
        var result = Json(0, "certify tank.onnx --horizon 10");

        Assert.Equal("measured", (string)result["verdict"]);
        Assert.InRange((double)result["upper"], Optimum * (1 - 1e-6), Optimum * 1.001);
        Assert.InRange((double)result["lower"], 0.98 * Attained, (double)result["upper"]);
        Assert.Equal(1, (int)result["worstStep"]);
        Assert.Equal(Enumerable.Range(1, 10), result["steps"].AsArray().Select(step => (int)step["step"]));
        Assert.Contains("Gain WorstStep, Horizon 10, InitialState Perturbed, InputRange Unbounded", Message(result));
        Assert.Single(Directory.GetFileSystemEntries(Files.Folder));
    }

    [Theory]
    [InlineData("0.92", "certified", "RNN0004", 0)]
    [InlineData("0.8", "undecided", "RNN0002", 1)]
    [InlineData("0.5", "refuted", "RNN0001", 1)]
    [InlineData("0.5 --severity warning", "refuted", "RNN0001", 0)]
    public void The_threshold_decides_the_verdict(string threshold, string verdict, string id, int code)
    {
        var result = Json(code, $"certify tank.onnx --horizon=10 --gain=last-step --max-lipschitz {threshold}");

        Assert.Equal(verdict, (string)result["verdict"]);
        Assert.Equal([id], IdsOf(result));
    }

    [Fact]
    public void The_reported_bound_passes_as_a_threshold_and_the_double_below_it_does_not()
    {
        double upper = (double)Json(0, "certify tank.onnx --horizon=3")["upper"];

        Json(0, FormattableString.Invariant($"certify tank.onnx --horizon=3 --max-lipschitz={upper:R}"));
        Json(1, FormattableString.Invariant($"certify tank.onnx --horizon=3 --max-lipschitz={Math.BitDecrement(upper):R}"));
    }

    [Theory]
    [InlineData("LastStep")]
    [InlineData("Sequence")]
    public void The_witness_file_replays_within_the_ranges_to_the_lower_bound(string gain)
    {
        var result = Json(
            1,
            $"certify tank.onnx --horizon=4 --gain={gain} --input-range -0.1:0.7 --input-scale 2;1;0.5 --output-scale 3 "
                + "--max-lipschitz=0");
        var file = Load("obj/rnnsdp/tank.witness.json");

        var network = OnnxReader.Read(Files["tank.onnx"], new(), TestContext.Current.CancellationToken).Network;
        var runs = file["runs"].AsArray().Select(
            run => (H: run["initialState"].Deserialize<double[]>(), X: run["inputs"].Deserialize<double[][]>())).ToArray();
        static double Energy(double[][] a, double[][] b, params double[] scale) =>
            a.Zip(b, (u, v) => u.Select((x, i) => Math.Pow((x - v[i]) / scale[i % scale.Length], 2)).Sum()).Sum();
        var counted = (bool)file["allOutputs"] ? Range.All : ^1..;
        double effect = Energy(network.Run(runs[0].H, runs[0].X)[counted], network.Run(runs[1].H, runs[1].X)[counted], 3);
        double state = Energy([runs[0].H], [runs[1].H], 1), cause = state + Energy(runs[0].X, runs[1].X, 2, 1, 0.5);

        Assert.InRange(Math.Sqrt(effect / cause) / (double)result["lower"], 1, 1.001);
        Assert.Equal(state / cause, (double)file["stateShare"], 1e-6);
        Assert.All(runs.SelectMany(run => run.X).SelectMany(row => row), x => Assert.InRange(x, -0.1, 0.7));
        Assert.True((bool)file["confirmed"]);
        Assert.Contains("The two runs are in obj/rnnsdp/tank.witness.json.", Message(result));
    }

    [Fact]
    public void The_witness_format_of_version_1_keeps_all_its_fields()
    {
        Json(0, "certify tank.onnx --horizon=3 --witness=w.json");

        var kept = JsonNode.Parse(File.ReadAllText(Repository.Asset("gate/rnn8.v1.witness.json")))!.AsObject();
        Assert.All(kept, field => Assert.Equal(field.Value.GetValueKind(), Load("w.json")[field.Key].GetValueKind()));
        Assert.Equal((string)kept["sha256"], (string)Load("w.json")["sha256"]);
    }

    [Fact]
    public void A_witness_that_disturbs_a_constant_state_names_Exact()
    {
        Files.Copy("forms/time-first.onnx");

        Assert.Matches(
            @"holds its initial state constant.*with InitialState Exact it is certified at 0\.\d+\.",
            UnhurriedRemedies("time-first.onnx", ("MaxLipschitz", "1"))[0]);
        Assert.DoesNotContain(
            "InitialState", Remedies(Json(1, "certify time-first.onnx --max-lipschitz=0.01 --initial-state=exact")));
        Assert.DoesNotContain("holds its initial", Message(Json(1, "certify tank.onnx --horizon=2 --max-lipschitz=1")));
    }

    [Fact]
    public void A_witness_with_large_inputs_points_to_InputRange_where_Exact_would_not_help() =>
        Assert.Matches(
            @"inputs of [\d.]+ If real ones are smaller, declare an InputRange\..* Report: page\.html$",
            Message(Json(1, "certify tank.onnx --horizon=10 --max-lipschitz=0.1 --report=page.html")));

    [Fact]
    public void A_bound_of_no_use_suggests_no_threshold()
    {
        Files.Copy("tank/gru8.onnx");

        string message = Message(Json(0, "certify gru8.onnx --horizon=50"));

        Assert.Matches("of no use.*may well be fine", message);
        Assert.DoesNotContain("--max-lipschitz", message);
    }

    [Fact]
    public void A_switch_that_may_flip_is_an_error_under_any_severity()
    {
        Files.Copy("forms/sign-after-head.onnx");

        var result = Json(2, "certify sign-after-head.onnx --horizon=3 --max-lipschitz=1 --severity=warning");

        Assert.Equal(["RNN0203"], IdsOf(result));
        Assert.Contains("Sign node 'y' may flip", Message(result));
    }

    [Fact]
    public void A_shortcut_never_costs_a_pass()
    {
        Files.Copy("tank/calmlstm8.onnx");
        const string Line = "certify calmlstm8.onnx --horizon=180 --input-range=-1:1 --cache=cache";

        double quick = (double)Json(0, Line)["upper"], best = (double)Json(0, $"{Line} --gain=last-step")["upper"];

        Assert.InRange(quick, 1.003 * best, 1.02 * best);
        Assert.Equal(
            "certified", (string)Json(0, FormattableString.Invariant($"{Line} --max-lipschitz={1.002 * best}"))["verdict"]);
    }

    [Fact]
    public void A_bound_that_grows_gets_the_longest_horizon_that_meets_the_threshold()
    {
        Files.Copy("tank/gru8.onnx");

        string message = string.Join(
            ' ', UnhurriedRemedies("gru8.onnx", ("Horizon", "12"), ("InputRange", "-1:1"), ("MaxLipschitz", "100")));

        Assert.Contains("The longest horizon that is proven to meet the threshold is 5.", message);
        Assert.Contains("Retrain with a penalty", message);
        Json(0, "certify gru8.onnx --horizon=5 --input-range=-1:1 --max-lipschitz=100");
        Json(1, "certify gru8.onnx --horizon=6 --input-range=-1:1 --max-lipschitz=100");
    }

    [Theory]
    [InlineData("5000", "RNN0005")]
    [InlineData("Unbounded", "RNN0006")]
    public void No_finite_bound_is_an_error_that_shows_the_growth_unless_a_witness_refutes(string horizon, string id)
    {
        Files.Copy("tank/gru8.onnx");

        var result = Json(2, $"certify gru8.onnx --horizon={horizon} --severity=warning");

        Assert.Null(result["upper"]);
        Assert.Equal(id, IdsOf(result)[^1]);
        Assert.Contains("no finite bound", Message(result));
        Assert.Equal(1, (int)result["curve"][0]["step"]);
        Assert.Equal("refuted", (string)Json(1, $"certify gru8.onnx --horizon={horizon} --max-lipschitz=0.1")["verdict"]);
    }

    [Theory]
    [InlineData("gate/frozen-state.onnx", "--horizon=3", "RNN0301")]
    [InlineData("gate/zero-clip.onnx", "--horizon=3", "RNN0302")]
    [InlineData("gate/window.onnx", "--horizon=3", "RNN0303")]
    [InlineData("gate/window.onnx", "--input-range=-1:1;0:2", "RNN0306")]
    [InlineData("forms/time-first.onnx", "--horizon=2", "RNN0304")]
    [InlineData("forms/cell-step.onnx", "--horizon=3 --input-range=-1:1 --state-range=-0.1:0.1", "RNN0305")]
    [InlineData("forms/cell-step.onnx", "--horizon=3 --state-range=-0.1:0.1", "RNN0307")]
    [InlineData("forms/float64.onnx", "--horizon=5", "RNN0205")]
    public void A_lint_comes_with_the_bound(string asset, string flags, string id)
    {
        Files.Copy(asset, "m.onnx");

        var result = Json(0, $"certify m.onnx {flags}");

        Assert.Contains(id, IdsOf(result));
        Assert.Equal("measured", (string)result["verdict"]);
    }

    [Theory]
    [InlineData("forms/cell-step.onnx", "--horizon=3 --input-range=-1:1")]
    [InlineData("forms/time-first.onnx", "--gain=sequence")]
    [InlineData("gate/dense.onnx", "--horizon=unbounded")]
    public void A_sound_use_draws_no_lint(string asset, string flags)
    {
        Files.Copy(asset, "m.onnx");

        Assert.Equal(["RNN0003"], IdsOf(Json(0, $"certify m.onnx {flags}")));
    }

    [Theory]
    [InlineData("certify tank.onnx", "RNN0103", "Horizon")]
    [InlineData("certify gone.onnx --horizon=2", "RNN0104", "gone.onnx")]
    [InlineData("certify tank.onnx --horizon=2 --max-lipshitz=1", "RNN0101", "--max-lipschitz?")]
    [InlineData("certify tank.onnx --horizon=2 --max-lipschitz=", "RNN0106", "needs a value")]
    [InlineData("certify tank.onnx --horizon=2 --horizon=3", "RNN0106", "twice")]
    [InlineData("certfy tank.onnx", "RNN0106", "certify?")]
    [InlineData("certify tank.onnx --horizon=unbounded --gain=laststep", "RNN0102", "LastStep")]
    [InlineData("certify window.onnx --horizon=unbounded", "RNN0102", "window")]
    [InlineData("certify window.onnx --input-scale=1,2", "RNN0102", "ambiguous")]
    [InlineData("certify tank.onnx --horizon=2 --input-range=0:1;0:1", "RNN0102", "3 channels")]
    [InlineData("certify tank.onnx --horizon=2 --certificate=./tank.onnx", "RNN0105", "tank.onnx")]
    [InlineData("certify tank.onnx --horizon=2 --certificate=tank.onnx/proof.json", "RNN0105", "cannot be written")]
    [InlineData("inspect truncated.onnx", "RNN0201", "truncated.onnx")]
    public void What_cannot_be_judged_is_still_one_JSON_object(string line, string id, string words)
    {
        Files.Copy("gate/window.onnx");
        Files.Copy("forms/truncated.onnx");

        var result = Json(2, line);

        Assert.Equal([id], IdsOf(result));
        Assert.Contains(words, Message(result));
        Assert.All(
            ["upper", "lower", "worstStep"], field => Assert.True(result.AsObject().ContainsKey(field) && result[field] is null));
        Assert.Empty(result["steps"].AsArray());
        Assert.Equal(File.ReadAllBytes(Repository.Asset("tank/rnn8.onnx")), File.ReadAllBytes(Files["tank.onnx"]));
    }

    [Fact]
    public void The_cache_gives_the_same_result_under_another_threshold()
    {
        const string Line = "certify tank.onnx --horizon=10 --gain=last-step --max-lipschitz=";
        string fresh = Json(1, Line + "0.8").ToJsonString();
        Json(0, Line + "2 --cache=kept");
        string entry = Assert.Single(Directory.GetFiles(Files["kept"]));
        var written = File.GetLastWriteTimeUtc(entry);

        Assert.Equal(fresh, Json(1, Line + "0.8 --cache=kept").ToJsonString());
        Assert.Equal(written, File.GetLastWriteTimeUtc(Assert.Single(Directory.GetFiles(Files["kept"]))));
    }
}
