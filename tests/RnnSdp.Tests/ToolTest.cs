using System.Text.Json.Nodes;
using RnnSdp.Configuration;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Tests;

/// <summary>The base of tests that run the real tool, in a folder that holds <c>tank.onnx</c>.</summary>
/// <remarks>That model is rnn8, with the reference values below at step 1, its worst, and 0.9059 and 0.6363 at step 10.</remarks>
public abstract class ToolTest : IDisposable
{
    protected const double Optimum = 1.1736697, Attained = 1.17248;

    protected ToolTest() => Files.Copy("tank/rnn8.onnx", "tank.onnx");

    private protected Scratch Files { get; } = new();

    public void Dispose()
    {
        Files.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static string[] IdsOf(JsonNode result) => [.. result["diagnostics"]!.AsArray().Select(d => (string)d!["id"]!)];

    /// <summary>The last diagnostic's, which explains the verdict.</summary>
    protected static string Message(JsonNode result) => (string)result["diagnostics"]!.AsArray()[^1]!["message"]!;

    protected static string Remedies(JsonNode result) => string.Join(' ', result["remedies"]!.AsArray().Select(r => (string)r!));

    /// <summary>Runs a command line, split at spaces, with <c>--json</c>, and asserts its exit code.</summary>
    protected JsonNode Json(int code, string line)
    {
        var run = WarmTool.Run(Files.Folder, [.. line.Split(' '), "--json"]).With(code);
        Assert.Empty(run.Errors);
        var result = JsonNode.Parse(run.Output)!;
        Assert.All(result["diagnostics"]!.AsArray(), d => AssertShort((string)d!["message"]!));
        return result;
    }

    /// <summary>The remedies for a model, with so much time for their trials that the clock cannot change their text.</summary>
    protected IReadOnlyList<string> UnhurriedRemedies(string model, params (string Name, string Value)[] settings)
    {
        var job = new Job(Files[model], SettingsParser.Parse(settings)) { RemedyTime = TimeSpan.FromHours(1) };
        return Gate.Judge(job, TestContext.Current.CancellationToken).Remedies;
    }

    private static void AssertShort(string message) => Assert.True(message.Split(' ').Length <= 80, message);

    protected JsonNode Load(string name) => JsonNode.Parse(File.ReadAllText(Files[name]))!;

    /// <summary>Runs a command line in a new process, as a user does.</summary>
    private protected Ended Run(string line) =>
        Shell.Finish(Shell.Start(Files.Folder, [Path.Combine(AppContext.BaseDirectory, "RnnSdp.Cli.dll"), .. line.Split(' ')]));
}
