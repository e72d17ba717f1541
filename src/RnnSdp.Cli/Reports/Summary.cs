using RnnSdp.Diagnostics;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>A judgement for a person at a terminal.</summary>
internal static class Summary
{
    /// <summary>Empty where there is nothing to show but diagnostics.</summary>
    public static string Write(Judgement judgement)
    {
        if (judgement.Result is not { Question: var question } result)
        {
            return "";
        }

        Fact[] facts =
        [
            .. Facts.Of(judgement),
            .. result.PartLists.Select(parts => new Fact(parts.Label, parts.Describe())),
            new("Interface", question.Model.Interface.Summary()),
            new("Assumed", question.Describe()),
            .. question.Notes.Select(Facts.Note),
        ];
        return Table($"{judgement.Name}: {judgement.VerdictText}", facts);
    }

    /// <summary>A heading, and under it one indented line for each fact. The labels' column fits "Contributions".</summary>
    public static string Table(string heading, IEnumerable<Fact> facts)
    {
        string[] lines = [heading, .. facts.Select(fact => $"  {fact.Label,-13} {fact.Value}")];
        return string.Concat(lines.Select(line => Figures.Printable(line) + "\n"));
    }
}
