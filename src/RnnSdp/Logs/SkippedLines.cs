using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>Counts the lines of one kind that hold no values, so that a note can tell the user what was not read.</summary>
/// <param name="noun">What the note calls one such line.</param>
internal sealed class SkippedLines(string noun)
{
    private int count;
    private int firstLine;
    private string? firstText;

    /// <param name="line">The line, counted from 1.</param>
    /// <param name="text">The line's text, if the note is to quote it.</param>
    public void Add(int line, string? text = null)
    {
        if (count == 0)
        {
            firstLine = line;
            firstText = text;
        }

        count++;
    }

    /// <summary>Adds the note about the named file, unless no line was skipped.</summary>
    public void AddNote(string name, List<string> notes)
    {
        if (count == 0)
        {
            return;
        }

        string which = count == 1 ? "" : ", the first";
        string quoted = firstText is null ? "" : $" ({TraceRefusal.Quote(firstText)})";
        notes.Add($"{name}: passed over {Figures.Count(count, noun)}{which} on line {firstLine}{quoted}.");
    }
}
