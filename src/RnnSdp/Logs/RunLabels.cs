using System.Globalization;

namespace RnnSdp.Logs;

/// <summary>Follows the fields of <c>RunColumn</c> down a text table, and notes the rows at which a new run starts.</summary>
/// <param name="name">The table.</param>
/// <param name="column">The column, from 0.</param>
internal sealed class RunLabels(string name, int column)
{
    private readonly List<int> starts = [];
    private string? current;

    /// <summary>The rows, counted from 0, whose label differs from that of the row before.</summary>
    public IReadOnlyList<int> Starts => starts;

    /// <exception cref="Diagnostics.GateException">The label is missing, or it is unclear whether it has changed.</exception>
    public void Read(FieldReader fields, int row)
    {
        var label = fields[column];
        if (label.IsEmpty)
        {
            throw TraceRefusal.At(
                name, fields.Line, column, "the value of RunColumn is missing. Repeat it in every row of its run.");
        }

        if (label.SequenceEqual(current))
        {
            return;
        }

        if (current is not null)
        {
            RequireClearChange(label, fields.Line);
            starts.Add(row);
        }

        current = label.ToString();
    }

    /// <summary>
    /// Refuses a label that differs from the one before only in its spelling: 7 and 7.0 may be one run, and 1.1 and 1.10 may be
    /// two. If one run were taken for two, the windows that reach across the change would be left out.
    /// </summary>
    private void RequireClearChange(ReadOnlySpan<char> label, int line)
    {
        bool isSameNumber = decimal.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal next)
            && decimal.TryParse(current, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal before)
            && next == before;
        if (isSameNumber || label.Equals(current, StringComparison.OrdinalIgnoreCase))
        {
            throw TraceRefusal.At(
                name, line, column, $"RunColumn changes from {TraceRefusal.Quote(current)} to {TraceRefusal.Quote(label)}, "
                + "which could be one run or two. Write one run's value the same way throughout.");
        }
    }
}
