using System.Text.Json;
using RnnSdp.Core.Witnesses;
using RnnSdp.Files;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>A witness as JSON, with all that it takes to replay the two runs and to work out their gain.</summary>
internal static class WitnessFile
{
    public static byte[] Write(Subject subject, Witness witness, RuntimeResult? replay) => Json.Object(json =>
    {
        var (model, problem) = (subject.ModelOf(witness), subject.Nominal);
        problem = witness.Origin is null ? problem : new ProblemBuilder(subject.Name, model, subject.Settings).Nearest();

        // A reader of version 1 would take a peak for an energy, and the first stored step for the run's first.
        bool isFirstVersion = witness.Origin is null && problem.Disturbance == Disturbance.Energy;
        json.WriteString("format", "rnnsdp-witness");
        json.WriteNumber("version", isFirstVersion ? 1 : 2);
        json.WriteString("model", subject.Name);
        json.WriteString("sha256", model.Identity.Hash);
        json.WriteString("assumptions", subject.Describe());
        json.WriteBoolean("allOutputs", subject.Problem.Gain == Gain.Sequence);
        if (!isFirstVersion)
        {
            json.WriteString("disturbance", problem.Disturbance.ToString());
            json.WriteNumber("firstStep", witness.Step - witness.First.Inputs.Length + 1);
        }

        WriteSummary(json, subject, witness, replay);
        json.WriteStrings("stateNames", model.StateNames);
        json.WriteStrings("inputNames", model.Inputs.Expand(model.Inputs.Names));
        json.WriteStrings("outputNames", model.Outputs.Expand(model.Outputs.Names));
        json.WriteRow("inputScale", [.. problem.InputScale]);
        json.WriteRow("outputScale", [.. problem.OutputScale]);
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
        Contributions.ToWitness(subject, witness).WriteMembers(json);
        json.WriteBoolean("confirmed", replay?.Agreement == Agreement.Agrees);
        if (witness.Origin is { } origin)
        {
            var place = subject.Recording!.Places[origin.Run];
            json.WriteString("trace", place.Table.Name);
            json.WriteNumber("row", place.Row(witness.Step - 1));
            json.WriteFigure("line", place.Table.LineOf(place.Row(witness.Step - 1) - 1));
            json.WriteFigure("size", origin.Size);
        }
    }
}
