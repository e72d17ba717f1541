using System.Security.Cryptography;
using System.Text;
using RnnSdp.Analyses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;

namespace RnnSdp.Cli;

/// <summary>
/// Keeps results in a folder, each in a file that is named by a hash of its key and of the tool's own code. A file ends in a
/// checksum over its key and its content. One that does not fit is passed over, so the result is computed again.
/// </summary>
internal sealed class ResultCache(string folder) : IResultCache
{
    private const string Extension = ".solve";

    /// <summary>The digits of the hash that name a file. The checksum covers all of the hash.</summary>
    private const int NameDigits = 32;

    /// <summary>Older files are deleted. This is enough for every model of a large project under several settings.</summary>
    private const int MostEntries = 200;

    /// <summary>Whether the last search found a result.</summary>
    public bool WasHit { get; private set; }

    public byte[]? Find(IReadOnlyList<string?> key)
    {
        byte[]? content = Load(Hash(key));
        WasHit = content is not null;
        return content;
    }

    public void Store(IReadOnlyList<string?> key, byte[] content)
    {
        byte[] hash = Hash(key);
        try
        {
            // The HMAC is only a checksum that ties the content to its key. That key is no secret, so it shows damage but not
            // forgery.
            AtomicFile.Write(PathOf(hash), [.. content, .. HMACSHA256.HashData(hash, content)]);
            DeleteOldEntries();
        }
        catch (Exception error) when (error is GateException or IOException or UnauthorizedAccessException)
        {
            // The result stands without the cache; the next run solves again.
        }
    }

    private static byte[] Hash(IReadOnlyList<string?> key) =>
        SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', key.Prepend(Product.Fingerprint))));

    private string PathOf(byte[] hash) => Path.Combine(folder, Convert.ToHexStringLower(hash)[..NameDigits] + Extension);

    private byte[]? Load(byte[] hash)
    {
        byte[] bytes;
        try
        {
            string path = PathOf(hash);
            if (!File.Exists(path))
            {
                return null;
            }

            bytes = File.ReadAllBytes(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }

        int contentLength = bytes.Length - HMACSHA256.HashSizeInBytes;
        if (contentLength <= 0)
        {
            return null;
        }

        byte[] content = bytes[..contentLength];
        bool isIntact = HMACSHA256.HashData(hash, content).SequenceEqual(bytes.AsSpan(contentLength));
        return isIntact ? content : null;
    }

    private void DeleteOldEntries()
    {
        var entries = new DirectoryInfo(folder).GetFiles(new string('?', NameDigits) + Extension);
        foreach (var old in entries.OrderByDescending(file => file.LastWriteTimeUtc).Skip(MostEntries))
        {
            old.Delete();
        }
    }
}
