using System.Diagnostics;
using System.Text.RegularExpressions;

namespace RnnSdp.Build.Tests;

/// <summary>The base of tests that build a user's project, which has the packed package and <c>models/tank.onnx</c>.</summary>
/// <remarks>
/// That model is rnn8: its bound is 1.1737 and its witness 1.1724, both at step 1; at step 10 they are 0.906 and 0.636.
/// </remarks>
public abstract partial class Consumer : IDisposable
{
    /// <summary>The line of the project file on which the items of <see cref="Project"/> begin.</summary>
    protected const int ItemLine = 8;

    /// <summary>The model that every project starts with, and one whose bound is 1.08.</summary>
    protected const string Worse = "tank/rnn8.onnx", Better = "tank/rnn4.onnx";

    protected const string Package = """<PackageReference Include="RnnSdp.Build" Version="0.3.0" PrivateAssets="all" />""";
    protected const string Both = "<TargetFrameworks>net10.0;netstandard2.0</TargetFrameworks>";

    /// <summary>Work that takes time in every build, and that has no bearing on the gate.</summary>
    private static readonly (string, string)[] Savings =
        [("NuGetAudit", "false"), ("RunAnalyzers", "false"), ("DOTNET_TieredPGO", "0")];

    private bool isRestored;

    protected Consumer(Feed feed)
    {
        (Feed, Files) = (feed, new(feed.Folder));
        Files.Copy(Worse, "models/tank.onnx");
    }

    protected Feed Feed { get; }

    private protected Scratch Files { get; }

    public void Dispose()
    {
        Files.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static string Tank(string settings) => $"""<RnnModel Include="models/tank.onnx" Horizon="5" {settings} />""";

    /// <summary>Each diagnostic of ours as "severity ID", in the order of the log.</summary>
    private protected static string[] Findings(Ended build) => [.. Finding().Matches(build.All).Select(match => match.Value)];

    protected string Project(
        string items,
        string properties = "",
        string rest = "",
        string frameworks = "<TargetFramework>net10.0</TargetFramework>") =>
        Files.Write("Controller.csproj", $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                {frameworks}
                {properties}
              </PropertyGroup>
              <ItemGroup>
                {Package}
                {items}
              </ItemGroup>
              {rest}
            </Project>
            """);

    protected Process Start(params string[] arguments) => Shell.Start(
        Files.Folder,
        arguments,
        [("NUGET_PACKAGES", Feed.Cache), ("LC_ALL", "C.UTF-8"), .. Savings, .. Variables]);

    /// <summary>Of the environment, for all later commands.</summary>
    protected (string Name, string Value)[] Variables { get; set; } = [];

    /// <summary>Puts another model in a file's place, with a timestamp from before every build.</summary>
    protected void MoveOver(string asset, string name = "models/tank.onnx") =>
        File.SetLastWriteTimeUtc(Files.Copy(asset, name), new DateTime(2020, 1, 1, 0, 0, 0, DateTimeKind.Utc));

    /// <summary>Whether the file is the asset, or holds its bytes.</summary>
    protected bool Holds(string name, string asset) =>
        File.ReadAllBytes(Files[name]).AsSpan().IndexOf(File.ReadAllBytes(Repository.Asset(asset))) >= 0;

    /// <summary>Runs a target, such as Publish or Pack, of a project that is restored already.</summary>
    private protected Ended Run(string target, params string[] arguments) =>
        Dotnet(["msbuild", $"-t:{target}", "-tl:off", "-v:m", "-clp:NoSummary", .. arguments]);

    private protected Ended Dotnet(params string[] arguments) => Shell.Finish(Start(arguments));

    /// <summary>Builds without the closing summary, which would repeat each diagnostic.</summary>
    private protected Ended Build(params string[] arguments)
    {
        string[] restore = isRestored ? [] : ["-restore"];
        isRestored = true;
        return Dotnet(["msbuild", "-t:Build", "-tl:off", "-v:m", "-m", "-clp:NoSummary", .. restore, .. arguments]);
    }

    [GeneratedRegex(@"(error|warning|message) RNN\d{4}")]
    private static partial Regex Finding();
}
