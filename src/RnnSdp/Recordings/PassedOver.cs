using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>Counts the lines of one kind that hold no values, for a note.</summary>
internal sealed class PassedOver(string noun)
{
    private int count, first;
    private string? text;

    public void Add(int line, string? shown = null)
    {
        if (count++ == 0)
        {
            (first, text) = (line, shown);
        }
    }

    public void Note(string name, List<string> notes)
    {
        string place = $"line {first}{(text is null ? "" : $" ({TraceRefusal.Quote(text)})")}";
        if (count > 0)
        {
            notes.Add($"{name}: passed over {Figures.Count(count, noun)}{(count == 1 ? "" : ", the first")} on {place}.");
        }
    }
}
