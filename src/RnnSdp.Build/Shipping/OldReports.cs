using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Shipping;

/// <summary>The reports of models that a project no longer has, which would be taken for this build's.</summary>
internal static class OldReports
{
    public static void Remove(string folder, IEnumerable<string> current)
    {
        // The command line may write here too. Only a build always writes both a SARIF file and a page.
        var names = (Directory.Exists(folder) ? Directory.GetFiles(folder, "*.sarif") : [])
            .Where(sarif => File.Exists(Path.ChangeExtension(sarif, ".html")))
            .Select(Path.GetFileNameWithoutExtension)
            .Except(current, StringComparer.OrdinalIgnoreCase);
        foreach (string name in names)
        {
            string stem = Path.Combine(folder, name), answer = Wire.AnswerPath(folder, name);
            string inputs = Path.ChangeExtension(answer, ".inputs");
            string[] files = [stem + ".witness.json", answer, inputs, stem + ".sarif", stem + ".html"];
            Array.ForEach([.. files.Where(File.Exists)], File.Delete);
        }
    }
}
