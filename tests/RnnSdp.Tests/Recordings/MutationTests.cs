using System.Globalization;
using System.Text;
using RnnSdp.Cli.Reports;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;

namespace RnnSdp.Tests.Recordings;

/// <summary>Damaged files give a refusal or a sound result, and never another exception.</summary>
public class MutationTests : ReaderTest
{
    private const int Rows = 6, Channels = 3;

    private static readonly string[] Pieces =
        ["\n", "\r", ",", ";", "\t", " ", "\"", "#", "%", ".", "-", "e", "0", "1", "x", "\0", "\uFEFF", "NaN", "0,1", "//"];

    private int filesRead;
    private int filesRefused;

    [Fact]
    public void One_slip_in_a_text_changes_at_most_one_value_or_is_noted() => ForSeeds(1500, seed =>
    {
        var random = new Random(seed);
        var (text, values) = Table(random);
        string damaged = Slip(text, random);
        if (TryRead(Encoding.UTF8.GetBytes(damaged)) is not { Tables: [var table] } file)
        {
            return;
        }

        bool isCommentedOut = table.Rows == Rows - 1 && file.Notes.Any(note => note.Contains("comment line"));
        Assert.True(isCommentedOut || (table.Rows == Rows && values.Where((v, i) => v != table.Values[i]).Count() <= 1), damaged);
    });

    [Fact]
    public void A_faulty_cell_is_always_found() => Assert.All(Cases.Seeds(500), seed =>
    {
        var random = new Random(seed);
        int row = random.Next(Rows), column = random.Next(Channels);
        string[] faults = ["NaN", "inf", "n/a", "#N/A", "abc", "1.2.3", "--1", "1e", "\"\"", "5%"];
        string text = Table(random, (row * Channels) + column, faults[random.Next(faults.Length)]).Text;

        AssertRefused($"line {text.Count('\n') - Rows + row + 1}, column {column + 1}:", () => Read(text, Channels));
    });

    [Fact]
    public void Text_in_ruins_is_survived() => ForSeeds(1500, seed =>
    {
        var random = new Random(seed);
        string text = Table(random).Text;
        text = text[..random.Next(text.Length)];
        for (int slips = random.Next(12); slips > 0; slips--)
        {
            text = Slip(text, random);
        }

        byte[] bytes = (seed % 7 == 0 ? Encoding.Unicode : Encoding.UTF8).GetBytes(text);
        int channels = random.Next(1, 4);
        string? columns = seed % 3 == 0 ? string.Join(';', Enumerable.Range(1, channels)) : null;
        TryRead(seed % 5 == 0 ? Damage(bytes, random) : bytes, channels, columns);
    });

    [Fact]
    public void A_damaged_npy_keeps_its_size_or_is_refused() => ForSeeds(1000, seed =>
    {
        if (TryRead(Damage(NumPy.Counting(2, 2, Channels), new Random(seed))) is { } file)
        {
            Assert.Equal([2, 2], file.Tables.Select(table => table.Rows));
        }
    });

    [Fact]
    public void A_damaged_npz_keeps_its_values_or_is_refused() => ForSeeds(1500, seed =>
    {
        byte[] bytes = NumPy.Zip(seed % 2 == 0, ("a.npy", NumPy.Counting(2, Channels)), ("b.npy", NumPy.Counting(1, Channels)));
        if (TryRead(Damage(bytes, new Random(seed))) is { } file)
        {
            Assert.Equal([1, 2, 3, 4, 5, 6, 1, 2, 3], file.Tables.SelectMany(table => table.Values));
        }
    });

    private static (string Text, double[] Values) Table(Random random, int faultAt = -1, string? fault = null)
    {
        char separator = ",;\t "[random.Next(4)], mark = separator != ',' && random.Next(2) == 0 ? ',' : '.';
        double[] values = [.. Enumerable.Range(0, Rows * Channels).Select(_ => random.Next(-9999, 9999) / 100.0)];
        var cells = values
            .Select((v, i) => i == faultAt ? fault : v.ToString("F2", CultureInfo.InvariantCulture).Replace('.', mark));
        string[] header = random.Next(2) == 0 ? ["flow", "level", "speed"] : [];
        return (string.Concat(header.Concat(cells).Chunk(Channels).Select(row => string.Join(separator, row) + "\n")), values);
    }

    /// <summary>Inserts a piece, drops a character, or puts the one in place of the other.</summary>
    private static string Slip(string text, Random random)
    {
        int at = random.Next(text.Length + 1), kind = random.Next(3);
        string piece = kind == 0 ? "" : Pieces[random.Next(Pieces.Length)];
        return text[..at] + piece + text[Math.Min(text.Length, kind == 1 ? at : at + 1)..];
    }

    private static byte[] Damage(byte[] bytes, Random random)
    {
        if (bytes.Length == 0)
        {
            return bytes;
        }

        int at = random.Next(bytes.Length);
        return random.Next(6) switch
        {
            0 => bytes[..at],
            1 => [.. bytes[..at], .. bytes[(at + 1)..]],
            2 => [.. bytes[..at], (byte)random.Next(256), .. bytes[at..]],
            3 => [.. bytes[..at], (byte)(bytes[at] ^ (1 << random.Next(8))), .. bytes[(at + 1)..]],
            4 => [.. bytes[..at], 0xFF, .. bytes[(at + 1)..]],
            _ => [.. bytes[..at], (byte)random.Next(256), .. bytes[(at + 1)..]],
        };
    }

    /// <summary>Runs a test on each seed. It would show nothing if every file were refused, or every file read.</summary>
    private void ForSeeds(int count, Action<int> test)
    {
        Assert.All(Cases.Seeds(count), test);
        Assert.True(filesRead > count / 50 && filesRefused > count / 50, $"{filesRead} read, {filesRefused} refused");
    }

    private TraceFile? TryRead(byte[] bytes, int channels = Channels, string? columns = null)
    {
        try
        {
            var file = Read(bytes, channels, columns);
            Assert.NotEmpty(file.Tables);
            Assert.All(file.Tables, table =>
                Assert.True(table.Rows > 0 && table.Values.Length == table.Rows * channels && table.Values.All(double.IsFinite)));
            filesRead++;
            return file;
        }
        catch (GateException refusal)
        {
            Assert.Equal(Ids.BadTrace, refusal.Diagnostics[0].Id);
            Assert.DoesNotContain("changed while", refusal.Message);
            Assert.DoesNotContain(refusal.Message, char.IsControl);
            filesRefused++;
            return null;
        }
    }
}
