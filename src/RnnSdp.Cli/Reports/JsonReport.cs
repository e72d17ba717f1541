using System.Text.Json;
using RnnSdp.Analyses;
using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>What <c>--json</c> prints. Scripts depend on its fields, so they are only ever added to.</summary>
internal static class JsonReport
{
    public static byte[] Write(Judgement judgement) => Json.Object(json =>
    {
        var question = judgement.Question;
        var result = judgement.Result;
        WriteVerdict(json, judgement.VerdictText, result, judgement.Diagnostics);
        json.WriteString("question", question?.Words.Measure);
        json.WriteFigure("maxLipschitz", question?.Settings.MaxLipschitz);
        json.WriteString("model", question?.Name);
        json.WriteString("sha256", question?.Model.Identity.Hash);
        WriteOptional(json, "assumptions", question, known =>
        {
            foreach (var setting in known.Settings.Kind.Assumptions)
            {
                json.WriteString(CertificateFile.Field(setting), known.Assumed(setting));
            }
        });
        WriteInterface(json, question?.Model.Interface);
        json.WriteStrings("remedies", judgement.Remedies);
        json.WriteObjects("curve", result?.TightBounds ?? [], point =>
        {
            json.WriteNumber("step", point.Step);
            json.WriteFigure("upper", AnalysisResult.Outward(point.Upper));
        });
        json.WriteStrings("notes", question?.Notes ?? []);
        json.WriteStrings(
            "inputChannels",
            question is null ? [] : Enumerable.Range(0, question.Model.Inputs.Count).Select(question.ChannelName));
        if (result is not null)
        {
            result.WriteOwnMembers(json);
        }
        else
        {
            question?.WriteOwnMembers(json);
        }

        WriteOptional(json, "contributions", result?.BoundContributions, shares => shares.WriteMembers(json));
        WriteOptional(json, "witness", result?.Witness, witness =>
        {
            // This runs only if there is a witness, which comes from a result, and every result answers a question.
            WitnessFile.WriteSummary(json, question!, witness, result!.Replay);
            json.WriteString("file", judgement.WitnessPath);
        });
    });

    /// <summary>The fields that every command prints.</summary>
    public static void WriteVerdict(
        Utf8JsonWriter json, string? verdict, AnalysisResult? result, IEnumerable<Diagnostic> diagnostics)
    {
        json.WriteString("verdict", verdict);
        json.WriteFigure("upper", result?.Upper);
        json.WriteFigure("lower", result?.Lower);
        json.WriteFigure("worstStep", result?.Outcome.Bound?.WorstStep);
        json.WriteObjects("diagnostics", diagnostics, diagnostic =>
        {
            json.WriteString("id", diagnostic.Id);
            json.WriteString("severity", diagnostic.Level);
            json.WriteString("message", diagnostic.Message);
        });
        WriteSteps(json, result?.Outcome.Steps ?? []);
    }

    /// <summary>Writes one entry for each step. A bound for all later steps has one entry, which is marked "onward".</summary>
    private static void WriteSteps(Utf8JsonWriter json, IReadOnlyList<StepBound> bounds)
    {
        json.WriteStartArray("steps");
        foreach (var bound in bounds)
        {
            for (int step = bound.First; step <= (bound.Last ?? bound.First); step++)
            {
                json.WriteStartObject();
                json.WriteNumber("step", step);
                json.WriteFigure("upper", AnalysisResult.Outward(bound.Upper));
                if (bound.Last is null)
                {
                    json.WriteBoolean("onward", true);
                }

                json.WriteEndObject();
            }
        }

        json.WriteEndArray();
    }

    public static void WriteInterface(Utf8JsonWriter json, ModelInterface? modelInterface)
    {
        WriteOptional(json, "interface", modelInterface, roles =>
        {
            json.WriteString("summary", roles.Summary());
            json.WriteObjects("inputs", roles.Inputs, input => WriteTensor(input.Name, input.Role, input.Reason, input.Axes));
            json.WriteObjects(
                "outputs", roles.Outputs, output => WriteTensor(output.Name, output.Role, output.Reason, output.Axes));
        });

        void WriteTensor(string name, Enum role, string reason, AxisUse[] axes)
        {
            json.WriteString("name", name);
            WriteRole(role, reason);
            json.WriteObjects("axes", axes, axis => WriteRole(axis.Role, axis.Reason));
        }

        void WriteRole(Enum role, string reason)
        {
            json.WriteString("role", Facts.Word(role));
            json.WriteString("reason", reason);
        }
    }

    private static void WriteOptional<T>(Utf8JsonWriter json, string name, T? value, Action<T> writeMembers)
        where T : class
    {
        if (value is null)
        {
            json.WriteNull(name);
        }
        else
        {
            json.WriteObject(name, () => writeMembers(value));
        }
    }
}
