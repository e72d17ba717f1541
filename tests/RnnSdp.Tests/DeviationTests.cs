using System.Collections.Immutable;
using System.Text.Json.Nodes;
using RnnSdp.Analyses;
using RnnSdp.Analyses.Deviations;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Tests;

/// <summary>
/// The deviation from a reference. All models are forms of one cell, and those whose names end in -off lie 0.05 from the others
/// at every row; see testassets/deviation/make.py. Outputs that were paired wrongly would lie much farther apart.
/// </summary>
public class DeviationTests : ToolTest
{
    private const double Offset = 0.05, Rounding = 1e-4;
    private const string Tool = "certify cell.onnx --reference=cell-off.onnx --traces=log.csv --radius=0.001 --disturbance=peak";

    public DeviationTests()
    {
        foreach (string path in Directory.GetFiles(Repository.Asset("deviation"), "*.onnx"))
        {
            Files.Copy($"deviation/{Path.GetFileName(path)}");
        }

        // The first 40 rows make four windows. In windows.csv, each of them is a run of its own.
        string[] lines = File.ReadAllLines(Repository.Asset("traces/tank.csv"))[..41];
        File.WriteAllLines(Files["log.csv"], lines);
        File.WriteAllLines(Files["windows.csv"], [$"{lines[0]},run", .. lines[1..].Select((line, row) => $"{line},{row / 10}")]);
    }

    [Theory]
    [InlineData("cell", "cell-off", "", 40)]
    [InlineData("cell", "sequence-off", "Output=y State=h=h_out", 40)]
    [InlineData("sequence-off", "cell", "TimeAxis=u:0", 40)]
    [InlineData("sequence-off", "window", "InputShape=u=10x1x3", 10)]
    [InlineData("call", "cell-off", "TimeAxis=x:0", 40)]
    [InlineData("cell-off", "call", "", 40)]
    [InlineData("window", "sequence-off", "Stride=3", 10)]
    [InlineData("written", "window-off", "", 10)]
    [InlineData("window-off", "written", "", 10)]
    [InlineData("last", "window-off", "", 1)]
    [InlineData("written", "last-off", "Gain=LastStep", 1)]
    [InlineData("window", "cell-off", "Traces=windows.csv RunColumn=run", 10)]
    [InlineData("cell-off", "written", "Traces=windows.csv RunColumn=run", 10)]
    public void Outputs_of_any_two_forms_are_compared_row_by_row(string model, string reference, string settings, int rows)
    {
        var result = Answer(model, reference, settings);

        Assert.Equal(rows, result.Outcome.Steps.Count);
        Assert.All(result.Outcome.Steps, row => Assert.InRange(row.Upper, Offset - Rounding, Offset + Rounding));
        Assert.InRange(result.Lower.Value, Offset - Rounding, result.Upper.Value);
    }

    [Fact]
    public void Channels_with_the_same_names_are_paired_by_name() =>
        Assert.InRange(Answer("ab", "ba", "OutputScale=1;2").Upper.Value, 0, Rounding);

    [Fact]
    public void Channels_that_are_paired_in_order_get_a_note() =>
        Assert.Contains("In order, the outputs 'y' are the reference's 'v'.", Answer("cell", "sequence-off").Question.Notes);

    [Theory]
    [InlineData("ab", "ca", "", "Both have the input 'a', but in different places")]
    [InlineData("ab", "cell", "Output=p", "1 output channel in 'p', and the reference has 2")]
    [InlineData("window", "cell", "", "the reference carries its state on")]
    [InlineData("cell", "window", "", "the reference starts afresh on each window of 10")]
    [InlineData("frozen", "sequence-off", "", "Only the model takes one step in each call from a constant state")]
    [InlineData("cell", "frozen", "", "Only the reference takes one step")]
    [InlineData("written", "last", "", "at row 1 of .* the reference does not")]
    public void Models_that_cannot_be_paired_are_refused(string model, string reference, string settings, string cause) =>
        AssertEnds(Judge(model, reference, settings), Verdict.Error, Ids.BadReference, cause);

    [Fact]
    public void Under_Peak_the_causes_are_the_channels_effects_and_not_their_disturbances()
    {
        var witness = Answer("cell", "cell", "Disturbance=Peak Radius=0.001 InputScale=1;0.001;0").Witness;

        Assert.Equal([1, 0, 0], witness.InputShares, (expected, share) => Math.Abs(share - expected) < 0.02);
        Assert.True(witness.InputShares[1] > 0);
    }

    [Fact]
    public void A_bound_that_is_loose_for_its_radius_says_so()
    {
        Files.Copy("tank/gru8.onnx");
        const string Settings = "Disturbance=Peak Radius=0.08 MaxDeviation=0.3";

        AssertEnds(Judge("gru8", "gru8", Settings), Verdict.Undecided, Ids.Undecided, "largest that can be proven. Lower Radius");
    }

    [Fact]
    public void A_fault_in_the_reference_names_the_reference()
    {
        Files.Write("broken.onnx", "This is no model.");

        AssertEnds(Judge("cell", "broken"), Verdict.Error, Ids.Unreadable, "^The reference broken.onnx");
        AssertEnds(Judge("cell", "absent"), Verdict.Error, Ids.FileMissing, "^The reference .*absent.onnx");
    }

    [Theory]
    [InlineData("MaxDeviation=0.06", Verdict.Certified, Ids.Certified, "stays within 0.05.* of cell-off.onnx's.*Budget.*most")]
    [InlineData("MaxDeviation=0.04", Verdict.Refuted, Ids.Refuted, "lies 0.0.* from cell-off.onnx's at row.*conversion error")]
    [InlineData("MaxDeviation=0.050004", Verdict.Undecided, Ids.Undecided, "the largest deviation witnessed is 0.05")]
    [InlineData("", Verdict.Measured, Ids.Measured, "--max-deviation=0.0526")]
    [InlineData("MaxDeviation=0.06 Radius=0.01 InputScale=0", Verdict.Certified, Ids.Certified, "runs, the device's.*sensors 0,")]
    [InlineData("MaxDeviation=0.06 Radius=0.1", Verdict.Refuted, Ids.Refuted, "check Radius and InputScale")]
    public void The_verdicts_are_those_of_the_gain(string settings, Verdict verdict, string id, string says) =>
        AssertEnds(Judge("cell", "cell-off", settings), verdict, id, says);

    [Theory]
    [InlineData("overflow", "overflow", "", Ids.NoFiniteBound, "ends at row 1 of .* Mul node 'boost' may overflow")]
    [InlineData("relay", "cell", "Radius=0.5", Ids.NotLipschitz, "ends at row .* Sign node 'relay' may flip.*Lower Radius")]
    [InlineData("overflow", "overflow", "Radius=0.001", Ids.NoFiniteBound, "may overflow. Export that node in a wider type")]
    public void A_proof_that_ends_names_its_cause(string model, string reference, string settings, string id, string says)
    {
        AssertEnds(Judge(model, reference, settings), Verdict.Error, id, says);
        AssertEnds(Judge(model, reference, $"{settings} MaxDeviation=0.1"), Verdict.Refuted, Ids.Refuted, "^In ONNX Runtime");
    }

    [Fact]
    public void Coarse_quantizers_lead_the_budget_and_the_remedy()
    {
        var result = Answer("coarse", "cell");
        double between = (result.Lower.Value + result.Upper.Value) / 2;

        var costliest = result.Outcome.Budget.Nodes[0];
        Assert.Equal(("QuantizeLinear node 'sensor'", 8), (costliest.Node, costliest.QuantizerBits));
        Assert.Empty(result.Outcome.Saturated);
        AssertEnds(
            Judge("coarse", "cell", $"MaxDeviation={Figures.Exact(between)}"),
            Verdict.Undecided,
            Ids.Undecided,
            "far above what is seen.*16 bits");
    }

    [Fact]
    public void A_saturating_quantizer_is_named_without_a_warning()
    {
        var judgement = Judge("clipped", "cell", "MaxDeviation=2");

        Assert.All(judgement.Diagnostics, diagnostic => Assert.Equal(Severity.Info, diagnostic.Severity));
        var note = Assert.Single(judgement.Diagnostics, diagnostic => diagnostic.Id == Ids.QuantizerSaturates);
        Assert.Matches("'sensor' saturates .* first at row 1 ", note.Message);
    }

    [Fact]
    public void A_bound_on_some_of_the_runs_says_so() => AssertEnds(
        Judge("window", "window-off", "Stride=1 ProvenRuns=2 InputScale=0"), Verdict.Measured, Ids.Measured, "on 2 of 31 runs");

    [Theory]
    [InlineData("1e-6", Ids.Contradiction)]
    [InlineData("9e-7", Ids.BadValue)]
    public void A_deviation_above_the_bound_of_its_own_row_is_an_error(string activationError, string id)
    {
        var job = JobOf("cell", "cell", $"Radius=0.01 Disturbance=Peak ActivationError={activationError}");
        var analysis = (DeviationAnalysis)AnalysisFactory.Open(job, job.Settings, TestContext.Current.CancellationToken);
        var result = (DeviationResult)analysis.Run(certificate: null, cache: null, TestContext.Current.CancellationToken);
        var bounds = result.Outcome.Runs[0];
        int lowest = bounds.IndexOf(bounds.Min());
        var seen = new Dictionary<int, ImmutableArray<double>> { [0] = bounds.SetItem(lowest, 1.001 * bounds[lowest]) };
        var evidence = new Evidence<DeviationOutcome, DeviationWitnesses>(result.Outcome, result.Search with { Seen = seen });
        var contradicted = new DeviationResult(analysis, evidence);

        var error = Assert.Throws<GateException>(() =>
        {
            contradicted.RequireAttainableActivationError();
            Gate.RequireSound(contradicted);
        });

        Assert.True(seen[0][lowest] < result.Upper);
        Assert.Equal(id, error.Diagnostics[0].Id);
        Assert.Contains($"at row {lowest + 1} of", error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("cell", "cell-off", "Radius=0.001")]
    [InlineData("last", "last-off", "")]
    [InlineData("written", "window-off", "Gain=LastStep")]
    public void The_page_shows_the_budget_and_both_curves(string model, string reference, string settings)
    {
        string page = HtmlReport.Write(Judge(model, reference, settings));

        Assert.All(
            ["<h2>Budget</h2>", "deviation, proven", "deviation, witnessed", "MaxDeviation"],
            text => Assert.Contains(text, page, StringComparison.Ordinal));
        Assert.DoesNotMatch("MaxLipschitz|amplified|NaN", page);
    }

    [Fact]
    public void The_page_of_an_overflow_has_no_budget()
    {
        string page = HtmlReport.Write(Judge("overflow", "overflow", "MaxDeviation=1"));

        Assert.Contains("is not finite", page, StringComparison.Ordinal);
        Assert.DoesNotMatch("Budget|NaN|Infinity|e308", page);
    }

    [Fact]
    public void An_output_that_is_not_finite_refutes_without_a_figure()
    {
        var result = Json(1, "certify overflow.onnx --traces=log.csv --max-deviation=1 --sarif=result.sarif");

        var run = Load("result.sarif")["runs"][0];
        Assert.Equal(("refuted", "refuted"), ((string)result["verdict"], (string)run["properties"]["verdict"]));
        Assert.Equal(Ids.Refuted, (string)run["results"].AsArray()[^1]["ruleId"]);
        Assert.Null(result["lower"]);
        Assert.Null(run["properties"]["lower"]);
    }

    [Fact]
    public void No_certificate_for_the_deviation_has_an_earlier_format()
    {
        Json(0, $"{Tool} --certificate=proof.json");
        var edited = Load("proof.json");
        edited["version"] = 2;
        Files.Write("proof.json", edited.ToJsonString());

        Assert.Contains("It assumes 'reference'", Message(Json(1, "check cell.onnx proof.json")), StringComparison.Ordinal);
    }

    [Fact]
    public void The_json_has_the_budget_and_the_cache_follows_the_reference()
    {
        const string Line = $"{Tool} --cache=cache --witness=witness.json";

        var result = Json(0, Line);

        var budget = result["budget"];
        double sum = (double)budget["sensors"] + (double)budget["rounding"] + (double)budget["conversion"];
        Assert.Equal("deviation", (string)result["question"]);
        Assert.Equal((double)result["upper"], sum, 1e-9);
        Assert.Equal((double)result["lower"], DistanceIn(Load("witness.json")), 1e-7);
        Assert.Equal(result.ToJsonString(), Json(0, Line).ToJsonString());
        Assert.Single(Directory.GetFiles(Files["cache"]));

        Files.Copy("deviation/cell.onnx", "cell-off.onnx");
        Assert.InRange((double)Json(0, Line)["upper"], 0, Offset / 2);
    }

    [Fact]
    public void A_certificate_holds_only_for_its_own_question()
    {
        const string Check = "check cell.onnx proof.json";
        double upper = (double)Json(0, $"{Tool} --certificate=proof.json")["upper"];
        Files.Copy("deviation/cell-off.onnx", "renamed.onnx");

        Assert.Equal(upper, (double)Json(0, $"{Check} --reference=renamed.onnx --max-deviation=0.06")["upper"]);
        Assert.Equal("refuted", (string)Json(1, $"{Check} --max-deviation=0.04")["verdict"]);
        Assert.Equal("error", (string)Json(2, $"{Check} --max-lipschitz=100")["verdict"]);
        Assert.All(
            ["--reference=cell.onnx", "--activation-error=1e-5", "--radius=0.002"],
            flag => Assert.Equal([Ids.CertificateAssumptions], IdsOf(Json(1, $"{Check} {flag}"))));

        var edited = Load("proof.json");
        edited["upper"] = 0.9 * upper;
        Files.Write("proof.json", edited.ToJsonString());
        Assert.Contains("the checker proves only", Message(Json(1, Check)), StringComparison.Ordinal);
    }

    [Fact]
    public void A_certificate_for_the_gain_is_none_for_the_deviation()
    {
        var gain = Json(0, "certify cell.onnx --traces=log.csv --radius=0.001 --certificate=proof.json");

        Assert.Equal("gain", (string)gain["question"]);
        Assert.Equal([Ids.CertificateAssumptions], IdsOf(Json(1, "check cell.onnx proof.json --max-deviation=100")));
    }

    private static double DistanceIn(JsonNode witness)
    {
        var last = witness["runs"].AsArray().Select(run => run["outputs"].AsArray()[^1]).ToList();
        var differences = witness["comparedOutputs"].AsArray().Select(o => (double)last[1][(int)o] - (double)last[0][(int)o]);
        return Math.Sqrt(differences.Sum(difference => difference * difference));
    }

    private static void AssertEnds(Judgement judgement, Verdict verdict, string id, string pattern)
    {
        var last = judgement.Diagnostics[^1];
        Assert.Matches(pattern, last.Message);
        Assert.Equal((verdict, id), (judgement.Verdict, last.Id));
        Assert.InRange(Figures.WordCount(last.Message), 1, 80);
    }

    private DeviationResult Answer(string model, string reference, string settings = "")
    {
        var judgement = Judge(model, reference, settings);
        Assert.True(judgement.Verdict == Verdict.Measured, judgement.Diagnostics[^1].Message);
        return (DeviationResult)judgement.Result;
    }

    private Judgement Judge(string model, string reference, string settings = "") =>
        Gate.Judge(JobOf(model, reference, settings), TestContext.Current.CancellationToken);

    /// <summary>The settings are Name=value, with spaces between them. Traces is log.csv unless they give it.</summary>
    private Job JobOf(string model, string reference, string settings)
    {
        var given = settings.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .Select(setting => setting.Split('=', 2))
            .ToDictionary(setting => setting[0], setting => setting[1]);
        given["Traces"] = Files[given.GetValueOrDefault("Traces", "log.csv")];
        given["Reference"] = Files[$"{reference}.onnx"];
        return new(Files[$"{model}.onnx"], SettingsParser.Parse(given.Select(setting => (setting.Key, setting.Value))));
    }
}
