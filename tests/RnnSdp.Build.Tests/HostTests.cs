using System.Text.Json.Nodes;

namespace RnnSdp.Build.Tests;

/// <summary>The ways in which MSBuild and the tool can be started.</summary>
public class HostTests(Feed feed) : Consumer(feed)
{
    [Fact]
    public void A_warning_passes_an_isolated_build_and_warnaserror_stops_a_graph()
    {
        Assert.Contains("@", Feed.Cache);
        Project(Tank("MaxLipschitz='1' Severity='Warning'"));

        Assert.Equal(["error RNN0001"], Findings(Build("-graph", "-warnaserror").With(1)));
        Assert.Empty(Directory.GetFiles(Files.Folder, "Controller.dll", SearchOption.AllDirectories));
        Assert.Equal(["warning RNN0001"], Findings(Build("-isolate").With(0)));
        Assert.Equal(["warning RNN0001"], Findings(Build("-graph", "-isolate").With(0)));
    }

    [Fact]
    public void A_published_copy_that_an_older_sdk_makes_an_item_of_is_not_judged()
    {
        Files.Copy(Worse, "out/tank.onnx");
        Project(Tank("MaxLipschitz='2'") + "<None Include='out/**' />");
        Dotnet("restore").With(0);

        Assert.Empty(Findings(Run("RnnSdpCertify", "-p:PublishDir=out/").With(0)));
        Assert.Equal(["error RNN0103"], Findings(Run("RnnSdpCertify", "-p:PublishDir=./").With(1)));
    }

    [Fact]
    public void A_host_that_refuses_to_start_the_tool_is_quoted()
    {
        Assert.SkipWhen(Environment.Version.Build == 0, "The tool asks for the first patch of the runtime, and this is it.");
        Project(Tank("MaxLipschitz='2'"));
        Dotnet("restore").With(0);
        Variables = [("DOTNET_ROLL_FORWARD", "Disable")];

        string log = Run("RnnSdpCertify").With(1).Output;

        Assert.Matches("RNN0901: .*You must install or update .NET.*version '10.0.0'.*DOTNET_ROLL_FORWARD", log);
        Assert.DoesNotContain("pipe", log);
    }

    [Fact]
    public void The_reports_of_a_model_go_with_it_and_watch_lists_what_is_left()
    {
        Files.Copy(Better, "models/small.onnx");
        Files.Write("logs/a.csv", "0.1,0.2,0.3\n0.3,0.2,0.1\n");
        Project(
            "<RnnModel Include='models/small.onnx' Traces='logs/*.csv' Radius='0.01' MaxLipschitz='9' />",
            "<RnnSdpHorizon>5</RnnSdpHorizon><RnnSdpMaxLipschitz>1.1</RnnSdpMaxLipschitz>");
        Build().With(1);
        var run = JsonNode.Parse(File.ReadAllText(Files["obj/rnnsdp/tank.sarif"]))["runs"][0];
        var file = run["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"];
        Assert.Equal("rnnsdp/Controller.csproj/tank/", (string)run["automationDetails"]["id"]);
        Assert.Equal(("Controller.csproj", "SRCROOT"), ((string)file["uri"], (string)file["uriBaseId"]));

        string watched = Dotnet("watch", "--list").With(0).Output;
        Assert.All(["models/tank.onnx", "models/small.onnx", "logs/a.csv"], name => Assert.Contains(Files[name], watched));

        File.Delete(Files["models/tank.onnx"]);
        Build().With(0);
        Assert.Equal(
            ["small.html", "small.sarif", "small.witness.json"],
            Directory.GetFiles(Files["obj/rnnsdp"]).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void The_tool_keeps_two_models_of_one_name_apart()
    {
        Project("");
        Dotnet("restore").With(0);
        string Certify(string model, string sarif) =>
            Dotnet(Feed.Tool, "certify", model, "--horizon=3", "--max-lipschitz=1", "--sarif", sarif).With(1).Errors;
        string Category(string sarif) =>
            (string)JsonNode.Parse(File.ReadAllText(Files[sarif]))["runs"][0]["automationDetails"]["id"];
        Files.Copy(Worse, "a/model.onnx");
        Files.Copy(Better, "b/model.onnx");

        Assert.Contains("obj/rnnsdp/model.witness.json", Certify("a/model.onnx", "a.sarif"));
        Assert.Contains("obj/rnnsdp/model-2.witness.json", Certify("b/model.onnx", "b.sarif"));
        Assert.Contains("obj/rnnsdp/model.witness.json", Certify("./b/../a/model.onnx", "a.sarif"));
        Assert.Equal(("rnnsdp/a/model.onnx/", "rnnsdp/b/model.onnx/"), (Category("a.sarif"), Category("b.sarif")));
    }
}
