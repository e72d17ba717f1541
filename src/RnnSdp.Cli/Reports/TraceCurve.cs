using RnnSdp.Core;
using RnnSdp.Recordings;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>The gains along one table, over its rows.</summary>
/// <param name="Table">The table.</param>
/// <param name="RowsLeftOver">The rows after its last whole window.</param>
/// <param name="Proven">At every row that counts; empty without a bound.</param>
/// <param name="Witnessed">At the rows that were tried.</param>
internal sealed record TraceCurve(
    TraceTable Table, int RowsLeftOver, IEnumerable<(int Row, double Gain)> Proven, IEnumerable<(int Row, double Gain)> Witnessed)
{
    public (int Row, double Gain)? Highest { get; } = Proven.Any() ? Proven.MaxBy(point => point.Gain) : null;

    public static IEnumerable<TraceCurve> Of(Recording recording, Evidence? evidence)
    {
        var (runs, places, bounds) = (recording.Set.Runs, recording.Places, evidence?.Outcome.Runs ?? []);
        var seen = (evidence?.Search?.Along ?? []).ToLookup(gain => gain.At.Run);
        return Enumerable.Range(0, runs.Count).GroupBy(run => (object)places[run].Table, ReferenceEqualityComparer.Instance)
            .Select(own => new TraceCurve(
                places[own.First()].Table,
                places[own.First()].Table.Rows - places[own.Last()].Row(runs[own.Last()].Steps - 1),
                own.Take(bounds.Count).SelectMany(run => Enumerable.Range(0, runs[run].Steps).Where(runs[run].Emits)
                    .Select(step => At(new(run, step), bounds[run].Gains[step])))
                    .OrderBy(point => point.Item1),
                own.SelectMany(run => seen[run]).Select(gain => At(gain.At, gain.Gain)).OrderBy(point => point.Item1)));

        (int, double) At(RunStep at, double gain) => (places[at.Run].Row(at.Step), gain);
    }
}
