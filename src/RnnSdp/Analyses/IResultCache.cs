namespace RnnSdp.Analyses;

/// <summary>Keeps the results of analyses between runs of the tool.</summary>
internal interface IResultCache
{
    /// <summary>The bytes that were stored under a key; null if there are none.</summary>
    /// <param name="key">Everything that the result depends on, besides the tool's own code.</param>
    byte[]? Find(IReadOnlyList<string?> key);

    void Store(IReadOnlyList<string?> key, byte[] content);
}
