using RnnSdp.Core;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Analyses.Traces;

/// <summary>A <see cref="TraceResult"/> as the cache keeps it. Both methods take the fields in one order.</summary>
internal static class TraceCacheFormat
{
    /// <summary>Writes a result that has a bound, and for which a witness was sought.</summary>
    public static void Write(BinaryWriter writer, TraceResult result)
    {
        var outcome = result.Outcome;
        writer.Write((int)outcome.Stop);
        writer.WriteBound(outcome.Bound!);
        writer.Write(outcome.TookShortcut);
        writer.WriteOptionalNumber(outcome.GainOfUnproven);
        writer.WriteList(outcome.Runs, run =>
        {
            writer.Write(run.Key);
            writer.Write((int)run.Value.Proof.Pass);
            writer.WriteNumbers([.. run.Value.Gains]);
        });

        var search = result.Search!;
        writer.WriteOptional(search.Best, writer.WriteTraceWitness);
        writer.WriteList(search.Along, point =>
        {
            writer.Write(point.At.Run);
            writer.Write(point.At.Step);
            writer.Write(point.Gain);
        });
        writer.WriteOptionalNumber(search.SmallSignalGain);

        writer.WriteRuntimeResult(result.CrossCheck);
        writer.WriteRuntimeResult(result.Replay);
    }

    public static TraceResult Read(BinaryReader reader, TraceAnalysis analysis)
    {
        var outcome = new TraceOutcome(Stop: (StopReason)reader.ReadInt32(), Bound: reader.ReadBound())
        {
            TookShortcut = reader.ReadBoolean(),
            GainOfUnproven = reader.ReadOptionalNumber(),
            Runs = new SortedList<int, RunBound>(reader.ReadList(() => ReadRun(reader)).ToDictionary()),
        };
        var search = new TraceWitnesses(
            Best: reader.ReadOptional(reader.ReadTraceWitness),
            Along: reader.ReadList(() => ReadGainAtStep(reader)),
            SmallSignalGain: reader.ReadOptionalNumber());
        var evidence = new Evidence<TraceOutcome, TraceWitnesses>(outcome, search)
        {
            CrossCheck = reader.ReadRuntimeResult(),
            Replay = reader.ReadRuntimeResult(),
        };
        return new(analysis, evidence);
    }

    private static (int Number, RunBound Bound) ReadRun(BinaryReader reader)
    {
        int number = reader.ReadInt32();
        var proof = new DiscardedProof((RunPass)reader.ReadInt32());
        return (number, new(proof, Gains: [.. reader.ReadNumbers()]));
    }

    private static (RunStep At, double Gain) ReadGainAtStep(BinaryReader reader)
    {
        var step = new RunStep(Run: reader.ReadInt32(), Step: reader.ReadInt32());
        return (step, reader.ReadDouble());
    }
}
