using System.Text.Json;
using RnnSdp.Files;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Recorded;

/// <summary>The members of the tool's JSON that only a question about recorded runs has. Scripts depend on their names.</summary>
internal static class TraceJson
{
    /// <summary>Without a bound, the members are still written, and hold what is known.</summary>
    /// <param name="json">The tool's JSON.</param>
    /// <param name="recording">All runs.</param>
    /// <param name="provenRuns">The number of runs that the bound is about.</param>
    /// <param name="gainOfUnproven">The largest small-signal gain of the other runs, if there are any.</param>
    /// <param name="curves">One for each trace.</param>
    public static void Write(
        Utf8JsonWriter json, Recording recording, int provenRuns, double? gainOfUnproven, IEnumerable<TraceCurve> curves)
    {
        json.WriteObject("runs", () =>
        {
            json.WriteNumber("count", recording.Places.Count);
            json.WriteNumber("proven", provenRuns);
            json.WriteFigure("tinyGainOfRest", gainOfUnproven);
            json.WriteFigure("slidingWindows", recording.SlidingWindows > 0 ? recording.SlidingWindows : null);
        });
        json.WriteObjects("traces", curves, curve =>
        {
            json.WriteString("name", curve.Table.Name);
            json.WriteNumber("rows", curve.Table.Rows);
            json.WriteNumber("rowsLeftOver", curve.RowsLeftOver);
            json.WriteFigure("upper", curve.Highest is { } highest ? AnalysisResult.Outward(highest.Value) : null);
            json.WriteFigure("worstRow", curve.Highest?.Row);
        });
    }
}
