using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RnnSdp.Tests;

/// <summary>
/// Bounds around recorded runs, through the tool. gru8 attains 0.45408 at row 17 of tank.csv, within a radius of 0.05.
/// </summary>
public class TraceTests : ToolTest
{
    private const string Gru = "certify gru8.onnx --traces=logs/*.csv";

    public TraceTests()
    {
        Files.Copy("tank/gru8.onnx");
        Files.Copy("traces/tank.csv", "logs/tank.csv");
    }

    [Fact]
    public void A_witness_within_the_radius_refutes_and_names_its_row()
    {
        var result = Json(1, $"{Gru} --radius=0.05 --max-lipschitz=0.45 --horizon=3 --report=page.html");

        Assert.Equal(["RNN0308", "RNN0001"], IdsOf(result));
        Assert.InRange((double)result["upper"], 0.45408, 0.47);
        Assert.Matches(
            @"0\.454 times at row 17 of logs/tank\.csv \(line 18\).*% in inflow1", Message(result));
        Assert.Equal((17, "Exact"), ((int)result["traces"][0]["worstRow"], (string)result["assumptions"]["initialState"]));
        Assert.Matches("(?s)Gain along the traces.*logs/tank.csv.*proven.*witnessed", File.ReadAllText(Files["page.html"]));
        AssertAttains(Load("obj/rnnsdp/gru8.witness.json"), 0.05);
    }

    [Fact]
    public void The_stored_witness_of_version_2_attains_its_gain() =>
        AssertAttains(JsonNode.Parse(File.ReadAllText(Repository.Asset("gate/gru8.v2.witness.json"))), 0.01);

    [Theory]
    [InlineData("", "RNN0107")]
    [InlineData("--radius=5 --max-lipschitz=0.6", "RNN0010")]
    [InlineData("--disturbance=peak --max-lipschitz=3.2", "RNN0107")]
    [InlineData("--gain=sequence --max-lipschitz=1.6", "RNN0107")]
    public void The_radius_that_is_advised_works(string flags, string id)
    {
        var result = Json(2, $"{Gru} {flags}".Trim());
        var advice = Regex.Match(Message(result), @"small-signal gain is \d.*at most ([\d.]+) is (--radius=[\d.]*\d)");

        Assert.Equal([id], IdsOf(result));
        string kept = Regex.Replace(flags, @" ?--(radius|max-lipschitz)=\S+", "");
        Json(0, $"{Gru} {advice.Groups[2]} --max-lipschitz={advice.Groups[1]} {kept}".Trim());
    }

    [Theory]
    [InlineData("certify gru8.onnx --traces=logs/*.csv;other/*.csv --radius=0.1", "RNN0104")]
    [InlineData("certify gru8.onnx --traces=logs --radius=0.1", "RNN0104")]
    [InlineData("certify gru8.onnx --traces=logs/**.csv --radius=0.1", "RNN0102")]
    [InlineData("certify gru8.onnx --horizon=2 --radius=0.1", "RNN0102")]
    [InlineData($"{Gru} --radius=0", "RNN0102")]
    [InlineData($"{Gru} --radius=0.1 --input-scale=0", "RNN0102")]
    [InlineData($"{Gru} --radius=0.1 --gain=sequence --disturbance=peak", "RNN0102")]
    [InlineData($"{Gru} --radius=0.1 --witness=logs/tank.csv", "RNN0105")]
    public void What_does_not_fit_is_refused(string line, string id) => Assert.Equal([id], IdsOf(Json(2, line)));

    /// <summary>The first is what release 0.2.0 proved, and the second lies within the 1% to which the bound is sought.</summary>
    [Theory]
    [InlineData("--traces=long.csv --radius=0.15", 0.4875)]
    [InlineData("--traces=short.csv --radius=0.01 --gain=sequence", 1.2995)]
    public void A_threshold_gets_the_tight_pass_that_it_needs(string flags, double threshold)
    {
        string[] rows = File.ReadAllLines(Files["logs/tank.csv"]);
        Files.Write("short.csv", string.Join('\n', rows[..21]));
        Files.Write("long.csv", string.Join('\n', [.. rows, .. Enumerable.Repeat("0,0,0", 3500)]));
        string line = $"certify gru8.onnx {flags} --cache=cache";

        Assert.True((double)Json(0, $"{line} --max-lipschitz=9")["upper"] > threshold);
        Assert.Equal("certified", (string)Json(0, $"{line} --max-lipschitz={threshold}")["verdict"]);
    }

    [Fact]
    public void Without_time_there_is_no_bound() =>
        Assert.Equal(["RNN0005"], IdsOf(Json(2, $"{Gru} --radius=0.05 --time-limit=1e-9 --max-lipschitz=9")));

    [Theory]
    [InlineData("float64")]
    [InlineData("cell-step")]
    [InlineData("loop")]
    public void Every_form_of_one_cell_gets_its_bound(string form)
    {
        const string Flags = "--traces=logs/tank.csv --radius=0.05 --input-scale=1;0;2";
        Files.Copy($"forms/{form}.onnx", "form.onnx");

        Assert.Equal(
            (double)Json(0, $"certify tank.onnx {Flags}")["upper"], (double)Json(0, $"certify form.onnx {Flags}")["upper"], 0.01);
    }

    [Theory]
    [InlineData("forms/cell-unrolled.onnx")]
    [InlineData("gate/window.onnx")]
    [InlineData("gate/dense.onnx")]
    public void Windows_and_rows_are_runs_of_their_own(string asset)
    {
        Files.Copy(asset, "form.onnx");
        var model = Json(0, "inspect form.onnx");
        string Table(int rows) => string.Concat(Enumerable.Range(0, rows).Select(row =>
            string.Join(',', Enumerable.Range(row, (int)model["inputSize"]).Select(i => $"0.{i % 7}")) + "\n"));
        Files.Write("a.txt", Table(23));
        Files.Write("b.txt", Table(20));

        var result = Json(0, "certify form.onnx --traces=*.txt --radius=0.001");

        int left = 23 % ((int?)model["fixedLength"] ?? 1);
        Assert.InRange((double)result["upper"] / (double)result["lower"], 1, 1.02);
        Assert.True((bool)result["witness"]["confirmed"]);
        Assert.Equal(left, (int)result["traces"][0]["rowsLeftOver"]);
        Assert.Equal(left > 0, result["diagnostics"].ToJsonString().Contains($"a.txt has {left} row", StringComparison.Ordinal));
    }

    [Fact]
    public void The_result_is_the_same_from_the_cache_and_on_one_core_until_a_value_changes()
    {
        Files.Write("logs/short.csv", "0.1,0.2,0.3\n0.3,0.2,0.1\n");
        string line = $"{Gru} --radius=0.05 --cache=cache", first = Json(0, line).ToJsonString();
        string[] words = [Path.Combine(AppContext.BaseDirectory, "RnnSdp.Cli.dll"), .. $"{Gru} --radius=0.05 --json".Split(' ')];

        Assert.Equal(first, Json(0, line).ToJsonString());
        Assert.Equal(first, JsonNode.Parse(Shell.Finish(Shell.Start(Files.Folder, words, ("DOTNET_PROCESSOR_COUNT", "1"))).Output)
            .ToJsonString());
        Files.Write("logs/short.csv", "0.1,0.2,0.3\n0.3,0.2,0.2\n");
        Assert.NotEqual(first, Json(0, line).ToJsonString());
    }

    [Theory]
    [InlineData("", "RNN0003")]
    [InlineData("--traces=renamed.csv", "RNN0003")]
    [InlineData("--traces=changed.csv", "RNN0402")]
    [InlineData("--traces=logs/*.csv;changed.csv", "RNN0402")]
    [InlineData("--input-range=-1:1", "RNN0402")]
    [InlineData("--radius=0.02", "RNN0402")]
    [InlineData("--disturbance=energy", "RNN0402")]
    [InlineData("--trace-columns=3;2;1", "RNN0402")]
    public void A_certificate_of_version_2_holds_for_its_traces_values_alone(string flags, string id)
    {
        string[] lines = File.ReadAllLines(Files["logs/tank.csv"])[..25];
        Files.Write("logs/tank.csv", string.Join('\n', lines));
        Files.Write("renamed.csv", string.Join("\r\n", lines).Replace(',', '\t'));
        Files.Write("changed.csv", string.Join('\n', lines) + "1");
        Files.Copy("gate/gru8.v2.certificate.json", "proof.json");

        Assert.Equal([id], IdsOf(Json(id == "RNN0003" ? 0 : 1, $"check gru8.onnx proof.json {flags}".Trim())));
    }

    [Fact]
    public void A_certificate_over_all_inputs_is_not_one_around_traces()
    {
        Files.Copy("gate/rnn8.v1.certificate.json", "proof.json");

        Assert.Equal(["RNN0402"], IdsOf(Json(1, "check tank.onnx proof.json --traces=logs/tank.csv --radius=0.1")));
    }

    [Fact]
    public void A_useless_bound_over_all_inputs_offers_traces_first() =>
        Assert.Matches("of no use.*--traces=", Message(Json(1, "certify gru8.onnx --horizon=20 --max-lipschitz=5")));

    [Fact]
    public void Files_whose_columns_stand_in_different_orders_need_TraceColumns()
    {
        Files.Write("two/a.csv", "flow,level,temp\n0.1,0.2,0.3\n");
        Files.Write("two/b.csv", "temp,level,flow\n0.3,0.2,0.1\n");
        const string Line = "certify gru8.onnx --traces=two/*.csv --radius=0.01";

        Assert.Contains("'temp' in another column than two/a.csv", Message(Json(2, Line)));
        var traces = Json(0, $"{Line} --trace-columns=flow;level;temp")["traces"];
        Assert.Equal((double)traces[0]["upper"], (double)traces[1]["upper"]);
    }

    [Fact]
    public void The_library_takes_traces_for_arrays_too()
    {
        var cell = new RnnWeights { Wx = new[,] { { 1.0 } }, Wh = new[,] { { 0.5 } }, Wout = new[,] { { 1.0 } } };
        var options = new GateOptions
        {
            Traces = [Files.Write("zeros.csv", "a,b\n9,0\n9,0\n")],
            TraceColumns = ["B"],
            Radius = 0.001,
            Disturbance = Disturbance.Peak,
        };

        Assert.InRange(RnnGate.CertifyWeights(cell, options, TestContext.Current.CancellationToken).Upper.Value, 1.5, 1.51);
    }

    private static void AssertAttains(JsonNode witness, double radius)
    {
        double[] Moves(Func<JsonNode, IEnumerable<JsonNode>> rows) =>
        [
            .. rows(witness["runs"][0]).SelectMany(row => row.AsArray())
                .Zip(rows(witness["runs"][1]).SelectMany(row => row.AsArray()), (a, b) => (double)b - (double)a),
        ];
        double[] cause = Moves(run => run["inputs"].AsArray()), effect = Moves(run => [run["outputs"].AsArray()[^1]]);
        double size = (string)witness["disturbance"] == "Peak" ? cause.Max(Math.Abs) : Math.Sqrt(cause.Sum(x => x * x));

        Assert.Equal((2, 0.4461), ((int)witness["version"], (double)witness["runs"][0]["inputs"][0][0]));
        Assert.InRange(size, radius / 2, radius);
        Assert.InRange(Math.Sqrt(effect.Sum(y => y * y)) / size / (double)witness["gain"], 1, 1.0001);
    }
}
