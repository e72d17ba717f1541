using System.Text.RegularExpressions;

namespace RnnSdp.Build.Tests;

/// <summary>The deviation in a build: which defaults apply to it, and what becomes of its reference.</summary>
/// <remarks>A model deviates from a copy of itself by less than 0.001, and from any other by more.</remarks>
public class DeviationTests : Consumer
{
    private const string Traces = "<RnnSdpTraces>logs/*.csv</RnnSdpTraces>";

    public DeviationTests(Feed feed)
        : base(feed) => Files.Write("logs/a.csv", "0.1,0.2,0.3\n0.3,0.2,0.1\n");

    [Fact]
    public void The_reference_is_an_input_of_the_build_and_is_not_judged()
    {
        const string Reference = "trained 100%;/tank.onnx";
        Files.Copy(Worse, Reference);
        Project(
            @"<RnnModel Include='models/tank.onnx' Reference='trained 100%25;\tank.onnx' MaxDeviation='0.001' />",
            Traces,
            "<Target Name='Late' AfterTargets='Build' Condition=\"'$(Late)' != ''\">"
                + "<Copy SourceFiles='$(Late)' DestinationFiles='trained 100%25%3B/tank.onnx' /></Target>");

        var build = Build().With(0);
        Assert.Empty(Findings(build));
        Assert.Equal(1, Regex.Count(build.Output, "is certified"));

        string inputs = Run("_RnnSdpWatch", "-getItem:Watch").With(0).Output;
        Assert.Contains(Files[Reference], inputs);

        Assert.Equal(["error RNN0001"], Findings(Build($"-p:Late={Repository.Asset(Better)}").With(1)));
        MoveOver(Worse, Reference);
        Build().With(0);
        MoveOver(Better, Reference);
        Assert.Equal(["error RNN0001"], Findings(Build().With(1)));
        File.Delete(Files[Reference]);
        Assert.Equal(["error RNN0104"], Findings(Build().With(1)));
    }

    [Fact]
    public void A_reference_that_ships_is_a_model_like_any_other()
    {
        Files.Copy(Better, "trained.onnx");
        Files.Copy(Better, "last/models/tank.onnx");
        Project(
            """
            <RnnModel Include='models/tank.onnx' Reference='$(Baseline)' MaxDeviation='9' />
            <None Remove='last/**' />
            <None Update='models/tank.onnx' CopyToOutputDirectory='Always' />
            <None Update='trained.onnx' CopyToOutputDirectory='Always' Condition="'$(Ship)' == 'item'" />
            """,
            Traces + "<Baseline>trained.onnx</Baseline><RnnSdpRadius>0.001</RnnSdpRadius>"
                + "<RnnSdpMaxLipschitz>0.01</RnnSdpMaxLipschitz>",
            "<Target Name='Ship' AfterTargets='Build' Condition=\"'$(Ship)' == 'target'\">"
                + "<Copy SourceFiles='trained.onnx' DestinationFolder='$(OutDir)' /></Target>");

        string log = Build("-p:Ship=target").With(0).Output;
        Assert.Contains("warning RNN0504: bin/Debug/net10.0/trained.onnx", log);
        Assert.Contains("message RNN0503: RnnSdpMaxLipschitz is held against no model", log);
        Assert.Contains("error RNN0001: trained.onnx", Build("-p:Ship=item").With(1).Output);

        File.Delete(Files["trained.onnx"]);
        Assert.Contains("is a Reference", Build("-p:OutDir=last/", "-p:Baseline=last/models/tank.onnx").With(1).Output);
        Assert.True(Holds("last/models/tank.onnx", Better));
    }

    [Fact]
    public void A_default_for_one_question_does_not_apply_to_an_item_that_asks_the_other()
    {
        Files.Copy(Worse, "trained.onnx");
        Files.Copy(Worse, "models/bare.onnx");
        Project(
            """
            <RnnModel Include='models/tank.onnx' MaxLipschitz='8' />
            <RnnModel Include='models/tank.onnx' MaxDeviation='7' />
            <Defined Include='models/tank.onnx' MaxDeviation='6' Inference='cpu' />
            <Defined Include='models/tank.onnx' Reference='trained.onnx' />
            """,
            Traces + "<RnnSdpRadius>0.001</RnnSdpRadius><RnnSdpMaxLipschitz>4</RnnSdpMaxLipschitz>"
                + "<RnnSdpReference>trained.onnx</RnnSdpReference><RnnSdpActivationError>1e-5</RnnSdpActivationError>",
            "<ItemDefinitionGroup><Defined><MaxLipschitz>5</MaxLipschitz></Defined></ItemDefinitionGroup>");

        string log = Build().With(1).Output;

        Assert.All(["MaxLipschitz is 8", "MaxDeviation is 7", "MaxDeviation is 6"], words => Assert.Contains(words, log));
        Assert.Contains("warning RNN0003: tank.onnx", log);
        Assert.Contains("message RNN0503: The MaxLipschitz for all Defined items", log);
        Assert.Contains("RnnSdpMaxLipschitz asks for the gain of bare.onnx, and RnnSdpReference for its deviation", log);
        Assert.Equal(1, Regex.Count(log, "error RNN"));
        Assert.Equal(4, Directory.GetFiles(Files["obj/rnnsdp"], "tank*.witness.json").Length);
    }

    [Fact]
    public void A_threshold_on_the_deviation_that_reaches_no_model_is_an_error_at_its_line()
    {
        Files.Write("notes.txt", "No model.");
        Project(
            """
            <None Update='modles/tank.onnx' MaxDeviation='1' />
            <MauiAsset Include='$(Unset)' MaxDevaition='1' />
            <Content Include='notes.txt' MinDeviation='1' Reference='the manual' />
            """,
            Traces + "<MaxDeviation>1</MaxDeviation><RnnSdpRefrence>trained.onnx</RnnSdpRefrence>");

        string log = Build().With(1).Output;

        Assert.Equal(
            ["4 RNN0101", "4 RNN0101", "8 RNN0502", "9 RNN0502"],
            Regex.Matches(log, @"\((\d+),\d+\): error (RNN\d+)").Select(match => $"{match.Groups[1]} {match.Groups[2]}"));
    }
}
