using System.Text;

namespace RnnSdp.Build.Tests;

public class DeclarationTests(Feed feed) : Consumer(feed)
{
    [Fact]
    public void Files_among_other_items_are_found_and_metadata_beats_the_defaults()
    {
        Files.Copy("tank/rnn4.onnx", "embedded.onnx");
        Files.Copy("tank/rnn4.onnx", "content.ONNX");
        Project(
            "<EmbeddedResource Include='embedded.onnx' MaxLipschitz='1' LogicalName='m' Owner='controls' />\n"
                + "<Content Include='content.ONNX' CopyToOutputDirectory='Always' />",
            "<RnnSdpHorizon>3</RnnSdpHorizon><RnnSdpMaxLipschitz>1.2</RnnSdpMaxLipschitz>"
                + "<RnnSdpInputRange>-1:1;-1:1;0:1</RnnSdpInputRange>");

        var build = Build().With(1);

        Assert.Equal(["error RNN0001"], Findings(build));
        Assert.Contains($"Controller.csproj({ItemLine},5): error RNN0001: embedded.onnx", build.Output);
        Assert.Contains("content.ONNX is certified", build.Output);
        Assert.Matches("tank.onnx is certified.*Horizon 3.*InputRange -1:1;-1:1;0:1", build.Output);
    }

    [Fact]
    public void A_found_file_without_recurrence_is_passed_over_unless_it_has_settings()
    {
        Files.Copy("gate/dense.onnx", "models/tank.onnx");
        Project("<None Update='models/tank.onnx' MaxLipschitz='$(RnnSdpThreshold)' />");

        Assert.Equal(["message RNN0206"], Findings(Build().With(0)));
        Assert.Equal(["warning RNN0206"], Findings(Build("-p:RnnSdpMaxLipschitz=1").With(0)));
        Assert.Contains($"({ItemLine},5): error RNN0001", Build("-p:RnnSdpThreshold=0.001").With(1).Output);

        Files.Copy("forms/truncated.onnx", "models/tank.onnx");
        Assert.Equal(["error RNN0201"], Findings(Build().With(1)));
    }

    [Theory]
    [InlineData(
        "<RnnModel Include='models/tank.onnx' Horizon='5' MaxLipshitz='1' />",
        "",
        "error RNN0101: 'MaxLipshitz' is not a setting. Did you mean MaxLipschitz?")]
    [InlineData(
        "<None Update='models/tank.onnx' Horizon='5' MaxLipshitz='1' />",
        "",
        "error RNN0101: 'MaxLipshitz' is not a setting. Did you mean MaxLipschitz?")]
    [InlineData(
        "",
        "<RnnSdpMaxLipshitz>1</RnnSdpMaxLipshitz>",
        "(4,5): error RNN0101: 'RnnSdpMaxLipshitz' is not a setting. Did you mean RnnSdpMaxLipschitz?")]
    [InlineData(
        "<RnnModels Include='models/tank.onnx' />", "", "error RNN0101: 'RnnModels' is not an item type. Did you mean RnnModel?")]
    [InlineData("<RnnModel Include='modles/*.onnx' />", "", "error RNN0104: No file matches 'modles/*.onnx'")]
    [InlineData(
        "<RnnModel Include='models/tank.onnx' Horizon='5' MaxLipschitz='1,500' />",
        "",
        "error RNN0102: MaxLipschitz cannot be '1,500'. 1,500 is ambiguous")]
    public void A_slip_is_an_error_that_says_what_was_meant(string item, string property, string expected)
    {
        Project(item, property);

        Assert.Contains(expected, Build().With(1).Output);
    }

    [Fact]
    public void A_model_named_by_a_nested_expression_is_reported_at_its_element()
    {
        Project("""
            <Listed Include="models" />
            <RnnModel Include="@(Listed->'%(Identity)/tank.onnx')" Horizon="3" MaxLipschitz="0.001" />
            """);

        Assert.Matches($@"Controller\.csproj\({ItemLine + 1},\d+\): error RNN0001", Build().With(1).Output);
    }

    [Fact]
    public void Settings_are_read_as_people_type_them()
    {
        Variables = [("LC_ALL", "de_DE.UTF-8")];
        Files.Copy("tank/rnn4.onnx", "Modelle/Füllstand/水.onnx");
        string project = Project("""
            <RnnModel Include="Modelle\**\*.onnx" horizon=" 10 " gain="last step" Outputs="y" Visible="false">
              <_Owner>controls</_Owner>
              <maxlipschitz>
                0,85
              </maxlipschitz>
              <Tolerance>1E-3</Tolerance>
            </RnnModel>
            <None Remove="models\tank.onnx" />
            """);
        File.WriteAllText(project, File.ReadAllText(project).Replace("\n", "\r\n"), Encoding.Unicode);
        Assert.Matches(
            @"水\.onnx is certified: its gain is at most 0\.70\d+, and MaxLipschitz is 0\.85", Build().With(0).Output);

        File.WriteAllText(
            project, File.ReadAllText(project).Replace("0,85", "5e-1"), new UTF8Encoding(encoderShouldEmitUTF8Identifier: true));
        Assert.Contains($"Controller.csproj({ItemLine},5): error RNN0001", Build().With(1).Output);
    }

    [Fact]
    public void A_diagnostic_points_into_the_file_that_declares_the_item()
    {
        Files.Write("eng/models.props", """
            <Project>
              <!-- <RnnModel Include="models/tank.onnx" /> -->
              <ItemGroup>
                  <RnnModel Include="$(MSBuildThisFileDirectory)../models/tank.onnx"
                            Horizon="5" MaxLipschitz="1" />
              </ItemGroup>
            </Project>
            """);
        Project("", rest: "<Import Project='eng/models.props' />");

        var build = Build().With(1);

        Assert.Contains("models.props(4,7): error RNN0001", build.Output);
        Assert.Single(Findings(build));
    }
}
