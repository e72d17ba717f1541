using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace RnnSdp.Tests;

/// <summary>The rules of SARIF 2.1.0 that its JSON schema cannot state, each with the title of its section.</summary>
public class SarifTests : ToolTest
{
    private const string UriCharacters = "^([A-Za-z0-9._~/:-]|%[0-9A-F]{2})+$";

    [Theory]
    [InlineData("tank.onnx", "tank.onnx")]
    [InlineData("./a//../tank.onnx", "tank.onnx")]
    [InlineData("sör#1/50%.onnx", "s%C3%B6r%231/50%25.onnx")]
    [InlineData("..dots/m.onnx", "..dots/m.onnx")]
    public void A_file_below_the_root_has_a_relative_reference_and_a_base(string model, string expected)
    {
        Directory.CreateDirectory(Files["a"]);
        string path = Files.Copy("tank/rnn4.onnx", model);

        var run = Certify(1, model);

        // "uriBaseId property", "Normalizing file scheme URIs" and "Internationalized Resource Identifiers".
        var file = Artifact(run);
        Assert.Equal(expected, (string)file["uri"]);

        // "originalUriBaseIds property": absolute, with one slash at its end, and without query, fragment or dot segments.
        string root = (string)run["originalUriBaseIds"][(string)file["uriBaseId"]]["uri"];
        Assert.Matches(UriCharacters, root);
        Assert.Matches("^file:///.*[^/]/$", root);
        Assert.DoesNotContain("/../", root);
        Assert.Equal(File.ReadAllBytes(path), File.ReadAllBytes(new Uri(new Uri(root), expected).LocalPath));
    }

    [Fact]
    public void A_file_outside_the_root_has_an_absolute_URI_and_no_base()
    {
        var file = Artifact(Certify(2, "../gone.onnx"));

        Assert.Matches(UriCharacters, (string)file["uri"]);
        Assert.Matches(@"^file:///(?!.*/\.\./).*gone\.onnx$", (string)file["uri"]);
        Assert.Null(file["uriBaseId"]);
    }

    [Fact]
    public void The_root_is_the_checkout_from_whichever_folder_the_tool_runs()
    {
        Files.Write(".git", "gitdir: elsewhere");
        Directory.CreateDirectory(Files["out"]);
        string tool = Path.Combine(AppContext.BaseDirectory, "RnnSdp.Cli.dll");

        Shell.Finish(Shell.Start(Files["out"], [tool, "certify", Files["tank.onnx"], "--sarif=gate.sarif"])).With(2);

        var run = Load("out/gate.sarif")["runs"][0];
        Assert.Equal("tank.onnx", (string)Artifact(run)["uri"]);

        // "runAutomationDetails object": an empty last component makes the rest a category.
        Assert.Equal("rnnsdp/tank.onnx/", (string)run["automationDetails"]["id"]);
    }

    [Fact]
    public void A_run_has_what_its_results_require()
    {
        var run = Certify(1, "tank.onnx");

        // "columnKind property", "executionSuccessful property": a finding is no failure of the tool.
        Assert.Equal("utf16CodeUnits", (string)run["columnKind"]);
        Assert.True((bool)run["invocations"][0]["executionSuccessful"]);
        Assert.Matches(@"^\d+\.\d+\.\d+$", (string)run["tool"]["driver"]["semanticVersion"]);

        // "rules property", "ruleIndex property".
        string[] rules = [.. run["tool"]["driver"]["rules"].AsArray().Select(rule => (string)rule["id"])];
        Assert.Distinct(rules);
        var result = Assert.Single(run["results"].AsArray());
        Assert.Equal((string)result["ruleId"], rules[(int)result["ruleIndex"]]);
    }

    [Fact]
    public void A_certified_model_has_an_empty_array_of_results()
    {
        Json(0, "certify tank.onnx --horizon=3 --max-lipschitz=2 --sarif=gate.sarif");

        // "results property": without the array, the tool would not have looked.
        Assert.Empty(Load("gate.sarif")["runs"][0]["results"].AsArray());
    }

    [Fact]
    public void A_name_is_neither_a_placeholder_nor_a_link()
    {
        var run = Certify(2, "{0}[a](1).onnx");

        // "Messages with placeholders", "Messages with embedded links".
        string text = (string)run["results"][0]["message"]["text"];
        Assert.Contains("{{0}}[a]", text);
        Assert.DoesNotMatch(@"[{}]|\]\(", Regex.Replace(text, @"\{\{|\}\}", ""));
        Assert.False((bool)run["invocations"][0]["executionSuccessful"]);
    }

    private static JsonNode Artifact(JsonNode run) => run["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"];

    private JsonNode Certify(int code, string model)
    {
        Json(code, $"certify {model} --horizon=3 --max-lipschitz=0.5 --sarif=gate.sarif");
        return Load("gate.sarif")["runs"][0];
    }
}
