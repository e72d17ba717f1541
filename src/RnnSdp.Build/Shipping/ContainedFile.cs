using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Shipping;

/// <summary>A file within an assembly, a .resources file or a package.</summary>
/// <param name="name">Its name there.</param>
/// <param name="assembly">The assembly that embeds it, without extensions; empty if none does.</param>
/// <param name="bytes">Its content.</param>
internal sealed class ContainedFile(string name, string assembly, byte[] bytes)
{
    public string Name => name;

    public string Assembly => assembly;

    public byte[] Bytes => bytes;

    public bool IsModel => OnnxFormat.IsModel(new MemoryStream(bytes));

    public string Hash => Wire.Hash(new MemoryStream(bytes));
}
