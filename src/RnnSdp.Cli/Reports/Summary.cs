using RnnSdp.Diagnostics;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>A judgement for a person at a terminal.</summary>
internal static class Summary
{
    /// <summary>Empty where there is nothing to show but diagnostics.</summary>
    public static string Write(Judgement judgement) => judgement is { Question: { } question, Result: not null }
        ? Table(
            $"{judgement.Name}: {judgement.VerdictText}",
            [
                .. Facts.Of(judgement),
                new("Interface", question.Model.Interface.Summary()),
                new("Assumed", question.Describe()),
                .. question.Notes.Select(Facts.Note),
            ])
        : "";

    public static string Table(string heading, IEnumerable<Fact> facts) =>
        string.Concat(
            facts.Select(fact => $"  {fact.Label,-13} {fact.Value}")
                .Prepend(heading)
                .Select(line => Figures.Printable(line) + "\n"));
}
