using System.Runtime.InteropServices;
using System.Text.Json;
using RnnSdp.Core.Proofs;
using RnnSdp.Core.Tubes;
using RnnSdp.Files;
using static RnnSdp.Certificates.CertificateFile;

namespace RnnSdp.Certificates;

/// <summary>
/// The part of a certificate that holds the proof. Only its shape is checked here; the rest is the checker's job.
/// </summary>
internal static class ProofJson
{
    public static void Write(Utf8JsonWriter json, Proof proof) => json.WriteObjects("chains", proof.Chains, chain =>
    {
        json.WriteNumber("first", chain.First);
        json.WriteFigure("last", chain.Last);
        json.WriteNumber("rho", chain.Rho);
        json.WriteRows("multipliers", chain.Steps);
        if (chain.Loop is { } loop)
        {
            json.WriteObject("loop", () =>
            {
                json.WriteRows("storage", loop.Storage);
                json.WriteRow("multipliers", loop.Multipliers);
                json.WriteRows("opening", loop.Opening);
                if (loop.Decay != 1)
                {
                    json.WriteNumber("decay", loop.Decay);
                }
            });
        }
    });

    public static Proof Read(JsonElement certificate) => new([.. Member(certificate, "chains").EnumerateArray().Select(Chain)]);

    public static void Write(Utf8JsonWriter json, IEnumerable<TubeProof> runs) => json.WriteObjects("runs", runs, run =>
    {
        json.WriteNumber("drift", run.Tube.Drift);
        json.WriteBoolean("bends", run.Tube.Bends);
        json.WriteFigure("rho", run.Tube.Rho < double.MaxValue ? run.Tube.Rho : null);
        json.WriteBase64String("multipliers", MemoryMarshal.AsBytes<ushort>(run.Multipliers));
    });

    public static TubeProof[] ReadRuns(JsonElement certificate) => [.. Member(certificate, "runs").EnumerateArray().Select(Run)];

    private static TubeProof Run(JsonElement run) => new(
        new(0, Member(run, "drift").GetDouble(), Member(run, "bends").GetBoolean())
        {
            Rho = Member(run, "rho") is { ValueKind: not JsonValueKind.Null } rho ? rho.GetDouble() : double.MaxValue,
        },
        MemoryMarshal.Cast<byte, ushort>(Member(run, "multipliers").GetBytesFromBase64()).ToArray());

    private static ChainProof Chain(JsonElement chain) => new(
        Whole(Member(chain, "first")),
        Member(chain, "last") is { ValueKind: not JsonValueKind.Null } last ? Whole(last) : null,
        Member(chain, "rho").GetDouble(),
        Rows(chain, "multipliers"),
        chain.TryGetProperty("loop", out var loop) ? Loop(loop) : null);

    private static LoopProof Loop(JsonElement loop) =>
        new(Rows(loop, "storage"), Row(Member(loop, "multipliers")), Rows(loop, "opening"))
        {
            Decay = loop.TryGetProperty("decay", out var decay) ? decay.GetDouble() : 1,
        };

    private static double[][] Rows(JsonElement parent, string name) => [.. Member(parent, name).EnumerateArray().Select(Row)];

    private static double[] Row(JsonElement row) => [.. row.EnumerateArray().Select(entry => entry.GetDouble())];
}
