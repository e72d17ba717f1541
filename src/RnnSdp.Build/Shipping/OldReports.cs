using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Shipping;

/// <summary>Deletes the reports of models that a project no longer has, which would be taken for this build's.</summary>
internal static class OldReports
{
    /// <summary>
    /// Deletes the reports in a folder, except those whose names, without extension, are in <paramref name="current"/>.
    /// </summary>
    public static void Remove(string folder, IEnumerable<string> current)
    {
        if (!Directory.Exists(folder))
        {
            return;
        }

        // The command line may write here too. Only a build always writes both a SARIF file and a page.
        var names = Directory.GetFiles(folder, "*.sarif")
            .Where(sarif => File.Exists(Path.ChangeExtension(sarif, ".html")))
            .Select(Path.GetFileNameWithoutExtension)
            .Except(current, StringComparer.OrdinalIgnoreCase);
        foreach (string name in names)
        {
            string stem = Path.Combine(folder, name);
            string answer = Wire.AnswerPath(folder, name);

            // This file lists what the tool read for the model, for "dotnet watch" and Visual Studio's up-to-date check.
            string inputs = Path.ChangeExtension(answer, ".inputs");
            string[] files = [stem + ".witness.json", answer, inputs, stem + ".sarif", stem + ".html"];
            foreach (string file in files.Where(File.Exists))
            {
                File.Delete(file);
            }
        }
    }
}
