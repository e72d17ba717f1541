using RnnSdp.Core;
using RnnSdp.Core.AllInputs;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>An <see cref="AllInputsResult"/> as the cache keeps it. Both methods take the fields in one order.</summary>
internal static class AllInputsCacheFormat
{
    /// <summary>Writes a result that has a bound, and for which a witness was sought.</summary>
    public static void Write(BinaryWriter writer, AllInputsResult result)
    {
        var outcome = result.Outcome;
        writer.Write((int)outcome.Stop);
        writer.WriteBound(outcome.Bound!);
        writer.Write(outcome.TookShortcut);
        writer.Write(outcome.OptimumAtLeast);
        WriteCurve(writer, outcome.Curve);

        var search = result.Search!;
        writer.WriteOptional(search.Best, writer.WriteWitness);
        WriteCurve(writer, search.Steps);

        writer.WriteRuntimeResult(result.CrossCheck);
        writer.WriteRuntimeResult(result.Replay);

        writer.Write(result.RangeWarnings.StateMayLeaveRange);
        writer.WriteOptional(result.RangeWarnings.UndefinedNode, writer.Write);
    }

    public static AllInputsResult Read(BinaryReader reader, AllInputsAnalysis analysis)
    {
        var outcome = new AllInputsOutcome(Stop: (StopReason)reader.ReadInt32(), Bound: reader.ReadBound())
        {
            TookShortcut = reader.ReadBoolean(),
            OptimumAtLeast = reader.ReadDouble(),
            Curve = ReadCurve(reader),
        };
        var search = new AllInputsWitnesses(Best: reader.ReadOptional(reader.ReadWitness), Steps: ReadCurve(reader));
        var evidence = new Evidence<AllInputsOutcome, AllInputsWitnesses>(outcome, search)
        {
            CrossCheck = reader.ReadRuntimeResult(),
            Replay = reader.ReadRuntimeResult(),
        };
        var warnings = new RangeWarnings(
            StateMayLeaveRange: reader.ReadBoolean(),
            UndefinedNode: reader.ReadOptional(reader.ReadString));
        return new(analysis, evidence, warnings);
    }

    private static void WriteCurve(BinaryWriter writer, IReadOnlyList<(int Step, double Gain)> curve) =>
        writer.WriteList(curve, point =>
        {
            writer.Write(point.Step);
            writer.Write(point.Gain);
        });

    private static (int Step, double Gain)[] ReadCurve(BinaryReader reader) =>
        reader.ReadList(() => (reader.ReadInt32(), reader.ReadDouble()));
}
