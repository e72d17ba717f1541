using System.Text.Json;
using RnnSdp.Certificates;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Files;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>
/// The part of a certificate that holds a proof over all inputs. In the file, an unrolled LMI is called a chain, and an invariant
/// storage function a loop. Only the shape is checked here; the rest is the checker's job. <see cref="LmiProof"/> and
/// <see cref="InvariantProof"/> define the members.
/// </summary>
internal static class AllInputsProofJson
{
    public static void Write(Utf8JsonWriter json, AllInputsProof proof) => json.WriteObjects("chains", proof.Lmis, lmi =>
    {
        json.WriteNumber("first", lmi.First);
        json.WriteFigure("last", lmi.Last);
        json.WriteNumber("rho", lmi.Rho);
        json.WriteRows("multipliers", lmi.Steps);
        if (lmi.Invariant is { } invariant)
        {
            json.WriteObject("loop", () => WriteInvariant(json, invariant));
        }
    });

    public static AllInputsProof Read(CertificateFile file) =>
        new([.. file.Root.Member("chains").EnumerateArray().Select(ReadLmi)]);

    private static void WriteInvariant(Utf8JsonWriter json, InvariantProof invariant)
    {
        json.WriteRows("storage", invariant.Storage);
        json.WriteRow("multipliers", invariant.Multipliers);
        json.WriteRows("opening", invariant.Opening);
        if (invariant.Decay != 1)
        {
            json.WriteNumber("decay", invariant.Decay);
        }
    }

    private static LmiProof ReadLmi(JsonElement lmi)
    {
        int first = lmi.Member("first").GetCount();
        int? last = lmi.Member("last").IsNull() ? null : lmi.Member("last").GetCount();
        double rho = lmi.Member("rho").GetDouble();
        double[][] multipliers = lmi.Member("multipliers").GetRows();
        var invariant = lmi.TryGetProperty("loop", out var loop) ? ReadInvariant(loop) : null;
        return new(first, last, rho, multipliers, invariant);
    }

    private static InvariantProof ReadInvariant(JsonElement invariant)
    {
        double[][] storage = invariant.Member("storage").GetRows();
        double[] multipliers = invariant.Member("multipliers").GetRow();
        double[][] opening = invariant.Member("opening").GetRows();
        return new(storage, multipliers, opening)
        {
            Decay = invariant.TryGetProperty("decay", out var decay) ? decay.GetDouble() : 1,
        };
    }
}
