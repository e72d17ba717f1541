using System.Text.Json;
using RnnSdp.Certificates;
using RnnSdp.Files;

namespace RnnSdp.Analyses.Deviations;

/// <summary>
/// The part of a certificate that holds the proof of a deviation. The checkers need no multipliers, so it only names the runs
/// that were proven. The file counts them from 1, and the code from 0.
/// </summary>
internal static class DeviationProofJson
{
    private const string Field = "checkedRuns";

    public static void Write(Utf8JsonWriter json, IEnumerable<int> runs) =>
        json.WriteRow(Field, [.. runs.Select(run => run + 1.0)]);

    public static int[] Read(CertificateFile file) =>
        [.. file.Root.Member(Field).EnumerateArray().Select(run => run.GetCount() - 1)];
}
