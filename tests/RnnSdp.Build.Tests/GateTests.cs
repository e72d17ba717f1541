using System.IO.Compression;

namespace RnnSdp.Build.Tests;

public class GateTests(Feed feed) : Consumer(feed)
{
    private const string Embedded = """<EmbeddedResource Include="models/tank.onnx" />""";

    [Fact]
    public void A_model_under_the_threshold_passes_and_leaves_no_trace_in_the_output()
    {
        Project(Tank("MaxLipschitz='1.2'"));

        var build = Dotnet("build", "-tl:off").With(0);

        Assert.Matches(
            @"tank\.onnx is certified: its gain is at most 1\.17\d, and MaxLipschitz is 1\.2, a margin of 2\.\d%", build.Output);
        Assert.Empty(Findings(build));
        Assert.Equal(
            ["Controller.deps.json", "Controller.dll", "Controller.pdb"],
            Directory.GetFiles(Files["bin"], "*", SearchOption.AllDirectories).Select(Path.GetFileName).Order());
        Assert.DoesNotContain("RnnSdp", File.ReadAllText(Files["bin/Debug/net10.0/Controller.deps.json"]));
        Assert.Equal(
            ["Controller.csproj", "bin", "models", "obj"],
            Directory.GetFileSystemEntries(Files.Folder).Select(Path.GetFileName).Order(StringComparer.Ordinal));
        Assert.Single(Directory.GetFiles(Files["models"]));

        Dotnet("pack", "--no-restore", "-o", "out").With(0);
        using var package = ZipFile.OpenRead(Files["out/Controller.1.0.0.nupkg"]);
        using var nuspec = new StreamReader(package.GetEntry("Controller.nuspec")!.Open());
        Assert.DoesNotContain("RnnSdp", nuspec.ReadToEnd());
    }

    [Fact]
    public void A_refuted_model_fails_at_its_line_before_any_assembly_is_made()
    {
        Project(Tank("MaxLipschitz='1.1'") + Embedded);

        var build = Build().With(1);

        Assert.Contains(
            $"Controller.csproj({ItemLine},5): error RNN0001: tank.onnx amplifies a disturbance 1.172 times at step 1; "
                + "MaxLipschitz is 1.1.",
            build.Output);
        Assert.Matches(@"The two runs are in obj/rnnsdp/tank\.witness\.json\..* Report: obj/rnnsdp/tank\.html", build.Output);
        Assert.Equal(["error RNN0001"], Findings(build));
        Assert.Empty(Directory.GetFiles(Files.Folder, "Controller.dll", SearchOption.AllDirectories));
        Assert.True(File.Exists(Files["obj/rnnsdp/tank.witness.json"]));
        Assert.Contains("refuted", File.ReadAllText(Files["obj/rnnsdp/tank.html"]));
        Assert.Contains($"\"startLine\": {ItemLine}", File.ReadAllText(Files["obj/rnnsdp/tank.sarif"]));
    }

    [Fact]
    public void Severity_Warning_and_a_missing_threshold_only_warn()
    {
        Project(Tank("MaxLipschitz='1.1' Severity='warning'") + "\n"
            + "<RnnModel Include='models/tank.onnx' Horizon='10' Gain='last-step' MaxLipschitz='0.8' Severity='Warning' />\n"
            + Tank(""));

        var build = Build().With(0);

        Assert.Equal(["warning RNN0001", "warning RNN0002", "warning RNN0003"], Findings(build));
        Assert.Contains($"({ItemLine + 1},1): warning RNN0002", build.Output);
        Assert.Contains($"({ItemLine + 2},1): warning RNN0003", build.Output);
        Assert.Contains("""<RnnModel Include="models/tank.onnx" Horizon="5" MaxLipschitz="1.24" />""", build.Output);
    }

    [Fact]
    public void A_model_that_cannot_be_judged_fails_whatever_is_suppressed()
    {
        Files.Copy("forms/lfs-pointer.onnx", "models/tank.onnx");
        Project(
            Tank("MaxLipschitz='9' Severity='Warning'") + "<RnnModel Include='gone.onnx' Horizon='5' />",
            "<NoWarn>RNN0201;RNN0104</NoWarn>");

        var build = Build().With(1);

        Assert.Equal(["error RNN0201", "error RNN0104"], Findings(build));
        Assert.Contains("LFS", build.Output);
    }

    [Fact]
    public void A_failed_gate_stops_publish_and_pack_even_without_a_build()
    {
        Project(Tank("MaxLipschitz='$(Limit)'") + Embedded);
        Build("-p:Limit=2", "-p:Configuration=Release").With(0);

        string[][] commands = [["publish"], ["pack"], ["publish", "--no-build"], ["pack", "--no-build"]];
        foreach (string[] command in commands)
        {
            Assert.Contains("error RNN0001", Findings(Dotnet([.. command, "--no-restore", "-p:Limit=1", "-o", "out"]).With(1)));
        }

        Assert.False(Directory.Exists(Files["out"]) && Directory.GetFiles(Files["out"]).Length > 0);
    }

    [Fact]
    public void A_gate_that_is_off_says_why_except_in_design_time_builds()
    {
        Project(Tank("MaxLipschitz='1'"));

        var disabled = Build("-p:RnnSdpEnabled=False").With(0);
        Assert.Empty(Findings(disabled));
        Assert.Matches("RNN0505: The RnnSdp gate is off.*RnnSdpEnabled is false on the command line", disabled.Output);
        Assert.DoesNotContain("RNN", Run("Compile", "-p:DesignTimeBuild=true", "-p:SkipCompilerExecution=true").With(0).All);

        Variables = [("RnnSdpEnabled", "false")];
        Assert.Matches("RNN0505: .*RnnSdpEnabled is false in the environment", Build().With(0).Output);
        Variables = [("DesignTimeBuild", "true")];
        Assert.Matches("RNN0505: .*DesignTimeBuild is true", Build().With(0).Output);
        Assert.False(Directory.Exists(Files["obj/rnnsdp"]));
    }

    [Fact]
    public void Later_targets_get_each_bound()
    {
        Files.Copy("tank/rnn4.onnx", "models/a;$(b)%41{0}.onnx");
        Project(
            "<RnnModel Include='models/*.onnx' Horizon='5' MaxLipschitz='1.2' />",
            rest: "<Target Name='Show' AfterTargets='Build'><Message Importance='High' Text='got %(RnnSdpResult.Filename) "
                + "%(Verdict) %(Upper) %(WorstStep)' /></Target>");

        string log = Build().With(0).Output;

        Assert.Matches(@"got tank certified 1\.17\d+ 1", log);
        Assert.Matches(@"got a;\$\(b\)%41\{0\} certified 1\.07\d+ 1", log);
        Assert.Contains("a;$(b)%41{0}.onnx is certified", log);
    }

    [Fact]
    public void A_certificate_is_checked_against_the_project_and_never_written()
    {
        Project(Tank("MaxLipschitz='$(Limit)' InitialState='$(Start)' Certificate='proofs\\tank.json'"), "<Limit>1.2</Limit>");
        Assert.Equal(["error RNN0104"], Findings(Build().With(1)));
        Assert.False(Directory.Exists(Files["proofs"]));

        Dotnet(Feed.Tool, "certify", "models/tank.onnx", "--horizon=5", "--certificate=proofs/tank.json").With(0);
        Assert.Contains("is certified", Build().With(0).Output);
        Assert.Equal(["error RNN0001"], Findings(Build("-p:Limit=1.1").With(1)));
        Assert.Equal(["error RNN0402"], Findings(Build("-p:Start=Exact").With(1)));

        Build().With(0);
        string intact = File.ReadAllText(Files["proofs/tank.json"]);
        Files.Write("proofs/tank.json", intact.Replace("\"upper\": 1.1", "\"upper\": 1.0"));
        Assert.Equal(["error RNN0403"], Findings(Build().With(1)));

        Files.Write("proofs/tank.json", intact);
        Files.Copy("tank/rnn4.onnx", "models/tank.onnx");
        var stale = Build().With(1);
        Assert.Equal(["error RNN0401"], Findings(stale));
        Assert.Contains("rnnsdp certify models/tank.onnx --horizon=5 --certificate=proofs/tank.json", stale.Output);
    }
}
