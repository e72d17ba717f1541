namespace RnnSdp.Recordings;

/// <summary>
/// Prepares text for the CSV parser, which takes every quote for the start or end of a quoted cell. Those in comments and
/// within plain cells, as in <c>5" pipe</c>, are masked, so that they cannot join rows. The length of a row is bounded here.
/// </summary>
internal sealed class QuoteFilter(string name, TextReader source, char separator) : TextReader
{
    /// <summary>What stands for a masked quote: a code point that Unicode keeps for a program's own use.</summary>
    public const char Mask = '\uFDD0';

    private State state = State.RowStart;
    private int line = 1, rowLine = 1, rowLength;
    private char previous;

    private enum State
    {
        RowStart,
        CellStart,
        Plain,
        Quoted,
        AfterQuote,
        Comment,
    }

    public override int Read(char[] buffer, int index, int count) => Read(buffer.AsSpan(index, count));

    public override int Read(Span<char> buffer)
    {
        int count = source.ReadBlock(buffer);
        foreach (ref char c in buffer[..count])
        {
            if (++rowLength > TraceLimits.RowLength)
            {
                throw TraceRefusal.LongRow(name, rowLine, state == State.Quoted ? "Close its quote." : "Shorten it.");
            }

            bool ordinary = state == State.Plain && c > '"' && c != separator;
            c = ordinary ? c : Step(c);
            previous = c;
        }

        return count;
    }

    private char Step(char c)
    {
        if (c is '\r' or '\n')
        {
            line += c == '\n' && previous == '\r' ? 0 : 1;
            if (state != State.Quoted)
            {
                (state, rowLine, rowLength) = (State.RowStart, line, 0);
            }

            return c;
        }

        c = separator == ' ' && c == '\t' ? ' ' : c;
        state = (state, c) switch
        {
            (State.Comment, _) or (State.RowStart, '#' or '%' or '/') => State.Comment,
            (State.Quoted, '"') => State.AfterQuote,
            (State.Quoted, _) or (State.RowStart or State.CellStart or State.AfterQuote, '"') => State.Quoted,
            (State.RowStart, ' ') => State.RowStart,
            _ when c == separator => State.CellStart,
            (State.RowStart or State.CellStart, ' ' or '\t') => state,
            _ => State.Plain,
        };
        return c == '"' && state is State.Plain or State.Comment ? Mask : c;
    }
}
