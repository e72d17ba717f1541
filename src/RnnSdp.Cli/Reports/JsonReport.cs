using System.Text.Json;
using RnnSdp.Certificates;
using RnnSdp.Configuration;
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
        var (subject, evidence) = (judgement.Subject, judgement.Evidence);
        WriteVerdict(json, judgement.VerdictText, evidence, judgement.Diagnostics);
        json.WriteFigure("maxLipschitz", subject?.Settings.MaxLipschitz);
        json.WriteString("model", subject?.Name);
        json.WriteString("sha256", subject?.Model.Identity.Hash);
        WriteOptional(json, "assumptions", subject, known =>
        {
            foreach (var setting in Settings.Assumptions)
            {
                json.WriteString(CertificateFile.Field(setting), known.Assumed(setting));
            }
        });
        WriteInterface(json, subject?.Model.Interface);
        json.WriteStrings("remedies", judgement.Remedies);
        json.WriteObjects("curve", evidence?.Outcome.Curve ?? [], point =>
        {
            json.WriteNumber("step", point.Step);
            json.WriteFigure("upper", Evidence.Outward(point.Upper));
        });
        json.WriteStrings("notes", subject?.Notes ?? []);
        json.WriteStrings(
            "inputChannels", subject is null ? [] : Enumerable.Range(0, subject.Model.Inputs.Count).Select(subject.ChannelName));
        if (subject?.Recording is { } recording)
        {
            json.WriteFigure("tinyGain", evidence?.Search?.TinyGain);
            json.WriteObject("runs", () =>
            {
                json.WriteNumber("count", recording.Places.Count);
                json.WriteNumber("proven", evidence?.Outcome.Runs.Count ?? 0);
                json.WriteFigure("tinyGainOfRest", evidence?.Outcome.GainOfUnproven);
                json.WriteFigure("slidingWindows", recording.SlidingWindows > 0 ? recording.SlidingWindows : null);
            });
            json.WriteObjects("traces", TraceCurve.Of(recording, evidence), trace =>
            {
                json.WriteString("name", trace.Table.Name);
                json.WriteNumber("rows", trace.Table.Rows);
                json.WriteNumber("rowsLeftOver", trace.RowsLeftOver);
                json.WriteFigure("upper", trace.Highest is { } highest ? Evidence.Outward(highest.Gain) : null);
                json.WriteFigure("worstRow", trace.Highest?.Row);
            });
        }

        var contributions = subject is null || evidence is null ? null : Contributions.ToBound(subject, evidence.Outcome);
        WriteOptional(json, "contributions", contributions, shares => shares.WriteMembers(json));
        WriteOptional(json, "witness", evidence?.Search?.Best, witness =>
        {
            WitnessFile.WriteSummary(json, subject!, witness, evidence!.Replay);
            json.WriteString("file", judgement.WitnessPath);
        });
    });

    /// <summary>The fields that every command prints.</summary>
    public static void WriteVerdict(Utf8JsonWriter json, string? verdict, Evidence? evidence, IEnumerable<Diagnostic> diagnostics)
    {
        json.WriteString("verdict", verdict);
        json.WriteFigure("upper", evidence?.Upper);
        json.WriteFigure("lower", evidence?.Lower);
        json.WriteFigure("worstStep", evidence?.Outcome.Bound?.WorstStep);
        json.WriteObjects("diagnostics", diagnostics, diagnostic =>
        {
            json.WriteString("id", diagnostic.Id);
            json.WriteString("severity", diagnostic.Level);
            json.WriteString("message", diagnostic.Message);
        });
        json.WriteStartArray("steps");
        foreach (var run in evidence?.Steps ?? [])
        {
            for (int step = run.First; step <= (run.Last ?? run.First); step++)
            {
                json.WriteStartObject();
                json.WriteNumber("step", step);
                json.WriteFigure("upper", Evidence.Outward(run.Upper));
                if (run.Last is null)
                {
                    json.WriteBoolean("onward", true);
                }

                json.WriteEndObject();
            }
        }

        json.WriteEndArray();
    }

    public static void WriteInterface(Utf8JsonWriter json, ModelInterface? known) =>
        WriteOptional(json, "interface", known, use =>
    {
        json.WriteString("summary", use.Summary());
        json.WriteObjects("inputs", use.Inputs, input => Write(input.Name, input.Role, input.Reason, input.Axes));
        json.WriteObjects("outputs", use.Outputs, output => Write(output.Name, output.Role, output.Reason, output.Axes));

        void Write(string name, Enum role, string reason, AxisUse[] axes)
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
    });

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
