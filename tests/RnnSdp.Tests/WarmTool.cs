using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Text;

namespace RnnSdp.Tests;

/// <summary>
/// Runs the tool's <c>Main</c> in a process that is kept for the next test. Most commands of the tests spend most of their
/// time on compiling, which such a process does only once. It is a process of its own because each command needs its own current
/// folder. RnnSdp.ToolHost is the other side.
/// </summary>
internal static class WarmTool
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);
    private static readonly ConcurrentBag<Process> Idle = [];

    public static Ended Run(string folder, string[] arguments)
    {
        var host = Idle.TryTake(out var idle) ? idle : Start();
        var output = ReadAnswer(host.StandardOutput);
        var errors = ReadAnswer(host.StandardError);
        host.StandardInput.Write(string.Join('\0', [folder, .. arguments]) + "\n");
        if (!Task.WaitAll([output, errors], Patience))
        {
            host.Kill();
            Assert.Fail($"No end in {Patience}: rnnsdp {string.Join(' ', arguments)}");
        }

        Assert.True(output.Result.ExitCode is not null, $"The tool has crashed:\n{errors.Result.Text}");
        Idle.Add(host);
        return new(output.Result.ExitCode.Value, output.Result.Text, errors.Result.Text);
    }

    /// <summary>The host runs under the tool's own runtime settings and list of assemblies.</summary>
    private static Process Start()
    {
        string[] arguments =
        [
            "exec", "--runtimeconfig", "RnnSdp.Cli.runtimeconfig.json",
            "--depsfile", "RnnSdp.Cli.deps.json", "RnnSdp.ToolHost.dll",
        ];
        var start = Shell.StartInfo(AppContext.BaseDirectory, arguments);
        start.RedirectStandardInput = true;
        start.StandardInputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
        return Process.Start(start);
    }

    /// <summary>What one command has printed to a stream. There is no exit code if the stream has ended first.</summary>
    private static Task<(string Text, int? ExitCode)> ReadAnswer(StreamReader stream) => Task.Factory.StartNew<(string, int?)>(
        () =>
        {
            var text = new StringBuilder();
            while (stream.ReadLine() is { } line)
            {
                if (line.Split('\0') is [var last, var exitCode])
                {
                    return (text.Append(last).ToString(), int.Parse(exitCode, CultureInfo.InvariantCulture));
                }

                text.Append(line).Append('\n');
            }

            return (text.ToString(), null);
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);
}
