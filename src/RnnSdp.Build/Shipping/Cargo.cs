using System.IO.Compression;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Resources;
using RnnSdp.Build.Projects;
using RnnSdp.Cli.Builds;

namespace RnnSdp.Build.Shipping;

/// <summary>A file within an assembly, a .resources file or a package.</summary>
/// <param name="name">Its name there.</param>
/// <param name="assembly">The assembly that embeds it, without extensions; empty if none does.</param>
/// <param name="bytes">Its content.</param>
internal sealed class Cargo(string name, string assembly, byte[] bytes)
{
    public string Name => name;

    public string Assembly => assembly;

    public byte[] Bytes => bytes;

    public bool IsModel => OnnxFormat.IsModel(new MemoryStream(bytes));

    public string Hash => Wire.Hash(new MemoryStream(bytes));

    public static bool IsContainer(string path) =>
        IsAssembly(path) || FilePaths.HasExtension(path, ".nupkg") || FilePaths.HasExtension(path, ".resources");

    /// <summary>Everything that the file holds, at any depth; nothing if it is no container.</summary>
    public static IEnumerable<Cargo> In(string path)
    {
        if (!IsContainer(path) || !File.Exists(path))
        {
            yield break;
        }

        using var stream = File.OpenRead(path);
        foreach (var cargo in Unpack(Path.GetFileName(path), "", stream))
        {
            yield return cargo;
        }
    }

    private static bool IsAssembly(string name) => FilePaths.HasExtension(name, ".dll") || FilePaths.HasExtension(name, ".exe");

    private static IEnumerable<Cargo> Unpack(string name, string assembly, Stream stream)
    {
        var parts = IsAssembly(name) ? Embedded(stream)
            : FilePaths.HasExtension(name, ".resources") ? Entries(assembly, stream)
            : Packed(stream);
        return parts.SelectMany(part => IsContainer(part.Name) && !FilePaths.HasExtension(part.Name, ".nupkg")
            ? Unpack(part.Name, part.Assembly, new MemoryStream(part.Bytes))
            : [part]);
    }

    private static IEnumerable<Cargo> Packed(Stream stream)
    {
        using var package = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
        foreach (var entry in package.Entries)
        {
            using var content = entry.Open();
            using var copy = new MemoryStream();
            content.CopyTo(copy);
            yield return new(Uri.UnescapeDataString(entry.FullName), "", copy.ToArray());
        }
    }

    private static Cargo[] Embedded(Stream stream)
    {
        const string Satellite = ".resources";
        try
        {
            using var image = new PEReader(stream, PEStreamOptions.LeaveOpen);
            if (image.PEHeaders.CorHeader?.ResourcesDirectory is not { Size: > 0 } directory)
            {
                return [];
            }

            var metadata = image.GetMetadataReader();
            string assembly = metadata.IsAssembly ? metadata.GetString(metadata.GetAssemblyDefinition().Name) : "";
            assembly = FilePaths.HasExtension(assembly, Satellite) ? Path.GetFileNameWithoutExtension(assembly) : assembly;
            Cargo Read(ManifestResource resource)
            {
                var reader = image.GetSectionData(directory.RelativeVirtualAddress + (int)resource.Offset).GetReader();
                return new(metadata.GetString(resource.Name), assembly, reader.ReadBytes(reader.ReadInt32()));
            }

            var resources = metadata.ManifestResources.Select(metadata.GetManifestResource);
            return [.. resources.Where(resource => resource.Implementation.IsNil).Select(Read)];
        }
        catch (BadImageFormatException)
        {
            return []; // No runtime loads a resource from it either.
        }
    }

    /// <summary>The byte arrays and streams, which are stored with their length in front. Nothing is deserialized.</summary>
    private static List<Cargo> Entries(string assembly, Stream stream)
    {
        var entries = new List<Cargo>();
        try
        {
            using var reader = new ResourceReader(stream);
            for (var entry = reader.GetEnumerator(); entry.MoveNext();)
            {
                reader.GetResourceData((string)entry.Key, out string type, out byte[] data);
                if (type is "ResourceTypeCode.ByteArray" or "ResourceTypeCode.Stream")
                {
                    var bytes = new byte[BitConverter.ToInt32(data, 0)];
                    Array.Copy(data, sizeof(int), bytes, 0, bytes.Length);
                    entries.Add(new((string)entry.Key, assembly, bytes));
                }
            }
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException or FormatException or BadImageFormatException)
        {
            // It is in the format of System.Resources.Extensions, which this reader does not open.
        }

        return entries;
    }
}
