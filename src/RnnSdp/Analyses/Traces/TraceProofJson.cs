using System.Runtime.InteropServices;
using System.Text.Json;
using RnnSdp.Certificates;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;
using RnnSdp.Files;

namespace RnnSdp.Analyses.Traces;

/// <summary>
/// The part of a certificate that holds the proofs of recorded runs. Only its shape is checked here; the rest is the checkers'
/// job. The member "drift" is <see cref="QuickProof.Drift"/> or <see cref="TightPassOptions.Drift"/>, "bends" is
/// <see cref="TightPassOptions.KeepsSecondOrder"/>, and "multipliers" holds two bytes for each multiplier.
/// </summary>
internal static class TraceProofJson
{
    private const string QuickPass = "quick";
    private const string TightPass = "tight";

    /// <summary>
    /// The value of <see cref="TightPassOptions.Rho"/> where a run needs none, which is under every gain but Sequence. The file
    /// then holds null.
    /// </summary>
    private const double NoRho = double.MaxValue;

    /// <param name="json">The certificate.</param>
    /// <param name="runs">Each proven run under its number, counted from 0. The file counts from 1.</param>
    public static void Write(Utf8JsonWriter json, IReadOnlyDictionary<int, RunBound> runs) =>
        json.WriteObjects("runs", runs, run =>
    {
        json.WriteNumber("run", run.Key + 1);
        WriteProof(json, run.Value.Proof);
    });

    /// <summary>Each proof under the number of its run, counted from 0.</summary>
    public static Dictionary<int, RunProof> Read(CertificateFile file)
    {
        var proofs = new Dictionary<int, RunProof>();
        foreach (var run in file.Root.Member("runs").EnumerateArray())
        {
            // Format 2 has a proof of the tight pass for every run, in order.
            if (file.Version == 2)
            {
                proofs.Add(proofs.Count, ReadTightProof(run));
                continue;
            }

            int number = run.Member("run").GetCount() - 1;
            if (!proofs.TryAdd(number, ReadProof(run)))
            {
                throw new FormatException("It has two proofs for one run.");
            }
        }

        return proofs;
    }

    private static void WriteProof(Utf8JsonWriter json, RunProof proof)
    {
        switch (proof)
        {
            case QuickProof quick:
                json.WriteString("pass", QuickPass);
                json.WriteNumber("drift", quick.Drift);
                break;
            case TightProof tight:
                json.WriteString("pass", TightPass);
                json.WriteNumber("drift", tight.Options.Drift);
                json.WriteBoolean("bends", tight.Options.KeepsSecondOrder);
                json.WriteFigure("rho", tight.Options.Rho < NoRho ? tight.Options.Rho : null);
                json.WriteBase64String("multipliers", MemoryMarshal.AsBytes(tight.Multipliers.AsSpan()));
                break;
            default:
                throw new NotSupportedException($"A {proof.GetType().Name} cannot be stored.");
        }
    }

    private static RunProof ReadProof(JsonElement run) => run.Member("pass").GetString() switch
    {
        QuickPass => new QuickProof(run.Member("drift").GetDouble()),
        TightPass => ReadTightProof(run),
        _ => throw new FormatException("It names a pass that this release does not know."),
    };

    private static TightProof ReadTightProof(JsonElement run)
    {
        double drift = run.Member("drift").GetDouble();
        bool usesSecondOrder = run.Member("bends").GetBoolean();
        double rho = run.Member("rho").IsNull() ? NoRho : run.Member("rho").GetDouble();
        var multipliers = MemoryMarshal.Cast<byte, ushort>(run.Member("multipliers").GetBytesFromBase64());

        // The file holds no radius here. The checker is given the question's own.
        var options = new TightPassOptions(Radius: 0, drift, usesSecondOrder) { Rho = rho };
        return new(options, [.. multipliers]);
    }
}
