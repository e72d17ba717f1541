using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RnnSdp.Tests;

/// <summary>
/// Stride, RunColumn and ProvenRuns. touchy takes windows of 10 rows, and has a gain of 3 only in the one that ends at the
/// zero in row 15 of slide.csv. units.csv has four units of 15 rows each.
/// </summary>
public class WholeLogTests : ToolTest
{
    private const string Touchy = "certify touchy.onnx --traces=slide.csv --radius=0.01 --disturbance=peak";
    private const string Window = "certify window10.onnx --radius=0.01";
    private const string Units = $"{Window} --traces=units.csv --trace-columns=pressure;speed";

    public WholeLogTests()
    {
        Array.ForEach(["touchy.onnx", "slide.csv", "units.csv", "tank.csv"], name => Files.Copy($"traces/{name}"));
        Files.Copy("gate/format2/window10.onnx");
    }

    [Theory]
    [InlineData("", 3, 0.0305)]
    [InlineData("--stride=10", 3, 0.0305)]
    [InlineData("--stride=5", 5, 3)]
    [InlineData("--stride=1", 21, 3)]
    [InlineData("--stride=1000", 1, 0.0305)]
    public void The_stride_decides_which_windows_are_runs_and_the_result_says_how_many(string flag, int runs, double gain)
    {
        var result = Json(0, $"{Touchy} {flag}".Trim());

        Assert.Equal(gain, (double)result["upper"], 0.01 * gain);
        var counts = result["runs"];
        Assert.Equal((runs, runs, 21), ((int)counts["count"], (int)counts["proven"], (int)counts["slidingWindows"]));
        Assert.Equal(runs < 21, result["diagnostics"].ToJsonString().Contains($"{runs} of 21 sliding", StringComparison.Ordinal));
        Assert.All(result["diagnostics"].AsArray(), diagnostic => Assert.Equal("info", (string)diagnostic["severity"]));
    }

    [Theory]
    [InlineData("", 0)]
    [InlineData("--max-lipschitz=3.1", 0)]
    [InlineData("--max-lipschitz=2", 1)]
    [InlineData("--max-lipschitz=3", 1)]
    public void Every_verdict_on_some_of_the_runs_says_so(string threshold, int code)
    {
        string line = $"{Touchy} --stride=1 --proven-runs=2 --cache=cache --report=page.html {threshold}".Trim();

        var result = Json(code, line);

        Assert.Matches(@"proven on 2 of 21 runs.* among the rest is 0\.0", Message(result));
        Assert.Contains("proven on 2 of 21 runs", File.ReadAllText(Files["page.html"]), StringComparison.Ordinal);
        Assert.Equal((15, 2), ((int)result["traces"][0]["worstRow"], (int)result["runs"]["proven"]));
        Assert.Equal(result.ToJsonString(), Json(code, line).ToJsonString());
    }

    [Fact]
    public void Each_of_the_settings_counts_in_the_cache_key()
    {
        string[] flags = ["", " --stride=1", " --stride=1 --run-column=unit", " --stride=1 --run-column=unit --proven-runs=5"];

        int[] proven = [.. flags.Select(flag => (int)Json(0, $"{Units} --cache=cache{flag}")["runs"]["proven"])];

        Assert.Equal([6, 51, 24, 5], proven);
    }

    [Theory]
    [InlineData("", "RNN0003")]
    [InlineData("--stride=2", "RNN0402")]
    [InlineData("--stride=None", "RNN0402")]
    [InlineData("--proven-runs=3", "RNN0402")]
    [InlineData("--proven-runs=All", "RNN0402")]
    [InlineData("--run-column=1", "RNN0003")]
    [InlineData("--run-column=None", "RNN0402")]
    public void A_certificate_fixes_the_runs_that_it_is_for(string flags, string id)
    {
        var made = Json(0, $"{Units} --run-column=unit --stride=1 --proven-runs=2 --certificate=proof.json");

        var result = Json(id == "RNN0003" ? 0 : 1, $"check window10.onnx proof.json {flags}".Trim());

        Assert.Equal(id, IdsOf(result)[^1]);
        Assert.True(id != "RNN0003" || made["runs"].ToJsonString() == result["runs"].ToJsonString());
    }

    [Theory]
    [InlineData("other", "not the most sensitive")]
    [InlineData("fewer", "not the most sensitive")]
    [InlineData("twice", "two proofs")]
    [InlineData("pass", "does not know")]
    public void A_certificate_cannot_choose_its_own_runs(string edit, string words)
    {
        Json(0, $"{Touchy} --stride=1 --proven-runs=2 --certificate=proof.json");
        var certificate = Load("proof.json");
        var runs = certificate["runs"].AsArray();
        var sensitive = runs.Single(run => (int)run["run"] == 6);
        _ = edit switch
        {
            "other" => sensitive["run"] = 21,
            "twice" => sensitive["run"] = (int)runs.Single(run => run != sensitive)["run"],
            "pass" => sensitive["pass"] = "none",
            _ => (JsonNode)runs.Remove(sensitive),
        };
        Files.Write("proof.json", certificate.ToJsonString());

        Assert.Contains(words, Message(Json(1, "check touchy.onnx proof.json")), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("unit,pressure,speed", "{0},{2},{3}", "unit")]
    [InlineData("pressure,speed,Unit", "{2},{3},pump {0}", "unit")]
    [InlineData("time,pressure,machine,speed", "{1},{2},\"A, {0}\",{3}", "3")]
    [InlineData("machine;time;pressure;speed", "M{0};{1};{2};{3}", "machine")]
    [InlineData("# no header", "{0} {2} {3}", "1")]
    public void The_run_column_may_hold_text_and_stand_anywhere(string header, string format, string column)
    {
        var rows = File.ReadLines(Files["units.csv"]).Skip(1).Select(line => string.Format(null, format, line.Split(',')));
        Files.Write("log.txt", string.Join('\n', [header, .. rows]));

        var result = Json(0, $"{Window} --traces=log.txt --run-column={column} --stride=1");

        Assert.Equal(24, (int)result["runs"]["count"]);
        Assert.Equal((double)Json(0, $"{Units} --run-column=unit --stride=1")["upper"], (double)result["upper"]);
    }

    [Fact]
    public void A_state_starts_afresh_where_the_run_column_changes()
    {
        string[] rows = File.ReadAllLines(Files["tank.csv"])[1..31];
        Files.Write("a.csv", string.Join('\n', rows[..12]));
        Files.Write("b.csv", string.Join('\n', rows[12..]));
        Files.Write("both.txt", string.Join('\n', rows.Select((row, i) => $"{row},{(i < 12 ? 5 : 2)}")));
        const string Line = "certify tank.onnx --radius=0.01 --gain=last-step";

        var joined = Json(0, $"{Line} --traces=both.txt --run-column=4");

        Assert.Equal(Json(0, $"{Line} --traces=a.csv;b.csv")["steps"].ToJsonString(), joined["steps"].ToJsonString());
    }

    [Fact]
    public void Rows_of_a_unit_that_is_shorter_than_a_window_are_named_as_left_over()
    {
        File.AppendAllText(Files["units.csv"], "5,1,0.1,0.2\n5,2,0.1,0.2\n");

        var result = Json(0, $"{Units} --run-column=unit --stride=1");

        Assert.Equal((24, 2), ((int)result["runs"]["count"], (int)result["traces"][0]["rowsLeftOver"]));
        Assert.Contains("2 rows left over", result["diagnostics"].ToJsonString(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("2,3,", ",3,", "missing")]
    [InlineData("2,3,", "2.0,3,", "one run or two")]
    public void A_run_column_that_could_be_read_in_two_ways_is_refused(string cells, string edited, string words)
    {
        Files.Write("units.csv", File.ReadAllText(Files["units.csv"]).Replace($"\n{cells}", $"\n{edited}"));

        Assert.Matches($"line 19, column 1: .*{words}", Message(Json(2, $"{Units} --run-column=unit")));
    }

    [Theory]
    [InlineData("certify tank.onnx --horizon=2 --stride=1", "RNN0102", "without Traces")]
    [InlineData("certify tank.onnx --horizon=2 --proven-runs=1", "RNN0102", "without Traces")]
    [InlineData("certify tank.onnx --horizon=2 --run-column=1", "RNN0102", "without Traces")]
    [InlineData("certify tank.onnx --traces=tank.csv --radius=0.1 --stride=1", "RNN0102", "InputShape")]
    [InlineData($"{Touchy} --stride=0", "RNN0102", "whole number")]
    [InlineData($"{Touchy} --proven-runs=1.5", "RNN0102", "whole number")]
    [InlineData($"{Units} --run-column=0", "RNN0102", "one column")]
    [InlineData($"{Units} --run-column=machine", "RNN0108", "Correct RunColumn")]
    [InlineData($"{Units} --run-column=cycle", "RNN0108", "one value of RunColumn")]
    public void What_does_not_fit_is_refused(string line, string id, string words)
    {
        var result = Json(2, line);

        Assert.Equal([id], IdsOf(result));
        Assert.Contains(words, Message(result), StringComparison.Ordinal);
    }

    [Fact]
    public void A_file_of_free_length_slides_once_its_window_is_declared() => Assert.Equal(
        191,
        (int)Json(0, "certify tank.onnx --traces=tank.csv --radius=0.01 --stride=1 --input-shape=x=1x10x3")["runs"]["count"]);

    [Fact]
    public void Work_that_cannot_finish_is_not_begun_and_the_count_that_is_suggested_is_proven()
    {
        Files.Copy("tank/rnn64.onnx");
        string[] rows = File.ReadAllLines(Files["tank.csv"])[1..];
        Files.Write("long.csv", string.Join('\n', Enumerable.Repeat(rows, 10).SelectMany(all => all)));
        const string Line =
            "certify rnn64.onnx --traces=long.csv --radius=0.001 --stride=1 --input-shape=x=1x150x3 --gain=last-step";

        var result = Json(2, $"{Line} --time-limit=5");

        var advice = Regex.Match(Message(result), @"1,851 runs takes about [\d,]+ s.*not begun.*(--proven-runs=(\d+)) fits");
        Assert.Equal(["RNN0005"], IdsOf(result));
        Assert.Equal(advice.Groups[2].Value, $"{Json(0, $"{Line} {advice.Groups[1]}")["runs"]["proven"]}");
    }

    [Fact]
    public void A_tiny_radius_gives_the_true_gain_of_a_model_that_divides_by_its_input()
    {
        Files.Copy("gate/format2/amplitude.onnx");
        Files.Copy("gate/format2/amplitude.csv");

        var result = Json(0, "certify amplitude.onnx --traces=amplitude.csv --radius=1e-7 --disturbance=peak");

        Assert.All(["upper", "lower", "tinyGain"], field => Assert.InRange((double)result[field], 44.6, 44.7));
    }

    /// <summary>As one window, this file had a witness of 4.7064 and a bound of 5.419.</summary>
    [Theory]
    [InlineData("worst-step")]
    [InlineData("last-step")]
    public void The_last_few_steps_that_a_file_outputs_count_together(string gain)
    {
        Files.Copy("gate/format2/last-three.onnx");
        Files.Copy("gate/format2/tank.csv", "short.csv");

        var result = Json(
            0, $"certify last-three.onnx --traces=short.csv --radius=0.01 --disturbance=peak --output-scale=1;1 --gain={gain}");

        Assert.InRange((double)result["lower"], 4.7, (double)result["upper"]);
        Assert.InRange((double)result["upper"], 4.7064, 5.419);
        Assert.True((bool)result["witness"]["confirmed"]);
    }

    /// <summary>
    /// Both passed as one window in release 0.2.0. The first takes a norm that is 0 at steps which the file does not output,
    /// which the quick pass can bound. The second's bound as a recurrence is 0.09177.
    /// </summary>
    [Theory]
    [InlineData("last-norms", 0.298, false)]
    [InlineData("last-layernorm", 0.0916, true)]
    public void Last_steps_that_do_not_pass_as_a_recurrence_are_tried_as_a_window(string model, double threshold, bool isWindow)
    {
        Files.Copy($"traces/{model}.onnx", "last.onnx");
        Files.Write("rise.csv", "0\n0\n0\n0.5\n1\n1.5\n2\n2\n2\n2\n");

        Json(0, $"certify last.onnx --traces=rise.csv --radius=0.01 --max-lipschitz={threshold} --certificate=proof.json");

        Assert.Equal(isWindow, (bool)Load("proof.json")["prefersWindow"]);
        Assert.Equal("certified", (string)Json(0, $"check last.onnx proof.json --max-lipschitz={threshold}")["verdict"]);
    }

    [Fact]
    public void A_run_that_is_shorter_than_the_last_steps_is_still_bounded()
    {
        Files.Copy("traces/last-free.onnx");
        Files.Write("runs.csv", "a,0.1\na,0.2\nb,0.3\nb,0.1\nb,0.5\nb,0.2\n");

        var result = Json(0, "certify last-free.onnx --traces=runs.csv --run-column=1 --radius=0.001");

        Assert.Equal(2, (int)result["runs"]["proven"]);
        Assert.InRange((double)result["upper"] / (double)result["lower"], 1, 1.01);
    }
}
