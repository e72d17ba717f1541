using System.Collections.Immutable;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;

namespace RnnSdp.Analyses.Deviations;

/// <summary>A <see cref="DeviationResult"/> as the cache keeps it. Each pair of methods takes the fields in one order.</summary>
internal static class DeviationCacheFormat
{
    /// <summary>Writes a result that has a bound, and for which a witness was sought.</summary>
    public static void Write(BinaryWriter writer, DeviationResult result)
    {
        var outcome = result.Outcome;
        writer.WriteBound(outcome.Bound!);
        WriteByRun(writer, outcome.Runs);
        writer.WriteOptional(outcome.Budget, budget => WriteBudget(writer, budget));
        writer.Write(outcome.OutputSize);
        writer.WriteList(outcome.Saturated, quantizer => WriteQuantizer(writer, quantizer));
        writer.WriteOptionalNumber(outcome.GainOfUnproven);

        var search = result.Search!;
        writer.Write(search.BestTarget);
        writer.WriteOptional(search.Best, writer.WriteTraceWitness);
        WriteByRun(writer, search.Seen);
        writer.WriteOptional(search.Failure, writer.Write);

        writer.WriteRuntimeResult(result.CrossCheck);
        writer.WriteRuntimeResult(result.Replay);
    }

    public static DeviationResult Read(BinaryReader reader, DeviationAnalysis analysis)
    {
        var outcome = new DeviationOutcome(StopReason.Converged, reader.ReadBound())
        {
            Runs = ReadByRun(reader),
            Budget = reader.ReadOptional(() => ReadBudget(reader)),
            OutputSize = reader.ReadDouble(),
            Saturated = reader.ReadList(() => ReadQuantizer(reader)),
            GainOfUnproven = reader.ReadOptionalNumber(),
        };

        int target = reader.ReadInt32();
        var search = new DeviationWitnesses(
            Best: reader.ReadOptional(() => new RowWitness(reader.ReadTraceWitness(), target)),
            BestTarget: target,
            Seen: ReadByRun(reader),
            Failure: reader.ReadOptional(reader.ReadString));
        var evidence = new Evidence<DeviationOutcome, DeviationWitnesses>(outcome, search)
        {
            CrossCheck = reader.ReadRuntimeResult(),
            Replay = reader.ReadRuntimeResult(),
        };
        return new(analysis, evidence);
    }

    private static void WriteByRun(BinaryWriter writer, IReadOnlyDictionary<int, ImmutableArray<double>> runs) =>
        writer.WriteList(runs, run =>
        {
            writer.Write(run.Key);
            writer.WriteList(run.Value, writer.Write);
        });

    private static ImmutableSortedDictionary<int, ImmutableArray<double>> ReadByRun(BinaryReader reader)
    {
        var runs = reader.ReadList(() => (Number: reader.ReadInt32(), Values: reader.ReadNumbers()));
        return runs.ToImmutableSortedDictionary(run => run.Number, run => run.Values.ToImmutableArray());
    }

    private static void WriteBudget(BinaryWriter writer, DeviationBudget budget)
    {
        writer.Write(budget.Sensors);
        writer.Write(budget.Rounding);
        writer.Write(budget.Conversion);
        writer.WriteList(budget.Nodes, node =>
        {
            writer.Write(node.Node);
            writer.Write(node.Cost);
            writer.WriteOptionalNumber(node.QuantizerBits);
        });
    }

    private static DeviationBudget ReadBudget(BinaryReader reader) => new(
        Sensors: reader.ReadDouble(),
        Rounding: reader.ReadDouble(),
        Conversion: reader.ReadDouble(),
        Nodes: [.. reader.ReadList(() => ReadNode(reader))]);

    private static NodeCost ReadNode(BinaryReader reader) =>
        new(Node: reader.ReadString(), Cost: reader.ReadDouble(), QuantizerBits: (int?)reader.ReadOptionalNumber());

    private static void WriteQuantizer(BinaryWriter writer, SaturatedQuantizer quantizer)
    {
        writer.Write(quantizer.Node);
        writer.Write(quantizer.First.Run);
        writer.Write(quantizer.First.Step);
        writer.Write(quantizer.Steps);
        writer.Write(quantizer.Excess);
    }

    private static SaturatedQuantizer ReadQuantizer(BinaryReader reader) => new(
        Node: reader.ReadString(),
        First: new(Run: reader.ReadInt32(), Step: reader.ReadInt32()),
        Steps: reader.ReadInt32(),
        Excess: reader.ReadDouble());
}
