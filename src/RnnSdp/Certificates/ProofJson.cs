using System.Runtime.InteropServices;
using System.Text.Json;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;
using RnnSdp.Core.Witnesses;
using RnnSdp.Files;
using static RnnSdp.Certificates.CertificateFile;

namespace RnnSdp.Certificates;

/// <summary>
/// The part of a certificate that holds the proof. Only its shape is checked here; the rest is the checker's job.
/// </summary>
internal static class ProofJson
{
    private const string QuickPass = "quick";
    private const string TightPass = "tight";

    public static void Write(Utf8JsonWriter json, AllInputsProof proof) => json.WriteObjects("chains", proof.Chains, chain =>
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

    public static AllInputsProof Read(JsonElement certificate) => new([.. Member(certificate, "chains").EnumerateArray().Select(Chain)]);

    public static void Write(Utf8JsonWriter json, IReadOnlyDictionary<int, RunBound> runs) =>
        json.WriteObjects("runs", runs, run => Write(json, run));

    private static void Write(Utf8JsonWriter json, KeyValuePair<int, RunBound> run)
    {
        json.WriteNumber("run", run.Key + 1);
        switch (run.Value.Proof)
        {
            case QuickProof quick:
                json.WriteString("pass", QuickPass);
                json.WriteNumber("drift", quick.Drift);
                break;
            case TightProof tight:
                json.WriteString("pass", TightPass);
                json.WriteNumber("drift", tight.Tube.Drift);
                json.WriteBoolean("bends", tight.Tube.Bends);
                json.WriteFigure("rho", tight.Tube.Rho < double.MaxValue ? tight.Tube.Rho : null);
                json.WriteBase64String("multipliers", MemoryMarshal.AsBytes<ushort>(tight.Multipliers));
                break;
            default:
                throw new NotSupportedException($"A {run.Value.Proof.GetType().Name} cannot be stored.");
        }
    }

    /// <summary>
    /// Each proof under the number of its run, from 0. Format 2 has a proof of the tight pass for every run, in order.
    /// </summary>
    public static Dictionary<int, RunProof> ReadRuns(JsonElement certificate, int version)
    {
        var proofs = new Dictionary<int, RunProof>();
        foreach (var run in Member(certificate, "runs").EnumerateArray())
        {
            int number = version == 2 ? proofs.Count : Whole(Member(run, "run")) - 1;
            RunProof proof = (version == 2 ? TightPass : Member(run, "pass").GetString()) switch
            {
                QuickPass => new QuickProof(Member(run, "drift").GetDouble()),
                TightPass => Run(run),
                _ => throw new FormatException("It names a pass that this release does not know."),
            };
            if (!proofs.TryAdd(number, proof))
            {
                throw new FormatException("It has two proofs for one run.");
            }
        }

        return proofs;
    }

    private static TightProof Run(JsonElement run) => new(
        new(0, Member(run, "drift").GetDouble(), Member(run, "bends").GetBoolean())
        {
            Rho = Member(run, "rho") is { ValueKind: not JsonValueKind.Null } rho ? rho.GetDouble() : double.MaxValue,
        },
        MemoryMarshal.Cast<byte, ushort>(Member(run, "multipliers").GetBytesFromBase64()).ToArray());

    private static LmiProof Chain(JsonElement chain) => new(
        Whole(Member(chain, "first")),
        Member(chain, "last") is { ValueKind: not JsonValueKind.Null } last ? Whole(last) : null,
        Member(chain, "rho").GetDouble(),
        Rows(chain, "multipliers"),
        chain.TryGetProperty("loop", out var loop) ? Loop(loop) : null);

    private static InvariantProof Loop(JsonElement loop) =>
        new(Rows(loop, "storage"), Row(Member(loop, "multipliers")), Rows(loop, "opening"))
        {
            Decay = loop.TryGetProperty("decay", out var decay) ? decay.GetDouble() : 1,
        };

    private static double[][] Rows(JsonElement parent, string name) => [.. Member(parent, name).EnumerateArray().Select(Row)];

    private static double[] Row(JsonElement row) => [.. row.EnumerateArray().Select(entry => entry.GetDouble())];
}
