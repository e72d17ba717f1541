using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Running;

/// <summary>A file that the compiler embeds as a resource. It is a line of <see cref="JudgedSoFar"/>.</summary>
/// <param name="assembly">The name of the assembly that embeds it.</param>
/// <param name="resourceName">The resource's name there.</param>
/// <param name="path">The file.</param>
internal sealed class EmbeddedSource(string assembly, string resourceName, string path)
{
    public const string Tag = "embeds";

    public string Assembly => assembly;

    public string ResourceName => resourceName;

    public string Path => path;

    public static EmbeddedSource Parse(string[] line) => new(assembly: line[1], resourceName: line[2], path: line[3]);

    public string ToLine() => Wire.Line(Tag, assembly, resourceName, path);
}
