using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using RnnSdp.Cli.Builds;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Running;

/// <summary>Starts the tool for a request, unless its last answer was to the same request and about the same files.</summary>
/// <param name="host">The dotnet executable; found on the PATH if empty.</param>
/// <param name="tool">The path of RnnSdp.Cli.dll.</param>
/// <param name="progress">Gets each line of progress that the tool prints.</param>
internal sealed class ToolClient(string host, string tool, Action<string> progress)
{
    /// <summary>The hashes of the tool's assemblies, so that another build of the tool answers afresh.</summary>
    private readonly string version = File.Exists(tool)
        ? string.Concat(Directory.GetFiles(Path.GetDirectoryName(tool), "RnnSdp*.dll")
            .OrderBy(path => path, StringComparer.Ordinal)
            .Select(Wire.HashFile))
        : "";

    /// <summary>The lines of the answer. A tool that fails to give one yields an error.</summary>
    public string[][] Ask(ToolRequest request, CancellationToken cancellation)
    {
        string key = Wire.Hash(version + request.Text);
        try
        {
            return StoredAnswer(Wire.AnswerPath(request.OutputFolder, request.OutputName), key)
                ?? Run(request.Text + Wire.Line(Wire.Key, key) + "\n", cancellation);
        }
        catch (Exception e) when (e is Win32Exception or IOException or InvalidOperationException)
        {
            return Failure($"could not be run with '{host}': {e.Message}");
        }
    }

    /// <summary>The tool's last answer, if that was to the same request and its files are unchanged. Otherwise null.</summary>
    private static string[][]? StoredAnswer(string path, string key)
    {
        var answer = Wire.ReadSealed(path);
        if (answer is null || !answer[0].SequenceEqual([Wire.Key, key]))
        {
            return null;
        }

        return answer.All(StillHolds) ? answer : null;
    }

    /// <summary>
    /// Whether the file or the list of files that a line of an answer rests on is unchanged. Other lines always hold.
    /// </summary>
    private static bool StillHolds(string[] line) => line[0] switch
    {
        Wire.File => FileHasHash(path: line[1], hash: line[2]),
        Wire.Glob => GlobHasHash(pattern: line[1], hash: line[2]),
        _ => true,
    };

    private static bool FileHasHash(string path, string hash) => Wire.HashFile(path) == hash;

    private static bool GlobHasHash(string pattern, string hash) => Wire.HashGlob(pattern) == hash;

    /// <summary>
    /// An answer that holds one error, for a tool that gave none. Where dotnet lacks a runtime, its own message names it; the
    /// paths and links in that message would only crowd the name out, and are dropped. The cause is cut short, because a message
    /// has at most 80 words with its remedy.
    /// </summary>
    private static string[][] Failure(string what)
    {
        const int MostWords = 45;
        string[] noise = ["App:", "Architecture:", ".NET location:", "Learn more", "To install", "http", "at "];
        var lines = what.Split('\r', '\n').Select(line => line.Trim())
            .Where(line => !noise.Any(start => line.StartsWith(start, StringComparison.Ordinal)));
        string cause = string.Join(" ", lines.SelectMany(line => line.Split(' ')).Where(word => word != "").Take(MostWords));
        string remedy = Environment.GetEnvironmentVariable("DOTNET_ROLL_FORWARD") is { Length: > 0 }
            ? "It needs the .NET 10 runtime or a later one, which DOTNET_ROLL_FORWARD may rule out: unset it."
            : "It needs the .NET 10 runtime or a later one, and enough memory for the model.";
        string message = $"The model was not judged: the rnnsdp tool {cause.TrimEnd('.')}. {remedy}";
        return [[Wire.Diagnostic, Ids.Crash, "error", message]];
    }

    private static void Send(Process process, string request)
    {
        try
        {
            byte[] bytes = Wire.Utf8.GetBytes(request);
            process.StandardInput.BaseStream.Write(bytes, 0, bytes.Length);
            process.StandardInput.BaseStream.Flush();
        }
        catch (IOException)
        {
            // It has ended without reading, and its standard error says why.
        }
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
    /// Starts the tool, and returns its answer. Standard input stays open while the tool works: it stops when the pipe closes, so
    /// it never outlives a build.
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
        Send(process, request);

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
