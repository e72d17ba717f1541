using System.Text.RegularExpressions;

namespace RnnSdp.Build.Tests;

/// <summary>Every threshold that someone wrote is held against a model, or draws a diagnostic.</summary>
public class ThresholdTests(Feed feed) : Consumer(feed)
{
    private const string Defaults = "<RnnSdpHorizon>5</RnnSdpHorizon><RnnSdpMaxLipschitz>2</RnnSdpMaxLipschitz>";

    [Fact]
    public void A_threshold_counts_on_any_item_type_and_any_file_name()
    {
        Files.Copy(Worse, "a/model.onnx.bytes");
        Files.Copy(Worse, "b/weights");
        Files.Write("b/README.md", "No model.");
        Files.Write("eng/more.props", "<Project><ItemGroup><Asset Include='b/*' MaxLipschitz='1.13' /></ItemGroup></Project>");
        Project(
            """
            <MauiAsset Include='models/tank.onnx' MaxLipschitz='1.1' />
            <Content Include='a/model.onnx.bytes' MaxLipschitz='1.11' />
            <RnModel Include='models\tank.onnx'><MaxLipschitz>1.12</MaxLipschitz></RnModel>
            <Defined Include='models/tank.onnx' />
            """,
            Defaults + "<Eng>eng</Eng>",
            "<Import Project='$(Eng)/*.props' />"
                + "<ItemDefinitionGroup><Defined><MaxLipschitz>1.14</MaxLipschitz></Defined></ItemDefinitionGroup>");

        var build = Build().With(1);

        Assert.Equal(Enumerable.Repeat("error RNN0001", 5), Findings(build));
        Assert.All(["1.1", "1.11", "1.12", "1.13", "1.14"], limit => Assert.Contains($"MaxLipschitz is {limit}. ", build.Output));
        Assert.Contains("more.props(1,21): error RNN0001: weights", build.Output);
    }

    [Fact]
    public void A_threshold_that_reaches_no_model_is_an_error_at_its_line()
    {
        Files.Write("notes.txt", "No model.");
        Files.Write("eng/more.props", """
            <Project><ItemGroup>
              <RnnModel Include="$(MSBuildThisFileDirectory)*.onnx" MaxLipschitz="1.1" />
            </ItemGroup></Project>
            """);
        Project(
            """
            <RnnModel Update='models/tank.onnx' MaxLipschitz='$(MSBuildVersion.Length)e-9' />
            <RnnModel Include='$(Unset)' MaxLipschitz='1.1' />
            <RnnModel Include='*.onnx' MaxLipschitz='3' />
            <RnnModel Include='@(Nothing)' MaxLipschitz='1.1' />
            <None Update='modles/tank.onnx' MaxLipschitz='1.1' />
            <Content Include='notes.txt' MaxLipschitz='1.1' />
            <MauiAsset Include='$(Unset)' MaxLipshitz='1.1' />
            <RnnModel Include='models/tank.onnx' MaxLipschitz='3' />
            """,
            Defaults + "<MaxLipschitz>1.1</MaxLipschitz>",
            "<Import Project='eng/more.props' />");

        string log = Build().With(1).Output;

        Assert.Equal(
            [
                "4 RNN0101", "8 RNN0502", "9 RNN0104", "10 RNN0104", "11 RNN0104", "12 RNN0502", "13 RNN0502", "14 RNN0502",
                "2 RNN0104",
            ],
            Regex.Matches(log, @"\((\d+),\d+\): error (RNN\d+)").Select(match => $"{match.Groups[1]} {match.Groups[2]}"));
    }

    [Fact]
    public void Sound_uses_of_a_threshold_draw_nothing()
    {
        Files.Copy(Better, "models/small.onnx");
        Files.Copy("gate/dense.onnx", "dense.bin");
        Files.Write("notes.txt", "No model.");
        Project(
            """
            <Listed Include='tank' MaxLipschitz='1.3' />
            <Path Include='models/tank.onnx' MaxLipschitz='1.4' />
            <RnnModel Include="@(Listed->'models/%(Identity).onnx');@(Path)" Horizon='5' />
            <Content Include="@(RnnModel->'notes.txt')" />
            <RnnModel Include='models/sm*.onnx' Horizon='5' MaxLipschitz='0.1' />
            <RnnModel Update='models/small.onnx' MaxLipschitz='1.1' />
            <RnnModel Include='gone/*.onnx' MaxLipschitz='1' Condition="'$(Configuration)' == 'Release'" />
            <None Update='dense.bin' CopyToOutputDirectory='Always' Threshold='4' />
            """,
            rest: "<Choose><When Condition='true' /><Otherwise><ItemGroup><RnnModel Include='gone/*' MaxLipschitz='1' />"
                + "</ItemGroup></Otherwise></Choose>");

        var build = Build("-warnaserror").With(0);

        Assert.Empty(Findings(build));
        Assert.Equal(3, Regex.Count(build.Output, "is certified"));
    }

    [Fact]
    public void What_targets_and_conditions_add_is_judged_or_named()
    {
        Project(
            "<None Remove='models/*' />"
                + "<RnnModel Include='modles/*.onnx' MaxLipschitz='1' Condition=\"'$(Typo)' == 'true'\" />",
            Defaults,
            "<Target Name='Add' AfterTargets='$(After)'><ItemGroup><RnnModel Include='$(File)' MaxLipschitz='1.1' /></ItemGroup>"
                + "</Target>");

        Assert.Equal(["error RNN0001"], Findings(Build("-p:After=Build", "-p:File=models/tank.onnx").With(1)));
        Assert.Contains("error RNN0001", Findings(Build("-t:Publish", "-p:After=Publish", "-p:File=models/tank.onnx").With(1)));

        // The condition, the target, and the project's default.
        Assert.Equal(
            ["warning RNN0503", "warning RNN0503", "warning RNN0503"], Findings(Build("-p:After=Build", "-p:Typo=true").With(0)));
        Assert.Equal(["message RNN0503"], Findings(Build("-p:NoWarn=RNN0503").With(0)));
    }

    [Fact]
    public void The_outer_build_judges_too()
    {
        Project(
            Tank("MaxLipschitz='$(Limit)'") + "<EmbeddedResource Include='models/tank.onnx' />\n"
                + Tank("MaxLipschitz='1.15' Condition=\"'$(TargetFramework)' == '' and '$(Outer)' == 'true'\""),
            "<Limit>2</Limit>",
            frameworks: Both);
        Assert.Empty(Findings(Build("-t:Pack").With(0)));

        Assert.Equal(["error RNN0001"], Findings(Run("RnnSdpCertify", "-p:Limit=1.1").With(1)));
        Assert.Equal(["error RNN0001"], Findings(Build("-p:Outer=true").With(1)));

        MoveOver(Better);
        Assert.Contains("error RNN0501", Findings(Run("Pack", "-p:NoBuild=true").With(1)));
        Assert.False(File.Exists(Files["bin/Debug/Controller.1.0.0.nupkg"]));
    }

    [Fact]
    public void A_file_based_app_has_the_models_beside_it_judged()
    {
        Files.Write("app.cs", """
            #:package RnnSdp.Build@0.3.0
            #:property PublishAot=false
            #:property RnnSdpHorizon=5
            #:property RnnSdpMaxLipschitz=1.1
            return 0;
            """);
        Variables = [("XDG_DATA_HOME", Directory.CreateDirectory(Files["data"]).FullName)];
        Assert.Equal(["warning RNN0503"], Findings(Dotnet("build", "app.cs", "-tl:off").With(0)).Distinct());

        Files.Copy(Worse, "tank.onnx");
        Assert.Equal(["error RNN0001"], Findings(Dotnet("build", "app.cs", "-tl:off").With(1)).Distinct());
    }

    [Fact]
    public void A_task_outside_the_project_s_process_says_so_and_refuses_what_it_cannot_see()
    {
        Project("<MauiAsset Include='models/tank.onnx' MaxLipschitz='1.1' />", Defaults);
        Dotnet("restore").With(0);
        Variables = [("MSBUILDFORCEALLTASKSOUTOFPROC", "1")];

        Assert.Equal(["message RNN0505", "error RNN0502"], Findings(Run("RnnSdpCertify").With(1)));
    }
}
