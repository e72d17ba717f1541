using RnnSdp.Core.Traces;
using RnnSdp.Core.Witnesses;
using RnnSdp.Logs;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Traces;

/// <summary>The gains along one trace, over its rows.</summary>
/// <param name="Table">The trace.</param>
/// <param name="RowsLeftOver">The rows after its last whole calls.</param>
/// <param name="Proven">The bound at every row that counts in a proven run.</param>
/// <param name="Witnessed">The small-signal gain at those rows.</param>
internal sealed record TraceCurve(
    TraceTable Table, int RowsLeftOver, (int Row, double Gain)[] Proven, (int Row, double Gain)[] Witnessed)
{
    /// <summary>The row with the highest bound; null if no run of this trace is proven.</summary>
    public (int Row, double Gain)? Highest { get; } = Proven.Length > 0 ? Proven.MaxBy(point => point.Gain) : null;

    /// <summary>One curve for each trace.</summary>
    public static IEnumerable<TraceCurve> Of(Recording recording, TraceOutcome? outcome, TraceWitnesses? search)
    {
        var proven = ByTable(recording, outcome is null ? [] : ProvenSteps(recording, outcome));
        var witnessed = ByTable(recording, search?.Along ?? []);
        foreach (var trace in recording.Tables)
        {
            yield return new(trace.Table, trace.RowsLeftOver, ByRow(proven[trace.Table]), ByRow(witnessed[trace.Table]));
        }
    }

    private static IEnumerable<(RunStep At, double Gain)> ProvenSteps(Recording recording, TraceOutcome outcome)
    {
        foreach (var (number, bound) in outcome.Runs)
        {
            var run = recording.Set.Runs[number];
            foreach (int step in Enumerable.Range(0, run.Steps).Where(run.Emits))
            {
                yield return (new(number, step), bound.Gains[step]);
            }
        }
    }

    /// <summary>Sorts gains at steps of runs into the traces that the runs come from, and turns each step into a row.</summary>
    private static ILookup<TraceTable, (int Row, double Gain)> ByTable(
        Recording recording, IEnumerable<(RunStep At, double Gain)> points)
    {
        IEqualityComparer<TraceTable> byReference = ReferenceEqualityComparer.Instance;
        return points.ToLookup(
            point => recording.Places[point.At.Run].Table,
            point => (recording.Places[point.At.Run].Row(point.At.Step), point.Gain),
            byReference);
    }

    /// <summary>Where windows overlap, a row has a gain in each of them, and the curve shows the highest.</summary>
    private static (int Row, double Gain)[] ByRow(IEnumerable<(int Row, double Gain)> points) =>
        [.. points.GroupBy(point => point.Row, point => point.Gain).Select(row => (row.Key, row.Max())).Order()];
}
