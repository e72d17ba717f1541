using System.Text.Json;

namespace RnnSdp.Benchmarks;

/// <summary>A Release build of the command line, run as users run it.</summary>
internal sealed class Tool(string folder)
{
    private const int Repeats = 5;

    public static Tool Build(string folder)
    {
        var build = Timed.Run(folder, "dotnet", "build", Path.Combine(Repository.Root, "src/RnnSdp.Cli"), "-c", "Release", "-o",
            "tool", "--disable-build-servers");
        return build.ExitCode == 0 ? new(folder) : throw new InvalidOperationException(build.Output);
    }

    public static string Model(string name) => Repository.Asset($"tank/{name}.onnx");

    /// <summary>Someone else's file, which is not in the repository; null unless <c>RNNSDP_MODELS</c> names a folder.</summary>
    public static string? Public(string path) =>
        Environment.GetEnvironmentVariable("RNNSDP_MODELS") is { } folder ? Path.GetFullPath(Path.Combine(folder, path)) : null;

    /// <summary>The proven bound in a run's JSON.</summary>
    public static double Upper(Timed run)
    {
        using var json = JsonDocument.Parse(run.Output);
        return json.RootElement.GetProperty(
            "upper") is { ValueKind: JsonValueKind.Number } upper ? upper.GetDouble() : double.PositiveInfinity;
    }

    public Timed RunOnce(string[] arguments) => Timed.Run(folder, ["dotnet", "tool/RnnSdp.Cli.dll", .. arguments, "--json"]);

    /// <summary>The run with the median time.</summary>
    public Timed Run(params string[] arguments) =>
        Enumerable.Range(0, Repeats).Select(_ => RunOnce(arguments)).OrderBy(run => run.Seconds).ElementAt(Repeats / 2);
}
