using System.Text;
using RnnSdp.Cli.Reports;
using RnnSdp.Logs;

namespace RnnSdp.Tests.Recordings;

public class FileAndLimitTests : ReaderTest
{
    [Theory]
    [InlineData("", "is empty")]
    [InlineData("version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 5\n", "Git LFS pointer")]
    [InlineData("\u0080\u0004\u0095", "pickle")]
    [InlineData("\u001F\u008B\b", "gzip")]
    [InlineData("MATLAB 5.0 MAT-file", "MATLAB")]
    [InlineData("PAR1\u0015\u0004", "Parquet")]
    [InlineData("\u0089HDF\r\n", "HDF5")]
    [InlineData("[[1, 2],\n [3, 4]]", "JSON")]
    [InlineData("\u0001\u0002\u0003\u0004", "neither text nor a NumPy file")]
    [InlineData("PK\u0003\u0004", "damaged")]
    [InlineData("\u0093NUMPY\u0001", "cut short")]
    public void Other_files_are_named(string bytes, string expected) =>
        AssertRefused(expected, () => Read(Encoding.Latin1.GetBytes(bytes), 2));

    [Fact]
    public void A_missing_file_and_a_folder_are_named()
    {
        AssertRefused("was not found", () => Reader(1).Read(Folder["trace"], CancellationToken.None));
        Directory.CreateDirectory(Folder["trace"]);
        AssertRefused("is a folder", () => Reader(1).Read(Folder["trace"], CancellationToken.None));
    }

    [Fact]
    public void A_locked_file_is_named()
    {
        using var writer = File.Open(Folder.Write("trace", "1.5\n"), FileMode.Open, FileAccess.Write, FileShare.None);

        AssertRefused("cannot be read", () => Reader(1).Read(Folder["trace"], CancellationToken.None));
    }

    [Fact]
    public void Reading_can_be_cancelled() => Assert.Throws<OperationCanceledException>(
        () => Reader(1).Read(Folder.Write("trace", "1.5\n"), new CancellationToken(canceled: true)));

    [Fact]
    public void A_million_rows_are_read()
    {
        var table = Read(string.Concat(Enumerable.Range(0, 1_000_000).Select(i => $"{i};-{i},5\r\n")), 2).Tables[0];

        Assert.Equal((1_000_000, 1_000_000, -999_999.5), (table.Rows, table.LineOf(999_999), table.Values[^1]));
    }

    [Fact]
    public void Too_many_rows_of_text_are_refused_before_memory_is_taken()
    {
        byte[] bytes = new byte[2 * (TraceLimits.Rows + 1)];
        System.Runtime.InteropServices.MemoryMarshal.Cast<byte, short>(bytes.AsSpan()).Fill(BitConverter.ToInt16("7\n"u8));

        AssertRefusedCheaply("more than 10,000,000 rows", bytes, 1);
    }

    [Fact]
    public void A_row_without_end_is_refused()
    {
        string rows = string.Concat(Enumerable.Repeat("1.5,2\n", 1000)) + '"';

        AssertRefused("line 2: the row passes the limit", () => Read("a,b\n" + new string('1', TraceLimits.RowLength + 1), 2));
        AssertRefused("line 1001: the row passes the limit", () => Read(rows + new string('\n', TraceLimits.RowLength), 2));
    }

    [Fact]
    public void A_header_cannot_ask_for_memory() =>
        AssertRefusedCheaply("is cut short", NumPy.Header("9000000, 9223372036854775807", "'<f8'"), 1);

    [Theory]
    [InlineData(1, 4_000_000, 1, "10,000,000 rows")]
    [InlineData(400_000, 2, 1, "1,000,000 runs")]
    [InlineData(1, 3_000_000, 16, "134,217,728 values")]
    public void The_arrays_of_an_archive_count_together(int runs, int steps, int channels, string limit)
    {
        byte[] zeros = [.. NumPy.Header($"{runs}, {steps}, {channels}", "'|u1'"), .. new byte[runs * steps * channels]];
        byte[] archive = NumPy.Zip(true, ("a.npy", zeros), ("b.npy", zeros), ("c.npy", zeros));

        AssertRefusedCheaply($"more than {limit}", archive, channels);
    }

    private void AssertRefusedCheaply(string expected, byte[] bytes, int channels)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        AssertRefused(expected, () => Read(bytes, channels));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 << 20);
    }
}
