using System.Text.Json;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Witnesses;
using RnnSdp.Files;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Traces;

/// <summary>The members of the tool's JSON that only a question about recorded runs has. Scripts depend on their names.</summary>
internal static class TraceJson
{
    /// <summary>Without an outcome or a search, the members are still written, and hold what is known.</summary>
    public static void Write(Utf8JsonWriter json, Recording recording, TraceOutcome? outcome, TraceWitnesses? search)
    {
        // In the JSON, the small-signal gain is called the tiny gain.
        json.WriteFigure("tinyGain", search?.SmallSignalGain);
        json.WriteObject("runs", () =>
        {
            json.WriteNumber("count", recording.Places.Count);
            json.WriteNumber("proven", outcome?.Runs.Count ?? 0);
            json.WriteFigure("tinyGainOfRest", outcome?.GainOfUnproven);
            json.WriteFigure("slidingWindows", recording.SlidingWindows > 0 ? recording.SlidingWindows : null);
        });
        json.WriteObjects("traces", TraceCurve.Of(recording, outcome, search), curve =>
        {
            json.WriteString("name", curve.Table.Name);
            json.WriteNumber("rows", curve.Table.Rows);
            json.WriteNumber("rowsLeftOver", curve.RowsLeftOver);
            json.WriteFigure("upper", curve.Highest is { } highest ? AnalysisResult.Outward(highest.Gain) : null);
            json.WriteFigure("worstRow", curve.Highest?.Row);
        });
    }
}
