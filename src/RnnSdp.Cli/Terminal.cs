using System.Text;
using RnnSdp.Cli.Reports;
using RnnSdp.Diagnostics;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli;

/// <summary>Results go to standard output, and diagnostics to standard error unless they are part of the JSON.</summary>
internal sealed class Terminal(bool isJson)
{
    public bool IsJson => isJson;

    public static void Print(byte[] utf8)
    {
        using var output = Console.OpenStandardOutput();
        output.Write(utf8);
    }

    public static void Print(string text)
    {
        if (OperatingSystem.IsWindows())
        {
            Console.Out.Write(text); // Only the console's own writer knows its code page.
        }
        else
        {
            Print(Encoding.UTF8.GetBytes(text));
        }
    }

    /// <summary>In the form that editors and build logs recognise.</summary>
    public static void Print(IEnumerable<Diagnostic> diagnostics)
    {
        foreach (var diagnostic in diagnostics)
        {
            Console.Error.WriteLine($"rnnsdp: {diagnostic}");
        }
    }

    /// <summary>Prints the judgement, and returns its exit code.</summary>
    public int Finish(Judgement judgement)
    {
        if (isJson)
        {
            Print(JsonReport.Write(judgement));
        }
        else
        {
            // The summary already says that a model is certified, so the diagnostic that says the same is left out.
            Print(Summary.Write(judgement));
            Print(judgement.Diagnostics.Where(diagnostic => diagnostic.Id != Ids.Certified));
        }

        return judgement.ExitCode;
    }
}
