using System.IO.Compression;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Resources;
using RnnSdp.Build.Projects;

namespace RnnSdp.Build.Shipping;

/// <summary>Unpacks the files in which a model can ship: assemblies, .resources files and NuGet packages.</summary>
internal static class Containers
{
    public static bool IsContainer(string path) => IsAssembly(path) || IsPackage(path) || IsResources(path);

    /// <summary>Everything that the file holds, at any depth; nothing if it is no container.</summary>
    public static IEnumerable<ContainedFile> FilesIn(string path)
    {
        if (!IsContainer(path) || !File.Exists(path))
        {
            yield break;
        }

        using var stream = File.OpenRead(path);
        foreach (var file in Unpack(Path.GetFileName(path), assembly: "", stream))
        {
            yield return file;
        }
    }

    private static bool IsAssembly(string name) => FilePaths.HasExtension(name, ".dll") || FilePaths.HasExtension(name, ".exe");

    private static bool IsPackage(string name) => FilePaths.HasExtension(name, ".nupkg");

    private static bool IsResources(string name) => FilePaths.HasExtension(name, ".resources");

    /// <summary>Opens the assemblies and .resources files within the container too, but no package within it.</summary>
    private static IEnumerable<ContainedFile> Unpack(string name, string assembly, Stream stream)
    {
        foreach (var part in DirectParts(name, assembly, stream))
        {
            if (!IsAssembly(part.Name) && !IsResources(part.Name))
            {
                yield return part;
                continue;
            }

            foreach (var inner in Unpack(part.Name, part.Assembly, new MemoryStream(part.Bytes)))
            {
                yield return inner;
            }
        }
    }

    private static IEnumerable<ContainedFile> DirectParts(string name, string assembly, Stream stream)
    {
        if (IsAssembly(name))
        {
            return ReadAssembly(stream);
        }

        return IsResources(name) ? ReadResources(assembly, stream) : ReadPackage(stream);
    }

    private static IEnumerable<ContainedFile> ReadPackage(Stream stream)
    {
        using var package = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true);
        foreach (var entry in package.Entries)
        {
            using var content = entry.Open();
            using var copy = new MemoryStream();
            content.CopyTo(copy);

            // A NuGet package may store its file names percent-encoded.
            yield return new(Uri.UnescapeDataString(entry.FullName), assembly: "", copy.ToArray());
        }
    }

    /// <summary>The manifest resources, each of which is stored with its length in front. The assembly is not loaded.</summary>
    private static List<ContainedFile> ReadAssembly(Stream stream)
    {
        try
        {
            using var image = new PEReader(stream, PEStreamOptions.LeaveOpen);
            if (image.PEHeaders.CorHeader?.ResourcesDirectory is not { Size: > 0 } directory)
            {
                return [];
            }

            var metadata = image.GetMetadataReader();
            string assembly = MainAssemblyName(metadata);
            List<ContainedFile> files = [];
            foreach (var handle in metadata.ManifestResources)
            {
                var resource = metadata.GetManifestResource(handle);
                bool isInThisFile = resource.Implementation.IsNil;
                if (isInThisFile)
                {
                    var reader = image.GetSectionData(directory.RelativeVirtualAddress + (int)resource.Offset).GetReader();
                    int length = reader.ReadInt32();
                    files.Add(new(metadata.GetString(resource.Name), assembly, reader.ReadBytes(length)));
                }
            }

            return files;
        }
        catch (BadImageFormatException)
        {
            return []; // No runtime loads a resource from it either.
        }
    }

    /// <summary>The satellite assembly App.resources holds resources of App's project, and so counts as App.</summary>
    private static string MainAssemblyName(MetadataReader metadata)
    {
        string name = metadata.IsAssembly ? metadata.GetString(metadata.GetAssemblyDefinition().Name) : "";
        return IsResources(name) ? Path.GetFileNameWithoutExtension(name) : name;
    }

    /// <summary>The byte arrays and streams, which are stored with their length in front. Nothing is deserialized.</summary>
    private static List<ContainedFile> ReadResources(string assembly, Stream stream)
    {
        List<ContainedFile> files = [];
        try
        {
            using var reader = new ResourceReader(stream);
            var entries = reader.GetEnumerator();
            while (entries.MoveNext())
            {
                string name = (string)entries.Key;
                reader.GetResourceData(name, out string type, out byte[] data);
                if (type is "ResourceTypeCode.ByteArray" or "ResourceTypeCode.Stream")
                {
                    var bytes = new byte[BitConverter.ToInt32(data, 0)];
                    Array.Copy(data, sizeof(int), bytes, 0, bytes.Length);
                    files.Add(new(name, assembly, bytes));
                }
            }
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException or FormatException or BadImageFormatException)
        {
            // The file is in the format of System.Resources.Extensions, which this reader does not open.
        }

        return files;
    }
}
