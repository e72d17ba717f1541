using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build;

/// <summary>Starts the tool for a request, unless its last answer was to the same request and about the same files.</summary>
internal sealed class ToolClient(string host, string tool, Action<string> progress)
{
    private readonly string version = File.Exists(tool)
        ? string.Concat(Directory.GetFiles(Path.GetDirectoryName(tool), "RnnSdp*.dll")
            .OrderBy(path => path, StringComparer.Ordinal)
            .Select(Wire.HashFile))
        : "";

    /// <summary>The lines of the answer. A tool that fails to give one yields an error.</summary>
    public string[][] Ask(string request, CancellationToken cancellation)
    {
        string key = Wire.Hash(version + request);
        string[] output = Wire.Parse(request).First(line => line[0] == Wire.Output);
        try
        {
            return Recall(Wire.AnswerPath(output[1], output[2]), key)
                ?? Run(request + Wire.Line(Wire.Key, key) + "\n", cancellation);
        }
        catch (Exception e) when (e is Win32Exception or IOException or InvalidOperationException)
        {
            return Failure($"could not be run with '{host}': {e.Message}");
        }
    }

    private static string[][]? Recall(string path, string key)
    {
        try
        {
            var answer = File.Exists(path) ? Wire.Unseal(File.ReadAllText(path, Wire.Utf8)) : null;
            bool holds = answer is not null && answer[0].SequenceEqual([Wire.Key, key])
                && answer.All(line => line[0] != Wire.File || Wire.HashFile(line[1]) == line[2])
                && answer.All(line => line[0] != Wire.Glob || Wire.HashGlob(line[1]) == line[2]);
            return holds ? answer : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private static string[][] Failure(string what)
    {
        string cause = string.Join(" ", what.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Take(4));
        const string Remedy = "It needs the .NET 10 runtime or a later one, and enough memory for the model.";
        return [[Wire.Diagnostic, Ids.Crash, "error", $"The model was not judged: the rnnsdp tool {cause} {Remedy}"]];
    }

    private static void Stop(Process process)
    {
        try
        {
            process.Kill();
        }
        catch (Exception e) when (e is InvalidOperationException or Win32Exception)
        {
            // It has ended already.
        }
    }

    /// <summary>
    /// Standard input stays open while the tool works: it stops when the pipe closes, so it never outlives a build.
    /// </summary>
    private string[][] Run(string request, CancellationToken cancellation)
    {
        var start = new ProcessStartInfo(host.Length > 0 ? host : "dotnet", $"exec \"{tool}\" msbuild")
        {
            UseShellExecute = false,
            CreateNoWindow = true,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Wire.Utf8,
            Environment = { ["ORT_DISABLE_TELEMETRY"] = "1" },
        };
        using var process = Process.Start(start);
        using var stop = cancellation.Register(() => Stop(process));
        var errors = process.StandardError.ReadToEndAsync();
        byte[] bytes = Wire.Utf8.GetBytes(request);
        process.StandardInput.BaseStream.Write(bytes, 0, bytes.Length);
        process.StandardInput.BaseStream.Flush();

        var answer = new StringBuilder();
        while (process.StandardOutput.ReadLine() is { } line)
        {
            // What a native library prints before the answer is passed over.
            string[] fields = Wire.Fields(line);
            if (fields[0] == Wire.Progress && fields.Length == 2)
            {
                progress(fields[1]);
            }
            else if (answer.Length > 0 || fields[0] == Wire.Key)
            {
                answer.Append(line).Append('\n');
            }
        }

        process.WaitForExit();
        return Wire.Unseal(answer.ToString())
            ?? Failure($"ended with exit code {process.ExitCode} and no answer. {errors.Result}");
    }
}
