namespace RnnSdp.Build.Tests;

public class SeverityTests(Feed feed) : Consumer(feed)
{
    private const string Key = "dotnet_diagnostic.RNN0001.severity";

    [Fact]
    public void Warning_options_work_as_they_do_for_analyzers()
    {
        Project(Tank("MaxLipschitz='1' Severity='Warning'"));

        Expect("error", "-warnaserror");
        Assert.False(File.Exists(Files["obj/Debug/net10.0/Controller.dll"]));
        Expect("warning", "-warnaserror", "-warnnotaserror:RNN0001");
        Expect("error", "-p:TreatWarningsAsErrors=true");
        Expect("error", "-p:WarningsAsErrors=\"CS0168, rnn0001\"");
        Expect("warning", "-p:TreatWarningsAsErrors=true", "-p:WarningsNotAsErrors=RNN0001");
        Expect(null, "-p:TreatWarningsAsErrors=true", "-p:NoWarn=RNN0001");
    }

    [Fact]
    public void EditorConfig_sets_the_severity()
    {
        Project(Tank("MaxLipschitz='1'"));

        Files.Write(".editorconfig", $"root = true\n[*.md]\n{Key} = none\n");
        Expect("error");
        Files.Write(".editorconfig", $"root = true\r\n[*.{{cs,vb}}]\r\n{Key} = Warning # until it is retrained\r\n");
        Expect("warning");
        Expect("error", "-p:TreatWarningsAsErrors=true");
        Files.Write("models/.editorconfig", $"[tank.onnx]\n{Key} = suggestion\n");
        Expect("message");
        Files.Write("models/.editorconfig", $"[*]\n{Key} = none\n");
        Expect(null);
    }

    [Fact]
    public void A_global_config_raises_a_warning()
    {
        Project(Tank("MaxLipschitz='1' Severity='Warning'"));
        Files.Write(".globalconfig", $"is_global = true\n{Key} = error\n");

        Expect("error");
        Assert.Contains("\"level\": \"error\",\n          \"message\"", File.ReadAllText(Files["obj/rnnsdp/tank.sarif"]));
    }

    private void Expect(string? severity, params string[] arguments) =>
        Assert.Equal(
            severity is null ? [] : [$"{severity} RNN0001"], Findings(Build(arguments).With(severity == "error" ? 1 : 0)));
}
