using System.Text;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;

namespace RnnSdp.Tests.Recordings;

/// <summary>Reads a file called <c>trace</c>, for a model whose channels are x[0], x[1] and so on.</summary>
public abstract class ReaderTest : IDisposable
{
    private protected Scratch Folder { get; } = new();

    public void Dispose()
    {
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected static TraceReader Reader(int channels, string? columns = null) =>
        new([.. Enumerable.Range(0, channels).Select(i => $"x[{i}]")], columns?.Split(';'));

    private protected static void AssertRefused(string expected, Func<TraceFile> read, string id = Ids.BadTrace)
    {
        var refusal = Assert.Throws<GateException>(read);
        Assert.Equal(id, Assert.Single(refusal.Diagnostics).Id);
        Assert.True(refusal.Message.Contains(expected, StringComparison.Ordinal), refusal.Message);
        Assert.True(id != Ids.BadTrace || refusal.Message.Contains("/trace", StringComparison.Ordinal), refusal.Message);
        Assert.InRange(refusal.Message.Split(' ').Length, 5, 60);
    }

    private protected TraceFile Read(string text, int channels, string? columns = null) =>
        Read(Encoding.UTF8.GetBytes(text), channels, columns);

    private protected TraceFile Read(byte[] bytes, int channels, string? columns = null)
    {
        File.WriteAllBytes(Folder["trace"], bytes);
        return Reader(channels, columns).Read(Folder["trace"], TestContext.Current.CancellationToken);
    }
}
