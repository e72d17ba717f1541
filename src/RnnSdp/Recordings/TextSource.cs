using System.Text;

namespace RnnSdp.Recordings;

/// <summary>A file as text in the encoding that its first bytes show, which can be read more than once.</summary>
internal sealed class TextSource(string name, Stream stream, byte[] start)
{
    private const int HeadLength = 4 * TraceLimits.RowLength;

    private readonly Encoding encoding = Detect(start);

    public string Name => name;

    public StreamReader Open()
    {
        stream.Position = 0;
        return new StreamReader(stream, encoding, detectEncodingFromByteOrderMarks: true, 1 << 16, leaveOpen: true);
    }

    /// <summary>The first lines, from which the layout is found.</summary>
    /// <exception cref="Diagnostics.GateException">The file is not text.</exception>
    public string Head()
    {
        using var reader = Open();
        var head = new StringBuilder();
        int lines = 0, whole = 0, previous = 0;
        for (int c = reader.Read(); c >= 0; (previous, c) = (c, reader.Read()))
        {
            if (c is < '\t' or (> '\r' and < '\u001A') && lines == 0)
            {
                throw TraceRefusal.Of(name, $"is neither text nor a NumPy file. {Signatures.Remedy}");
            }

            head.Append((char)c);
            if (c == '\r' || (c == '\n' && previous != '\r'))
            {
                (lines, whole) = (lines + 1, head.Length);
            }

            if (head.Length - whole > TraceLimits.RowLength)
            {
                throw TraceRefusal.LongRow(name, lines + 1, "Give each step a line of its own.");
            }

            if (lines == TraceLimits.HeadLines || head.Length == HeadLength)
            {
                return head.ToString(0, whole);
            }
        }

        return head.ToString();
    }

    /// <summary>The encoding, unless a byte-order mark names one.</summary>
    private static Encoding Detect(byte[] start)
    {
        // Digits and separators are ASCII, so every other byte of UTF-16 is zero.
        int even = 0, odd = 0, pairs = Math.Min(start.Length / 2, 512);
        for (int i = 0; i < pairs; i++)
        {
            even += start[2 * i] == 0 && start[(2 * i) + 1] != 0 ? 1 : 0;
            odd += start[2 * i] != 0 && start[(2 * i) + 1] == 0 ? 1 : 0;
        }

        if (2 * Math.Max(even, odd) > pairs)
        {
            return odd > even ? Encoding.Unicode : Encoding.BigEndianUnicode;
        }

        // Legacy code pages agree on digits and separators, so the choice among them changes names only.
        // UTF-8 with a stray byte stays UTF-8.
        string text = Encoding.UTF8.GetString(start);
        bool isLegacy = text.Contains('\uFFFD') && text.All(c => char.IsAscii(c) || c == '\uFFFD');
        return isLegacy ? CodePagesEncodingProvider.Instance.GetEncoding(1252)! : Encoding.UTF8;
    }
}
