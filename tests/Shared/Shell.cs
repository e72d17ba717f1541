using System.Diagnostics;
using System.Text;

namespace RnnSdp.Testing;

/// <summary>What a process printed, and how it ended.</summary>
internal sealed record Ended(int Code, string Output, string Errors)
{
    public string All => Output + Errors;

    /// <summary>Asserts the exit code, and shows all that was printed if it is another.</summary>
    public Ended With(int code)
    {
        Assert.True(Code == code, $"Exit code {Code}, not {code}:\n{All}");
        return this;
    }
}

/// <summary>Runs <c>dotnet</c> as a user would.</summary>
internal static class Shell
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    public static Process Start(string folder, IEnumerable<string> arguments, params (string Name, string Value)[] environment)
    {
        var start = StartInfo(folder, arguments);
        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        return Process.Start(start)!;
    }

    public static ProcessStartInfo StartInfo(string folder, IEnumerable<string> arguments) =>
        new(Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet", arguments)
        {
            WorkingDirectory = folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
            StandardErrorEncoding = Encoding.UTF8,
            Environment =
            {
                ["ORT_DISABLE_TELEMETRY"] = "1",
                ["DOTNET_CLI_TELEMETRY_OPTOUT"] = "1",
                ["DOTNET_CLI_UI_LANGUAGE"] = "en",
                ["MSBUILDDISABLENODEREUSE"] = "1",
            },
        };

    public static Ended Finish(Process process)
    {
        using (process)
        {
            var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
            if (!process.WaitForExit(Patience))
            {
                process.Kill(entireProcessTree: true);
                Assert.Fail($"No end in {Patience}: dotnet {string.Join(' ', process.StartInfo.ArgumentList)}");
            }

            return new(process.ExitCode, output.Result, errors.Result);
        }
    }
}
