using System.Text;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>Where diagnostics point: the line that declares the model, or, without a project, the model's own file.</summary>
internal sealed record Place(string File, int Line = 0, int Column = 0)
{
    /// <summary>The project that is being built; null on the command line.</summary>
    public string? Project { get; init; }

    /// <summary>Tells the model from the project's others, even from those with the same file name.</summary>
    public string? Key { get; init; }
}

/// <summary>
/// Writes the reports of a judgement, a failed one too, so that no report of an earlier run is taken for this one's.
/// </summary>
internal static class ReportFiles
{
    /// <summary>Returns the judgement, with an error added if a report could not be written.</summary>
    public static Judgement Write(Judgement judgement, Place place, string? sarif, string? html)
    {
        try
        {
            if (sarif is not null)
            {
                Save(judgement, sarif, SarifReport.Write(judgement, place));
            }

            if (html is not null)
            {
                Save(judgement, html, Encoding.UTF8.GetBytes(HtmlReport.Write(judgement)));
            }

            return judgement;
        }
        catch (Exception e)
        {
            return judgement with { Diagnostics = [.. judgement.Diagnostics, .. GateException.Explain(e, judgement.Name)] };
        }
    }

    private static void Save(Judgement judgement, string path, byte[] content)
    {
        // A report must not overwrite a file that the question rests on.
        Paths.RequireDistinct(judgement.Question?.Files ?? [], path);
        AtomicFile.Write(path, content);
    }
}
