using RnnSdp.Analyses.AllInputs;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Tests;

public class LibraryTests
{
    /// <summary>
    /// h' = tanh(h/2 + x), y = h'. Its slopes are largest at 0, where it is linear, so its gains have closed forms.
    /// </summary>
    private static readonly RnnWeights Cell =
        new() { Wx = new[,] { { 1.0 } }, Wh = new[,] { { 0.5 } }, Wout = new[,] { { 1.0 } } };

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public void Arrays_get_the_gain_of_the_closed_form()
    {
        Near(Math.Sqrt(1 + 0.25), new() { Horizon = 1 });
        Near(Math.Sqrt(1 + 0.25), new() { Horizon = 2, InitialState = InitialState.Exact });
        Near(3.0 / 2, new() { Horizon = 1, InitialState = InitialState.Exact, InputScale = [3], OutputScale = [2] });
        Near(Math.Sqrt(4.0 / 3), new() { Horizon = GateOptions.Unbounded });

        static void Near(double gain, GateOptions options)
        {
            var result = RnnGate.CertifyWeights(Cell, options, Token);
            Assert.InRange(result.Upper.Value, gain, gain * 1.001);
            Assert.InRange(result.Lower.Value, gain * 0.98, gain);
        }
    }

    [Fact]
    public void A_bad_option_or_file_is_a_diagnostic_and_bad_arrays_throw()
    {
        Assert.StartsWith(
            "error RNN0102", RnnGate.CertifyWeights(Cell, new() { Horizon = 1, MaxLipschitz = double.NaN }, Token).ToString());
        Assert.StartsWith("error RNN0103", RnnGate.CertifyWeights(Cell, new(), Token).ToString());
        Assert.Equal(
            Verdict.Error, RnnGate.Certify(Repository.Asset("forms/empty.onnx"), new() { Horizon = 1 }, null, Token).Verdict);
        Assert.Throws<ArgumentException>(
            () => RnnGate.CertifyWeights(new() { Wx = new double[2, 1], Wh = Cell.Wh, Wout = Cell.Wout }, new(), Token));
        Assert.Throws<ArgumentException>(
            () => RnnGate.CertifyWeights(new() { Wx = Cell.Wx, Wh = Cell.Wh, Wout = Cell.Wout, B = [double.NaN] }, new(), Token));
    }

    [Fact]
    public void Cancellation_throws() =>
        Assert.ThrowsAny<OperationCanceledException>(
            () => RnnGate.CertifyWeights(Cell, new() { Horizon = 5 }, new CancellationToken(canceled: true)));

    [Fact]
    public void A_witness_above_a_bound_and_a_rejected_proof_are_internal_errors()
    {
        var job = new Job("cell", Settings.Default with { Horizon = 2 });
        var analysis = new AllInputsAnalysis(job, new AllInputsQuestion("cell", Cell.ToModel(), job.Settings));
        var run = new Run([0], [[0]], [[0]]);
        var search = new AllInputsWitnesses(new(1.1, run, run, 0, [1]), []);
        string Fault(AllInputsOutcome outcome)
        {
            var result = new AllInputsResult(analysis, new(outcome, search), new(false, null));
            return Assert.Throws<GateException>(() => Gate.RequireSound(result)).Diagnostics[0].Id;
        }

        Assert.Equal(Ids.Contradiction, Fault(new(StopReason.Converged, new([new(1, 1, 1.0), new(2, 2, 5.0)]))));
        Assert.Equal(Ids.ProofRejected, Fault(new(StopReason.Rejected, null)));
    }

    [Fact]
    public void A_file_that_computes_something_else_than_its_network_gets_no_bound()
    {
        string path = Repository.Asset("tank/rnn8.onnx");
        var other = OnnxReader.Read(Repository.Asset("forms/output-times-10.onnx"), new(), Token).Network;
        var settings = Settings.Default with { Horizon = 3 };

        var misread = OnnxReader.Read(path, new(), Token) with { Network = other };

        var judgement = Gate.Judge(new(path, settings) { GivenModel = misread }, Token);

        Assert.Equal((Ids.Mismatch, 2, null), (Assert.Single(judgement.Diagnostics).Id, judgement.ExitCode, judgement.Result));
    }

    /// <summary>The analyzer locks only RnnSdp.dll, but the package carries two more assemblies.</summary>
    [Fact]
    public void The_other_packed_assemblies_export_only_the_settings_enums()
    {
        string[] exported =
        [
            .. typeof(AllInputsProblem).Assembly.ExportedTypes.Concat(typeof(OnnxModel).Assembly.ExportedTypes)
                .Select(type => $"{type.FullName}: {string.Join(' ', type.IsEnum ? Enum.GetNames(type) : [])}").Order(),
        ];

        Assert.Equal(
            [
                "RnnSdp.Disturbance: Energy Peak",
                "RnnSdp.Enclosure: Zonotope Interval",
                "RnnSdp.Gain: WorstStep LastStep Sequence",
                "RnnSdp.InitialState: Perturbed Exact",
            ],
            exported);
    }
}
