using RnnSdp.Logs;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Recorded;

/// <summary>A gain or a deviation at one row.</summary>
/// <param name="Run">The number of the run.</param>
/// <param name="Row">The row of that run's table, counted from 1.</param>
/// <param name="Value">The gain or the deviation.</param>
internal readonly record struct RowValue(int Run, int Row, double Value);

/// <summary>What is proven and what was seen along one trace, over its rows.</summary>
/// <param name="Table">The trace.</param>
/// <param name="RowsLeftOver">The rows after its last whole calls.</param>
/// <param name="Proven">The bound at every row that counts in a proven run.</param>
/// <param name="Witnessed">What was measured at those rows.</param>
internal sealed record TraceCurve(
    TraceTable Table, int RowsLeftOver, (int Row, double Value)[] Proven, (int Row, double Value)[] Witnessed)
{
    /// <summary>The row with the highest bound; null if no run of this trace is proven.</summary>
    public (int Row, double Value)? Highest { get; } = Proven.Length > 0 ? Proven.MaxBy(point => point.Value) : null;

    /// <summary>One curve for each trace.</summary>
    public static IEnumerable<TraceCurve> Of(Recording recording, IEnumerable<RowValue> proven, IEnumerable<RowValue> witnessed)
    {
        var provenIn = ByTable(recording, proven);
        var witnessedIn = ByTable(recording, witnessed);
        foreach (var trace in recording.Tables)
        {
            yield return new(trace.Table, trace.RowsLeftOver, ByRow(provenIn[trace.Table]), ByRow(witnessedIn[trace.Table]));
        }
    }

    /// <summary>Sorts the values of runs into the traces that the runs come from.</summary>
    private static ILookup<TraceTable, RowValue> ByTable(Recording recording, IEnumerable<RowValue> points)
    {
        IEqualityComparer<TraceTable> byReference = ReferenceEqualityComparer.Instance;
        return points.ToLookup(point => recording.Places[point.Run].Table, byReference);
    }

    /// <summary>Where windows overlap, a row has a value in each of them, and the curve shows the highest.</summary>
    private static (int Row, double Value)[] ByRow(IEnumerable<RowValue> points) =>
        [.. points.GroupBy(point => point.Row, point => point.Value).Select(row => (row.Key, row.Max())).Order()];
}
