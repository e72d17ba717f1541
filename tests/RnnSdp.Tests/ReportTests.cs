using System.Text.RegularExpressions;
using RnnSdp.Cli;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;

namespace RnnSdp.Tests;

public class ReportTests : ToolTest
{
    [Fact]
    public void The_summary_gives_the_bounds_and_assumptions_and_errors_go_to_standard_error()
    {
        var run = Run("certify tank.onnx --horizon 10 --max-lipschitz 1,1").With(1);

        Assert.Matches(
            @"^tank\.onnx: refuted\s+Upper bound +1\.17\d, proven, largest at step 1\s+Lower bound +1\.172, ", run.Output);
        Assert.Contains("Horizon 10", run.Output);
        Assert.StartsWith("rnnsdp: error RNN0001: tank.onnx amplifies", run.Errors);
    }

    [Fact]
    public void Help_names_every_setting_and_its_examples_parse()
    {
        string help = Run("certify --help").With(0).Output;

        Assert.All(Names.Settings, name => Assert.Contains($"--{Names.Kebab(name)}", help));
        string[] examples = help.Split("Examples:")[1].Split(
            '\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        Assert.NotEmpty(examples);
        Assert.All(examples, example => SettingsParser.Parse(Arguments.Parse(example.Split(' ')[1..]).Settings));
    }

    [Fact]
    public void Inspect_gives_the_sizes_and_the_weights()
    {
        var result = Json(0, "inspect tank.onnx");

        Assert.Equal((3, 8, 3), ((int)result["inputSize"], (int)result["stateSize"], (int)result["outputSize"]));
        var cell = result["weights"]["cells"][0];
        Assert.Equal((8, 3), (cell["W_x"].AsArray().Count, cell["W_x"][0].AsArray().Count));
        Assert.Equal((3, 8), (result["weights"]["W_out"].AsArray().Count, result["weights"]["W_out"][0].AsArray().Count));
        Assert.Contains("W_h (8 x 8)", Run("inspect tank.onnx").With(0).Output);
    }

    [Theory]
    [InlineData("tank.onnx", 1, "RNN0001")]
    [InlineData("gone#1.onnx", 2, "RNN0104")]
    public void Sarif_holds_each_finding_with_its_rule_and_place(string model, int code, string id)
    {
        Json(code, $"certify {model} --horizon=3 --max-lipschitz=1 --sarif=out/gate.sarif");

        var log = Load("out/gate.sarif");
        var result = Assert.Single(log["runs"][0]["results"].AsArray());
        Assert.Equal(("2.1.0", id, "error"), ((string)log["version"], (string)result["ruleId"], (string)result["level"]));
        Assert.Equal(id, (string)log["runs"][0]["tool"]["driver"]["rules"][(int)result["ruleIndex"]]["id"]);
        Assert.Equal(model.Replace("#", "%23"), (string)result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]);
    }

    [Theory]
    [InlineData("tank/rnn8.onnx", "--horizon=20 --gain=last-step")]
    [InlineData("tank/rnn8.onnx", "--horizon=unbounded")]
    [InlineData("tank/gru8.onnx", "--horizon=30")]
    [InlineData("gate/window.onnx", "--input-range=0:1")]
    public void The_page_is_self_contained_and_plots_bounds_and_runs(string asset, string flags)
    {
        Files.Copy(asset, "m.onnx");

        Json(1, $"certify m.onnx {flags} --max-lipschitz=0.01 --report=m.html");

        string page = File.ReadAllText(Files["m.html"]);
        Assert.All(
            ["refuted", "Assumptions", "The network as read", "Upper bound", "Lower bound", "threshold", "second run"],
            words => Assert.Contains(words, page));
        Assert.InRange(Regex.Count(page, "<svg"), 4, 7);
        Assert.DoesNotMatch(@"<script|src=|href=|url\(|@import|NaN|Infinity", page);
    }

    [Fact]
    public void The_page_opens_in_plain_words_and_shows_the_network_as_its_author_knows_it()
    {
        Files.Copy("tank/calmgru8.onnx");

        Json(0, "certify calmgru8.onnx --horizon=20 --input-range=-1:1 --report=m.html");

        string page = File.ReadAllText(Files["m.html"]);
        Assert.Matches(@"</h1>\s*<p class=""opening"">If the inputs and the initial state of calmgru8.onnx are disturbed", page);
        Assert.Contains("GRU, 8 units", page);
        Assert.Equal(1, Regex.Count(page, "<th>State</th>"));
    }

    [Theory]
    [InlineData("rnn8", 100)]
    [InlineData("gru8", 40)]
    public void Each_step_of_the_curve_is_about_as_tight_as_a_direct_run(string model, int horizon)
    {
        Files.Copy($"tank/{model}.onnx");

        var curve = Json(0, $"certify {model}.onnx --horizon={horizon} --input-range=-1:1")["curve"].AsArray();

        Assert.True(curve.Count > 10);
        foreach (var point in curve.Skip(curve.Count - 3))
        {
            var direct = Json(0, $"certify {model}.onnx --horizon={point["step"]} --input-range=-1:1 --gain=last-step");
            Assert.True((double)point["upper"] <= 1.04 * (double)direct["upper"], $"step {point["step"]}");
        }
    }

    [Fact]
    public void Names_from_a_model_stay_text()
    {
        Files.Copy("gate/dense.onnx");

        Json(0, "certify dense.onnx --report=m.html");

        Assert.Contains("&lt;script&gt;", File.ReadAllText(Files["m.html"]));
        Assert.DoesNotContain("<script", File.ReadAllText(Files["m.html"]));
        Assert.Contains("</script><U+000A>error RNN9999: <U+001B>[2J", Run("inspect dense.onnx").With(0).Output);
    }
}
