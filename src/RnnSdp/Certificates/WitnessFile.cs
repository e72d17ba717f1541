using System.Text.Json;
using RnnSdp.Core.Witnesses;
using RnnSdp.Files;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>A witness as JSON, with all that it takes to replay the two runs and to work out what they attain.</summary>
internal static class WitnessFile
{
    /// <param name="question">What the witness is about.</param>
    /// <param name="witness">The two runs.</param>
    /// <param name="replay">What ONNX Runtime made of them; null if it was not asked.</param>
    public static byte[] Write(Question question, Witness witness, RuntimeResult? replay) => Json.Object(json =>
    {
        var model = question.ModelOf(witness);
        var problem = question.ProblemOf(witness);
        json.WriteString("format", "rnnsdp-witness");
        json.WriteNumber("version", question.WitnessFormat);
        json.WriteString("model", question.Name);
        json.WriteString("sha256", model.Identity.Hash);
        if (question.ReferenceHash is { } referenceHash)
        {
            json.WriteString(CertificateFile.ReferenceHashField, referenceHash);
        }

        json.WriteString("assumptions", question.Describe());

        // This says whether the gain counts the outputs of all steps together, or only those of the witness's last step.
        json.WriteBoolean("allOutputs", question.Nominal.Gain == Gain.Sequence);
        if (question.WitnessFormat >= 2)
        {
            json.WriteString("disturbance", problem.Disturbance.ToString());
            json.WriteNumber("firstStep", witness.SkippedSteps + 1);
        }

        WriteSummary(json, question, witness, replay);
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

    /// <summary>Writes the members that the tool's own JSON has too.</summary>
    public static void WriteSummary(Utf8JsonWriter json, Question question, Witness witness, RuntimeResult? replay)
    {
        json.WriteFigure(question.Words.Measure, witness.Gain);
        json.WriteNumber("step", witness.Step);
        Contributions.ToWitness(question, witness).WriteMembers(json);
        json.WriteBoolean("confirmed", replay?.Agreement == Agreement.Agrees);
        question.WriteOrigin(json, witness);
    }
}
