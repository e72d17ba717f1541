using System.Text;

namespace RnnSdp.Logs;

/// <summary>A file as text in the encoding that its first bytes show, which can be read more than once.</summary>
/// <param name="name">What messages call the file.</param>
/// <param name="stream">The file, which stays open.</param>
/// <param name="start">The file's first bytes.</param>
internal sealed class TextSource(string name, Stream stream, byte[] start)
{
    /// <summary>The head is held in memory. This many characters leave room for a few rows of the greatest length.</summary>
    private const int MaxHeadLength = 4 * TraceLimits.RowLength;

    private const int BufferBytes = 1 << 16;

    /// <summary>The pairs of bytes that are tested for UTF-16. They reach past a short title in another script.</summary>
    private const int SampledPairs = 512;

    private const int WesternCodePage = 1252;

    /// <summary>What a decoder puts in place of bytes that are not valid.</summary>
    private const char ReplacementCharacter = '\uFFFD';

    private readonly Encoding encoding = DetectEncoding(start);

    public string Name => name;

    /// <summary>A reader at the start of the text. Only one may be in use at a time.</summary>
    public StreamReader Open()
    {
        stream.Position = 0;
        return new StreamReader(stream, encoding, detectEncodingFromByteOrderMarks: true, BufferBytes, leaveOpen: true);
    }

    /// <summary>The first lines, from which the layout is found.</summary>
    /// <exception cref="Diagnostics.GateException">The file is not text.</exception>
    public string Head()
    {
        using var reader = Open();
        var head = new StringBuilder();
        int lines = 0;
        int lengthOfWholeLines = 0;
        char previous = '\0';
        while (!reader.EndOfStream)
        {
            char c = (char)reader.Read();
            if (lines == 0 && IsBinary(c))
            {
                throw TraceRefusal.Of(name, $"is neither text nor a NumPy file. {FileSignatures.Remedy}");
            }

            head.Append(c);
            bool endsLine = c == '\r' || (c == '\n' && previous != '\r');
            if (endsLine)
            {
                lines++;
                lengthOfWholeLines = head.Length;
            }

            if (head.Length - lengthOfWholeLines > TraceLimits.RowLength)
            {
                throw TraceRefusal.LongRow(name, lines + 1, "Give each step a line of its own.");
            }

            if (lines == TraceLimits.HeadLines || head.Length == MaxHeadLength)
            {
                return head.ToString(0, lengthOfWholeLines);
            }

            previous = c;
        }

        return head.ToString();
    }

    /// <summary>Whether it is a control character that text lacks. Logs may hold DOS's end mark (1A) and escapes (1B).</summary>
    private static bool IsBinary(char c) => c is < '\t' or (> '\r' and < '\u001A');

    /// <summary>The encoding, unless a byte-order mark names one.</summary>
    private static Encoding DetectEncoding(byte[] start)
    {
        if (DetectUtf16(start) is { } utf16)
        {
            return utf16;
        }

        // The text is taken for a legacy code page only if it has bytes that are not valid UTF-8, and no valid character beyond
        // ASCII. So UTF-8 with a stray byte stays UTF-8. Legacy code pages agree on digits and separators, so the choice among
        // them changes names only.
        string text = Encoding.UTF8.GetString(start);
        bool isLegacy = text.Contains(ReplacementCharacter) && text.All(c => char.IsAscii(c) || c == ReplacementCharacter);
        return isLegacy ? CodePagesEncodingProvider.Instance.GetEncoding(WesternCodePage)! : Encoding.UTF8;
    }

    /// <summary>Digits and separators are ASCII, so in UTF-16 most pairs of bytes have one zero, on the same side.</summary>
    private static Encoding? DetectUtf16(byte[] start)
    {
        int pairs = Math.Min(start.Length / 2, SampledPairs);
        int bigEndianPairs = 0;
        int littleEndianPairs = 0;
        for (int i = 0; i < pairs; i++)
        {
            bool firstIsZero = start[2 * i] == 0;
            bool secondIsZero = start[(2 * i) + 1] == 0;
            if (firstIsZero && !secondIsZero)
            {
                bigEndianPairs++;
            }
            else if (secondIsZero && !firstIsZero)
            {
                littleEndianPairs++;
            }
        }

        if (2 * littleEndianPairs > pairs)
        {
            return Encoding.Unicode;
        }

        return 2 * bigEndianPairs > pairs ? Encoding.BigEndianUnicode : null;
    }
}
