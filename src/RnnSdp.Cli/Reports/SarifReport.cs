using System.Text.Json;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>
/// SARIF 2.1.0, for code scanning. A certified model is no finding, so its bound stands in the run's properties.
/// </summary>
internal static class SarifReport
{
    /// <summary>The name by which the report's relative paths refer to the <see cref="SourceRoot"/>.</summary>
    private const string BaseId = "SRCROOT";

    public static byte[] Write(Judgement judgement, Place place) => Json.Object(json =>
    {
        var root = SourceRoot.Above(Environment.CurrentDirectory);
        json.WriteString("$schema", "https://json.schemastore.org/sarif-2.1.0.json");
        json.WriteString("version", "2.1.0");
        json.WriteObjects("runs", [judgement], _ =>
        {
            json.WriteObject("tool", () => json.WriteObject("driver", () => WriteDriver(json)));

            // Code scanning keeps the uploads of different models apart by this category.
            string category = place.Project is null ? root.Name(place.File) : $"{root.Name(place.Project)}/{place.Key}";
            json.WriteObject("automationDetails", () => json.WriteString("id", $"rnnsdp/{category}/"));
            json.WriteObject("originalUriBaseIds", () => json.WriteObject(BaseId, () => json.WriteString("uri", root.Uri)));

            json.WriteString("columnKind", "utf16CodeUnits");

            // Exit code 1 means that the model was judged and failed, which is a successful run of the tool. With 2 it could not
            // be judged.
            json.WriteObjects("invocations", [judgement], _ => json.WriteBoolean("executionSuccessful", judgement.ExitCode < 2));
            json.WriteObjects(
                "results", judgement.Diagnostics.Where(d => d.Id != Ids.Certified), d => WriteResult(json, d, place, root));
            json.WriteObject("properties", () =>
            {
                json.WriteString("verdict", judgement.VerdictText);
                json.WriteFigure("upper", judgement.Result?.Upper);
                json.WriteFigure("lower", judgement.Result?.Lower);
            });
        });
    });

    private static void WriteDriver(Utf8JsonWriter json)
    {
        json.WriteString("name", "rnnsdp");
        json.WriteString("semanticVersion", Product.Version);
        json.WriteObjects("rules", Rule.All, rule =>
        {
            json.WriteString("id", rule.Id);
            json.WriteObject("shortDescription", () => json.WriteString("text", rule.Title));
            json.WriteObject("fullDescription", () => json.WriteString("text", rule.Title + "."));
            json.WriteObject("help", () => json.WriteString("text", $"See docs/rules/{rule.Id}.md in the RnnSdp.Build package."));
            json.WriteObject("defaultConfiguration", () => json.WriteString("level", Level(rule.Severity)));
        });
    }

    private static void WriteResult(Utf8JsonWriter json, Diagnostic diagnostic, Place place, SourceRoot root)
    {
        json.WriteString("ruleId", diagnostic.Id);
        json.WriteNumber("ruleIndex", Array.IndexOf(Rule.All, Rule.Of(diagnostic.Id)));
        json.WriteString("level", Level(diagnostic.Severity));

        // In a SARIF message, braces would be placeholders and "[text](target)" a link.
        string text = diagnostic.Message.Replace("{", "{{").Replace("}", "}}").Replace("](", "] (");
        json.WriteObject("message", () => json.WriteString("text", text));
        json.WriteObjects("locations", [place], _ => json.WriteObject("physicalLocation", () =>
        {
            json.WriteObject("artifactLocation", () =>
            {
                json.WriteString("uri", root.Address(place.File));
                if (root.Holds(place.File))
                {
                    json.WriteString("uriBaseId", BaseId);
                }
            });
            json.WriteObject("region", () =>
            {
                // SARIF counts from 1, and a Place without a project has 0 for both numbers.
                json.WriteNumber("startLine", Math.Max(1, place.Line));
                json.WriteNumber("startColumn", Math.Max(1, place.Column));
            });
        }));
    }

    private static string Level(Severity severity) =>
        severity switch { Severity.Error => "error", Severity.Warning => "warning", _ => "note" };
}
