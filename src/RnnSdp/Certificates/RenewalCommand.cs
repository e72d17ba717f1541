using RnnSdp.Configuration;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>The command line that makes a job's certificate anew, for the user to paste into a shell.</summary>
internal static class RenewalCommand
{
    public static string For(Job job)
    {
        List<string> words = ["rnnsdp", "certify", ShellWord(Paths.Show(job.Path))];

        // Outside a build the settings come from the certificate, so they are lost with it.
        bool settingsAreLost = !job.IsBuild && job.Settings is { Horizon: null, IsUnbounded: false, Traces: null };
        if (settingsAreLost)
        {
            // The job has neither a horizon nor traces, which is taken as the sign of that. The user is to fill in this word.
            words.Add("[settings]");
        }

        if (job.Settings is { IsCertifiedDeviation: true, MaxDeviation: null, GivenReference: null })
        {
            // Without a threshold, only a reference asks for the deviation, and this certificate's is the model itself.
            words.Add($"--reference={ShellWord(Paths.Show(job.Path))}");
        }

        foreach (var (setting, text) in job.Settings.Stated())
        {
            words.Add($"--{Names.Kebab(setting.ToString())}={ShellWord(text)}");
        }

        return string.Join(' ', words);
    }

    /// <summary>Double quotes suit every shell. What a POSIX shell would expand within them gets single quotes.</summary>
    private static string ShellWord(string text)
    {
        if (text.All(character => char.IsLetterOrDigit(character) || "-_./:+=".Contains(character)))
        {
            return text;
        }

        if (text.AsSpan().ContainsAny("$`\\\"!"))
        {
            return $"'{text.Replace("'", @"'\''")}'";
        }

        return $"\"{text}\"";
    }
}
