using System.Diagnostics;
using System.Text.RegularExpressions;

namespace RnnSdp.Build.Tests;

public class IncrementalTests(Feed feed) : Consumer(feed)
{
    private const string Show = "<Target Name='Show' AfterTargets='Build'><Message Importance='High' "
        + "Text=\"[@(RnnSdpResult->'%(Filename) cached=%(Cached)')]\" /></Target>";

    /// <summary>Runs for far longer than any test waits.</summary>
    private const string Slow =
        "<RnnModel Include='slow*.onnx' Horizon='400' Gain='Sequence' Tolerance='1e-9' InputRange='-1:1' TimeLimit='600' />";

    [Fact]
    public void Content_and_settings_decide_what_is_solved_again()
    {
        Project(Tank("MaxLipschitz='$(Limit)' Gain='$(Gain)' Severity='Warning'"), "<Limit>1.1</Limit>", Show);
        Solves(true);

        File.SetLastWriteTimeUtc(Files["models/tank.onnx"], DateTime.UtcNow.AddHours(1));
        Assert.Equal(["warning RNN0001"], Findings(Solves(false)));
        Assert.Empty(Findings(Solves(false, "-p:Limit=1.2")));
        Solves(true, "-p:Gain=LastStep");

        var stamp = File.GetLastWriteTimeUtc(Files["models/tank.onnx"]);
        Solves(false);
        File.SetLastWriteTimeUtc(Files.Copy("tank/rnn4.onnx", "models/tank.onnx"), stamp);
        Assert.Matches(@"at most 1\.0[78]", Solves(true).Output);
    }

    [Fact]
    public void External_data_is_part_of_the_content_and_of_the_up_to_date_check()
    {
        Files.Copy("forms/external-data.onnx", "models/tank.onnx");
        string data = Files.Copy("forms/external-data.onnx.data", "models/external-data.onnx.data");
        Project(Tank("MaxLipschitz='9'"), rest: Show);
        Solves(true);

        byte[] bytes = File.ReadAllBytes(data);
        bytes[0] ^= 1;
        File.WriteAllBytes(data, bytes);
        Solves(true);

        Assert.Contains("tank.onnx", Dotnet("msbuild", "-getItem:UpToDateCheckInput").With(0).Output);
        Assert.Contains(
            "external-data.onnx.data",
            Dotnet("msbuild", "-t:_RnnSdpUpToDateCheck", "-getItem:UpToDateCheckInput").With(0).Output);
    }

    [Fact]
    public void Traces_count_by_their_content_and_by_what_their_pattern_matches()
    {
        string trace = Files.Write("logs/a.csv", "0.1,0.2,0.3\n0.3,0.2,0.1\n");
        const string Defaults = "<RnnSdpHorizon>5</RnnSdpHorizon><RnnSdpRadius>0.01</RnnSdpRadius>";
        Project("<RnnModel Include='models/tank.onnx' Traces='logs\\**\\*.csv' MaxLipschitz='0.6' />", Defaults, Show);
        Assert.Empty(Findings(Solves(true)));
        Solves(false);

        var stamp = File.GetLastWriteTimeUtc(trace);
        File.SetLastWriteTimeUtc(Files.Write("logs/a.csv", "0.1,0.2,0.3\n0.3,0.2,0.9\n"), stamp);
        Solves(true);

        Files.Write("logs/later/b.csv", "0.1,0.2,NaN\n");
        Assert.Contains("b.csv", Dotnet("msbuild", "-t:_RnnSdpUpToDateCheck", "-getItem:UpToDateCheckInput").With(0).Output);
        Assert.Equal(["error RNN0108"], Findings(Build().With(1)));

        Directory.Delete(Files["logs"], recursive: true);
        Assert.Equal(["error RNN0104"], Findings(Build().With(1)));
    }

    [Fact]
    public void A_damaged_cache_is_rebuilt_and_clean_clears_it()
    {
        Project(Tank("MaxLipschitz='1.1' Severity='Warning'"), rest: Show);
        Solves(true);

        foreach (string path in Directory.GetFiles(Files["obj/rnnsdp/cache"]))
        {
            byte[] bytes = File.ReadAllBytes(path);
            bytes[bytes.Length / 8] ^= 1;
            File.WriteAllBytes(path, bytes);
        }

        Assert.Equal(["warning RNN0001"], Findings(Solves(true)));
        File.Delete(Files["obj/rnnsdp/tank.witness.json"]);
        Solves(false);
        Assert.True(File.Exists(Files["obj/rnnsdp/tank.witness.json"]));

        Dotnet("clean").With(0);
        Assert.False(Directory.Exists(Files["obj/rnnsdp"]));
    }

    [Fact]
    public void A_result_that_ran_out_of_time_is_not_cached()
    {
        Project(Tank("MaxLipschitz='9' TimeLimit='0.001'"));

        Assert.Contains("warning RNN0007", Findings(Build()));
        Assert.False(Directory.Exists(Files["obj/rnnsdp/cache"]));
    }

    [Fact]
    public void Several_frameworks_run_the_gate_once_and_all_stop_when_it_fails()
    {
        Project(Tank("MaxLipschitz='1' Severity='$(Level)'"), rest: Show, frameworks: Both);

        Assert.Equal(["error RNN0001"], Findings(Build().With(1)));
        Assert.Empty(Directory.GetFiles(Files.Folder, "Controller.dll", SearchOption.AllDirectories));

        var build = Build("-p:Level=Warning").With(0);
        Assert.Equal(["warning RNN0001"], Findings(build));
        Assert.Equal(2, Regex.Count(build.Output, @"\[tank cached="));
        Assert.Contains("error RNN0001", Findings(Dotnet("pack", "--no-build", "-c", "Debug").With(1)));

        Dotnet("clean").With(0);
        Assert.False(Directory.Exists(Files["obj/rnnsdp"]));
    }

    [Fact]
    public void A_model_that_only_one_framework_has_is_judged()
    {
        Project(
            Tank("MaxLipschitz='1' Condition=\"'$(TargetFramework)' == 'netstandard2.0'\"") + "<None Remove='models/*' />",
            frameworks: Both);

        Assert.Equal(["error RNN0001"], Findings(Build().With(1)));
    }

    [Fact]
    public void Concurrent_builds_agree_and_leave_whole_files()
    {
        Project(Tank("MaxLipschitz='1.2'"), rest: Show);
        Dotnet("restore").With(0);

        Process[] builds = [.. Enumerable.Range(0, 3).Select(_ => Start("msbuild", "-t:RnnSdpCertify", "-tl:off"))];

        Assert.All(builds, build => Assert.Contains("is certified", Shell.Finish(build).With(0).Output));
        Assert.Empty(Directory.GetFiles(Files["obj/rnnsdp"], "*.tmp", SearchOption.AllDirectories));
        Solves(false);
    }

    [Theory]
    [InlineData("INT")]
    [InlineData("KILL")]
    public void Long_solves_run_side_by_side_show_life_and_end_with_the_build(string signal)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The test finds the tool's processes through /proc.");
        Files.Copy("tank/rnn128.onnx", "slow1.onnx");
        Files.Copy("tank/rnn128.onnx", "slow2.onnx");
        Project(Slow + "<None Remove='models/*' />");
        var build = Start("msbuild", "-restore", "-tl:off");
        try
        {
            var silent = new HashSet<string> { "slow1.onnx: still working", "slow2.onnx: still working" };
            while (silent.Count > 0)
            {
                string line = build.StandardOutput.ReadLine() ?? throw new InvalidOperationException("The build ended early.");
                silent.RemoveWhere(line.Contains);
            }

            Assert.Equal(2, Tools().Length);
            Process.Start("sh", ["-c", $"kill -{signal} {build.Id}"]).WaitForExit();

            Assert.True(SpinWait.SpinUntil(() => build.HasExited && Tools().Length == 0, TimeSpan.FromSeconds(60)));
            Assert.NotEqual(0, build.ExitCode);
            Assert.False(Directory.Exists(Files["obj/rnnsdp/cache"]));
        }
        finally
        {
            build.Kill(entireProcessTree: true);
            build.Dispose();
        }
    }

    /// <summary>The tools that work in this project's folder.</summary>
    private string[] Tools() => [.. Directory.GetDirectories("/proc").Where(process =>
    {
        try
        {
            return new DirectoryInfo(process + "/cwd").LinkTarget == Files.Folder
                && File.ReadAllText(process + "/cmdline").Contains("RnnSdp.Cli.dll");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    })];

    private Ended Solves(bool expected, params string[] arguments)
    {
        var build = Build(arguments).With(0);
        Assert.Contains($"[tank cached={(expected ? "false" : "true")}]", build.Output);
        return build;
    }
}
