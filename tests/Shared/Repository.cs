namespace RnnSdp.Testing;

/// <summary>The checkout that the tests were built in.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>The full path of a file under <c>testassets/</c>.</summary>
    public static string Asset(string relativePath) => Path.GetFullPath(Path.Combine(Root, "testassets", relativePath));

    /// <summary>The rows of a tab-separated asset, keyed by its header.</summary>
    public static IEnumerable<Dictionary<string, string>> Table(string relativePath)
    {
        var lines = File.ReadAllLines(Asset(relativePath)).Select(line => line.Split('\t')).ToArray();
        return lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary());
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "RnnSdp.Build.sln")))
        {
            folder = folder.Parent ?? throw new DirectoryNotFoundException("The tests must run inside the checkout.");
        }

        return folder.FullName;
    }
}
