using System.Net;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>
/// One page for a reviewer, with no script and nothing from outside. Every text from a model passes through <see cref="Text"/>.
/// </summary>
internal static class HtmlReport
{
    /// <summary>A file whose steps are written out has thousands of nodes, which would bury the rest of the page.</summary>
    private const int MostLayers = 40;

    /// <summary>The whole page. Its list of remedies leaves out the first, which the verdict's diagnostic gives.</summary>
    public static string Write(Judgement judgement) => $"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
        <title>{Text(judgement.Name)}: {judgement.VerdictText}</title>
        <style>
        {Product.Resource("Report.css")}</style>
        </head>
        <body>
        <h1>{Text(judgement.Name)} <span class="verdict {judgement.VerdictText}">{judgement.VerdictText}</span></h1>
        <p class="opening">{Text(PlainWords.Opening(judgement))}</p>
        {Table(Facts.Of(judgement))}
        {string.Join('\n', judgement.Diagnostics.Where(d => d.Id != Ids.Certified).Select(Finding))}
        {Remedies([.. judgement.Remedies.Skip(1)])}
        {(judgement.Result is { } result ? HtmlFigures.Of(result) : "")}
        {(judgement.Question is { } question ? Reading(question) : "")}
        <footer>rnnsdp {Product.Version}. {Text(judgement.Question?.Words.Arithmetic ?? GainWords.ExactArithmetic)}</footer>
        </body>
        </html>

        """;

    /// <summary>Makes any text printable, and escapes it for HTML.</summary>
    public static string Text(string text) => WebUtility.HtmlEncode(Figures.Printable(text));

    private static string Finding(Diagnostic diagnostic) =>
        $"""<p class="finding {diagnostic.Level}"><b>{diagnostic.Level} {diagnostic.Id}</b> {Text(diagnostic.Message)}</p>""";

    private static string Remedies(string[] remedies) => remedies is []
        ? ""
        : $"<h2>What else may help</h2><ul>{string.Concat(remedies.Select(remedy => $"<li>{Text(remedy)}</li>"))}</ul>";

    private static string Table(IEnumerable<Fact> facts) => $"<table>{string.Concat(facts.Select(Row))}</table>";

    private static string Row(Fact fact)
    {
        string meaning = fact.Meaning is null ? "" : $"""<div class="aside">{Text(fact.Meaning)}</div>""";
        return $"<tr><th>{Text(fact.Label)}</th><td>{Text(fact.Value)}{meaning}</td></tr>";
    }

    /// <summary>The two columns on what was assumed and on the network as it was read.</summary>
    private static string Reading(Question question)
    {
        var layers = question.Model.Layers;
        var shown = layers.Take(MostLayers).Select(Facts.Of);
        Fact[] rest = layers.Count > MostLayers ? [new("", $"and {layers.Count - MostLayers} more")] : [];
        var notes = question.TraceNotes.Select(Facts.Note);
        return $"""
            <div class="columns">
            <section><h2>Assumptions</h2>{Table([.. PlainWords.Assumptions(question), .. notes])}</section>
            <section><h2>The network as read</h2>{Table([.. Facts.Of(question.Model), .. shown, .. rest])}</section>
            </div>
            """;
    }
}
