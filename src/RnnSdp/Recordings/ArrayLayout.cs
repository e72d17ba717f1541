namespace RnnSdp.Recordings;

/// <summary>An array's axes as runs, steps and columns. Axes of length 1 do not change the order of the values.</summary>
/// <param name="Runs">The number of runs.</param>
/// <param name="Steps">The rows of each.</param>
/// <param name="Columns">The columns of each.</param>
/// <param name="Picked">The columns that are read.</param>
internal sealed record ArrayLayout(int Runs, int Steps, int Columns, PickedColumns Picked)
{
    public static ArrayLayout Of(string name, NpyHeader header, ColumnChoice choice)
    {
        string has = $"has the shape {header.ShapeText}";
        List<long> axes = [.. header.Shape];
        if (axes.Count == 0 || axes.Contains(0))
        {
            throw TraceRefusal.Of(name, $"{has}, so it holds no run. Save only (steps, channels) or (runs, steps, channels).");
        }

        while (choice.UsualColumns > 1 && !choice.IsExplicit && axes is [_, _, .., 1])
        {
            axes.RemoveAt(axes.Count - 1);
        }

        bool isOneSignal = choice.UsualColumns == 1 && axes[^1] > 1 && axes.SkipLast(1).All(axis => axis == 1);
        if (isOneSignal && (axes.Count == 1 || !choice.IsExplicit))
        {
            axes.Add(1);
        }

        long columns = axes[^1];
        if (columns != choice.UsualColumns && (!choice.IsExplicit || axes.Count == 1))
        {
            bool transposed = axes.Count > 1 && axes[^2] == choice.UsualColumns;
            throw TraceRefusal.Of(name, $"{has}, but {choice.Takes}, which go along the last axis. "
                + (transposed ? "Swap the last two axes." : "Save (steps, channels) or (runs, steps, channels).")
                + (columns >= choice.Channels && axes.Count > 1 ? " TraceColumns can pick columns by number." : ""));
        }

        if (axes is [> 1, 1, _, ..] && axes[1..^1].TrueForAll(axis => axis == 1))
        {
            throw TraceRefusal.Of(name, $"{has}, which could be one run or {axes[0]} runs of one step. "
                + "Save one run as (steps, channels).");
        }

        var (runs, steps) = axes[..^1].FindAll(axis => axis > 1) switch
        {
            [] => (1, 1),
            [var only] => (1, only),
            [var first, var second] => (first, second),
            _ => throw TraceRefusal.Of(name, $"{has}, which is too many axes. Reshape it to (runs, steps, channels)."),
        };
        TraceLimits.Require(name, runs, TraceLimits.Runs, "runs");
        TraceLimits.Require(name, (double)runs * steps, TraceLimits.Rows, "rows");
        TraceLimits.Require(name, (double)runs * steps * choice.Channels, TraceLimits.Values, "values");
        TraceLimits.Require(name, columns, TraceLimits.RowLength, "columns");
        return new((int)runs, (int)steps, (int)columns, choice.Pick(name, (int)columns, headers: null));
    }
}
