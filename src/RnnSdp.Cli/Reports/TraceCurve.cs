using RnnSdp.Core.Traces;
using RnnSdp.Recordings;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>The gains along one table, over its rows.</summary>
/// <param name="Table">The table.</param>
/// <param name="RowsLeftOver">The rows after its last whole calls.</param>
/// <param name="Proven">At every row that counts in a proven run.</param>
/// <param name="Witnessed">The small-signal gain at those rows.</param>
internal sealed record TraceCurve(
    TraceTable Table, int RowsLeftOver, IEnumerable<(int Row, double Gain)> Proven, IEnumerable<(int Row, double Gain)> Witnessed)
{
    public (int Row, double Gain)? Highest { get; } = Proven.Any() ? Proven.MaxBy(point => point.Gain) : null;

    public static IEnumerable<TraceCurve> Of(Recording recording, Evidence? evidence)
    {
        var places = recording.Places;
        var proven = (evidence?.Outcome.Runs ?? new Dictionary<int, RunBound>())
            .SelectMany(bound => CountedSteps(bound.Key).Select(at => (At: at, Gain: bound.Value.Gains[at.Step])))
            .ToLookup(point => (object)places[point.At.Run].Table, ReferenceEqualityComparer.Instance);
        var witnessed = (evidence?.Search?.Along ?? [])
            .ToLookup(point => (object)places[point.At.Run].Table, ReferenceEqualityComparer.Instance);
        return recording.Tables.Select(cut =>
            new TraceCurve(cut.Table, cut.RowsLeftOver, ByRow(proven[cut.Table]), ByRow(witnessed[cut.Table])));

        IEnumerable<RunStep> CountedSteps(int number)
        {
            var run = recording.Set.Runs[number];
            return Enumerable.Range(0, run.Steps).Where(run.Emits).Select(step => new RunStep(number, step));
        }

        // Where windows overlap, a row has a gain in each of them, and the curve shows the highest.
        (int Row, double Gain)[] ByRow(IEnumerable<(RunStep At, double Gain)> points) =>
        [
            .. points.GroupBy(point => places[point.At.Run].Row(point.At.Step), point => point.Gain)
                .Select(row => (row.Key, row.Max()))
                .Order(),
        ];
    }
}
