using System.Diagnostics;
using System.Globalization;

namespace RnnSdp.Benchmarks;

/// <summary>One whole process: its wall time, its peak resident memory as GNU time reports it, and what it printed.</summary>
internal sealed record Timed(double Seconds, double Megabytes, int ExitCode, string Output)
{
    public static Timed Run(string folder, params string[] command)
    {
        string report = Path.Combine(folder, "time.txt");
        var start = new ProcessStartInfo("time", ["--quiet", "--format=%M", $"--output={report}", .. command])
        {
            WorkingDirectory = folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        var clock = Stopwatch.StartNew();
        using var process = Process.Start(start)!;
        var errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        double seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 127
            ? throw new InvalidOperationException(errors.Result)
            : new(seconds, double.Parse(File.ReadAllText(report), CultureInfo.InvariantCulture) / 1024, process.ExitCode, output);
    }
}
