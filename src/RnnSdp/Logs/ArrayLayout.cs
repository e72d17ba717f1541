using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// An array's axes, read as runs, steps and columns. Axes of length 1 do not change the order of the values, so they are
/// dropped or added wherever that leaves only one reading. For three channels, (50, 3) and (1, 50, 3, 1) are both one run.
/// </summary>
/// <param name="Runs">The number of runs.</param>
/// <param name="Steps">The number of rows in each run.</param>
/// <param name="Columns">The number of columns in each row.</param>
/// <param name="Picked">The columns that are read.</param>
internal sealed record ArrayLayout(int Runs, int Steps, int Columns, PickedColumns Picked)
{
    /// <exception cref="GateException">The shape does not fit the channels, is ambiguous, or passes a limit.</exception>
    public static ArrayLayout Of(string name, NpyHeader header, ColumnChoice choice)
    {
        string hasShape = $"has the shape {header.ShapeText}";
        List<long> axes = [.. header.Shape];
        if (axes.Count == 0 || axes.Contains(0))
        {
            throw TraceRefusal.Of(
                name, $"{hasShape}, so it holds no run. Save only (steps, channels) or (runs, steps, channels).");
        }

        MakeLastAxisTheColumns(axes, choice);
        RequireFittingColumns(name, hasShape, axes, choice);
        long columns = axes[^1];

        var longAxes = axes[..^1].FindAll(axis => axis > 1);

        // In a shape such as (50, 1, 3), the 1 could be a batch axis of one run, or the length of each of 50 runs.
        bool mayBeRunsOfOneStep = axes.Count >= 3 && axes[0] > 1 && longAxes.Count == 1;
        if (mayBeRunsOfOneStep)
        {
            throw TraceRefusal.Of(name, $"{hasShape}, which could be one run or {axes[0]} runs of one step. "
                + "Save one run as (steps, channels).");
        }

        if (longAxes.Count > 2)
        {
            throw TraceRefusal.Of(name, $"{hasShape}, which is too many axes. Reshape it to (runs, steps, channels).");
        }

        long runs = longAxes.Count == 2 ? longAxes[0] : 1;
        long steps = longAxes.Count > 0 ? longAxes[^1] : 1;
        TraceLimits.Require(name, runs, TraceLimits.Runs, "runs");
        TraceLimits.Require(name, (double)runs * steps, TraceLimits.Rows, "rows");
        TraceLimits.Require(name, (double)runs * steps * choice.ChannelCount, TraceLimits.Values, "values");

        // An array's columns share the limit on the characters in a row of text. It also makes the cast below safe.
        TraceLimits.Require(name, columns, TraceLimits.RowLength, "columns");
        return new((int)runs, (int)steps, (int)columns, choice.Pick(name, (int)columns, headers: null));
    }

    /// <summary>Drops last axes of length 1 where several columns are expected, and adds one to a plain vector.</summary>
    private static void MakeLastAxisTheColumns(List<long> axes, ColumnChoice choice)
    {
        bool expectsSeveralColumns = choice.ExpectedColumns > 1 && !choice.IsExplicit;
        while (expectsSeveralColumns && axes.Count >= 3 && axes[^1] == 1)
        {
            axes.RemoveAt(axes.Count - 1);
        }

        // With TraceColumns, the shape (1, n) is one row of n columns to pick from.
        bool isOneSignal = choice.ExpectedColumns == 1 && axes[^1] > 1 && axes[..^1].TrueForAll(axis => axis == 1);
        if (isOneSignal && (axes.Count == 1 || !choice.IsExplicit))
        {
            axes.Add(1);
        }
    }

    private static void RequireFittingColumns(string name, string hasShape, List<long> axes, ColumnChoice choice)
    {
        long columns = axes[^1];
        bool hasRows = axes.Count > 1;
        if (columns == choice.ExpectedColumns || (choice.IsExplicit && hasRows))
        {
            return;
        }

        bool isTransposed = hasRows && axes[^2] == choice.ExpectedColumns;
        string remedy = isTransposed ? "Swap the last two axes." : "Save (steps, channels) or (runs, steps, channels).";
        if (hasRows && columns >= choice.ChannelCount)
        {
            remedy += " TraceColumns can pick columns by number.";
        }

        throw TraceRefusal.Of(name, $"{hasShape}, but {choice.ModelTakes}, which go along the last axis. {remedy}");
    }
}
