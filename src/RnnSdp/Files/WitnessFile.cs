using System.Text.Json;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx;
using RnnSdp.Verdicts;

namespace RnnSdp.Files;

/// <summary>A witness as JSON, with all that it takes to replay the two runs and to work out their gain.</summary>
internal static class WitnessFile
{
    private const int Version = 1;

    public static byte[] Write(Subject subject, Witness witness, RuntimeResult? replay) => Json.Object(json =>
    {
        var model = subject.Model;
        json.WriteString("format", "rnnsdp-witness");
        json.WriteNumber("version", Version);
        json.WriteString("model", subject.Name);
        json.WriteString("sha256", model.Identity.Hash);
        json.WriteString("assumptions", subject.Describe());
        json.WriteBoolean("allOutputs", subject.Problem.Gain == Gain.Sequence);
        WriteSummary(json, subject, witness, replay);
        json.WriteStrings("stateNames", model.StateNames);
        json.WriteStrings("inputNames", model.Inputs.Expand(model.Inputs.Names));
        json.WriteStrings("outputNames", model.Outputs.Expand(model.Outputs.Names));
        json.WriteRow("inputScale", [.. subject.Nominal.InputScale]);
        json.WriteRow("outputScale", [.. subject.Nominal.OutputScale]);
        json.WriteObjects("runs", [witness.First, witness.Second], run =>
        {
            json.WriteRow("initialState", run.InitialState);
            json.WriteRows("inputs", run.Inputs);
            json.WriteRows("outputs", run.Outputs);
        });
    });

    /// <summary>The members that the tool's own JSON has too.</summary>
    public static void WriteSummary(Utf8JsonWriter json, Subject subject, Witness witness, RuntimeResult? replay)
    {
        json.WriteFigure("gain", witness.Gain);
        json.WriteNumber("step", witness.Step);
        json.WriteFigure("stateShare", witness.StateShare);
        json.WriteRow("inputShares", subject.ChannelShares(witness));
        json.WriteBoolean("confirmed", replay?.Agreement == Agreement.Agrees);
    }
}
