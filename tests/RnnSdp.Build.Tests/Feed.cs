using System.Reflection;
using System.Security;

[assembly: AssemblyFixture(typeof(RnnSdp.Build.Tests.Feed))]

namespace RnnSdp.Build.Tests;

/// <summary>
/// The packages of this checkout, packed once. Projects below <see cref="Folder"/> restore them into a cache of their own, so
/// the user's cache neither supplies an old copy nor gains one; it serves, read only, as the source of all other packages.
/// </summary>
public sealed class Feed : IDisposable
{
    private readonly Scratch root = new();

    public Feed()
    {
        var assembly = typeof(Feed).Assembly;
        string configuration = assembly.GetCustomAttribute<AssemblyConfigurationAttribute>()!.Configuration;
        string others = assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(a => a.Key == "GlobalPackages").Value!;
        string[] projects = ["RnnSdp.Build", "RnnSdp.Cli", "RnnSdp"];
        foreach (string project in projects)
        {
            string[] pack = ["pack", $"src/{project}", "--no-build", "-c", configuration, "-o", root["feed"]];
            Shell.Finish(Shell.Start(Repository.Root, pack)).With(0);
        }

        root.Write("nuget.config", $"""
            <configuration>
              <packageSources>
                <clear />
                <add key="ours" value="feed" />
                <add key="others" value="{SecurityElement.Escape(others)}" />
              </packageSources>
              <packageSourceMapping>
                <clear />
                <packageSource key="ours"><package pattern="RnnSdp*" /></packageSource>
                <packageSource key="others"><package pattern="*" /></packageSource>
              </packageSourceMapping>
            </configuration>
            """);
    }

    public string Folder => root.Folder;

    /// <summary>With an @ in its name, as Jenkins makes them.</summary>
    public string Cache => root["packages@2"];

    /// <summary>The tool inside the RnnSdp.Build package, once a project has restored that.</summary>
    public string Tool => root["packages@2/rnnsdp.build/0.3.0/tools/RnnSdp.Cli.dll"];

    public string Package(string id) => root[$"feed/{id}.0.3.0.nupkg"];

    public void Dispose() => root.Dispose();
}
