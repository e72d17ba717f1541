namespace RnnSdp.Testing;

/// <summary>A folder outside the checkout, with a space in its path, that is removed afterwards.</summary>
internal sealed class Scratch(string? parent = null) : IDisposable
{
    public string Folder { get; } = Directory.CreateDirectory(
        Path.Combine(parent ?? Path.GetTempPath(), "rnnsdp test " + Path.GetRandomFileName())).FullName;

    public string this[string name] => Path.GetFullPath(Path.Combine(Folder, name));

    public string Write(string name, string text)
    {
        File.WriteAllText(Prepare(name), text);
        return this[name];
    }

    public string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(Prepare(name), bytes);
        return this[name];
    }

    /// <summary>Copies a file from <c>testassets/</c>.</summary>
    public string Copy(string asset, string? name = null)
    {
        string path = Prepare(name ?? Path.GetFileName(asset));
        File.Copy(Repository.Asset(asset), path, overwrite: true);
        return path;
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);

    private string Prepare(string name)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[name])!);
        return this[name];
    }
}
