namespace RnnSdp.Logs;

/// <summary>
/// Prepares text for the CSV parser, which takes every quote for the start or end of a quoted field. Those in comments and
/// within plain fields, as in <c>5" pipe</c>, are masked, so that they cannot join rows. A state machine tells them apart. The
/// length of a row is bounded here too, before the parser buffers it.
/// </summary>
internal sealed class QuoteFilter(string name, TextReader source, char separator) : TextReader
{
    /// <summary>What stands for a masked quote: a code point that Unicode keeps for a program's own use.</summary>
    public const char Mask = '\uFDD0';

    private State state = State.RowStart;
    private int line = 1;
    private int firstLineOfRow = 1;
    private int rowLength;
    private char previous;

    private enum State
    {
        RowStart,
        FieldStart,
        Plain,
        Quoted,

        /// <summary>After a quote in a quoted field, which closes the field unless a second one follows.</summary>
        AfterQuote,
        Comment,
    }

    /// <summary>Turns masked quotes back into quotes.</summary>
    public static string Unmask(string text) => text.Replace(Mask, '"');

    public override int Read(char[] buffer, int index, int count) => Read(buffer.AsSpan(index, count));

    public override int Read(Span<char> buffer)
    {
        int count = source.ReadBlock(buffer);
        foreach (ref char c in buffer[..count])
        {
            rowLength++;
            if (rowLength > TraceLimits.RowLength)
            {
                throw TraceRefusal.LongRow(name, firstLineOfRow, state == State.Quoted ? "Close its quote." : "Shorten it.");
            }

            // Most characters are digits within a field. Line ends, tabs and spaces all come before the quote in ASCII.
            bool changesNothing = state == State.Plain && c > '"' && c != separator;
            if (!changesNothing)
            {
                c = Filter(c);
            }

            previous = c;
        }

        return count;
    }

    /// <summary>Advances the state by one character, and returns the character that the parser is to see.</summary>
    private char Filter(char c)
    {
        if (c is '\r' or '\n')
        {
            EndLine(c);
            return c;
        }

        if (separator == ' ' && c == '\t')
        {
            c = ' ';
        }

        state = NextState(c);
        bool isStrayQuote = c == '"' && state is State.Plain or State.Comment;
        return isStrayQuote ? Mask : c;
    }

    private void EndLine(char c)
    {
        bool completesCrLf = c == '\n' && previous == '\r';
        if (!completesCrLf)
        {
            line++;
        }

        if (state != State.Quoted)
        {
            state = State.RowStart;
            firstLineOfRow = line;
            rowLength = 0;
        }
    }

    private State NextState(char c) => (state, c) switch
    {
        (State.Comment, _) => State.Comment,
        (State.RowStart, '#' or '%' or '/') => State.Comment,
        (State.Quoted, '"') => State.AfterQuote,
        (State.Quoted, _) => State.Quoted,
        (State.RowStart or State.FieldStart or State.AfterQuote, '"') => State.Quoted,
        (State.RowStart, ' ') => State.RowStart,
        _ when c == separator => State.FieldStart,
        (State.RowStart or State.FieldStart, ' ' or '\t') => state,
        _ => State.Plain,
    };
}
