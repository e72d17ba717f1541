using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses;

/// <summary>
/// Writes and reads the parts of a cached result that all analyses share. Each pair of methods takes its fields in one order.
/// The format needs no version, since a cache key includes the tool's own code.
/// </summary>
internal static class CacheFormat
{
    public static void WriteList<T>(this BinaryWriter writer, IReadOnlyCollection<T> items, Action<T> writeItem)
    {
        writer.Write(items.Count);
        foreach (var item in items)
        {
            writeItem(item);
        }
    }

    public static T[] ReadList<T>(this BinaryReader reader, Func<T> readItem)
    {
        var items = new T[reader.ReadInt32()];
        for (int i = 0; i < items.Length; i++)
        {
            items[i] = readItem();
        }

        return items;
    }

    public static void WriteOptional<T>(this BinaryWriter writer, T? value, Action<T> writeValue)
        where T : class
    {
        writer.Write(value is not null);
        if (value is not null)
        {
            writeValue(value);
        }
    }

    public static T? ReadOptional<T>(this BinaryReader reader, Func<T> readValue)
        where T : class => reader.ReadBoolean() ? readValue() : null;

    public static void WriteOptionalNumber(this BinaryWriter writer, double? number)
    {
        writer.Write(number.HasValue);
        writer.Write(number.GetValueOrDefault());
    }

    public static double? ReadOptionalNumber(this BinaryReader reader)
    {
        bool hasValue = reader.ReadBoolean();
        double number = reader.ReadDouble();
        return hasValue ? number : null;
    }

    public static void WriteNumbers(this BinaryWriter writer, double[] numbers) => writer.WriteList(numbers, writer.Write);

    public static double[] ReadNumbers(this BinaryReader reader) => reader.ReadList(reader.ReadDouble);

    public static void WriteBound(this BinaryWriter writer, ProvenBound bound)
    {
        writer.WriteList(bound.Steps, steps =>
        {
            writer.Write(steps.First);
            writer.WriteOptionalNumber(steps.Last);
            writer.Write(steps.Upper);
        });
        writer.WriteOptional(bound.Shares, shares =>
        {
            writer.Write(shares.State);
            writer.WriteNumbers(shares.Inputs);
        });
    }

    public static ProvenBound ReadBound(this BinaryReader reader)
    {
        var steps = reader.ReadList(() => new StepBound(
            First: reader.ReadInt32(),
            Last: (int?)reader.ReadOptionalNumber(),
            Upper: reader.ReadDouble()));
        var shares = reader.ReadOptional(() => new BoundShares(State: reader.ReadDouble(), Inputs: reader.ReadNumbers()));
        return new(steps) { Shares = shares };
    }

    public static void WriteWitness(this BinaryWriter writer, Witness witness)
    {
        writer.Write(witness.Gain);
        writer.WriteRun(witness.First);
        writer.WriteRun(witness.Second);
        writer.Write(witness.StateShare);
        writer.WriteNumbers(witness.InputShares);
        writer.Write(witness.SkippedSteps);
    }

    public static Witness ReadWitness(this BinaryReader reader) => new(
        Gain: reader.ReadDouble(),
        First: reader.ReadRun(),
        Second: reader.ReadRun(),
        StateShare: reader.ReadDouble(),
        InputShares: reader.ReadNumbers())
    {
        SkippedSteps = reader.ReadInt32(),
    };

    public static void WriteTraceWitness(this BinaryWriter writer, TraceWitness witness)
    {
        writer.WriteWitness(witness);
        writer.Write(witness.RunNumber);
        writer.Write(witness.Size);
    }

    public static TraceWitness ReadTraceWitness(this BinaryReader reader) =>
        new(reader.ReadWitness(), runNumber: reader.ReadInt32(), size: reader.ReadDouble());

    public static void WriteRuntimeResult(this BinaryWriter writer, RuntimeResult? result) =>
        writer.WriteOptional(result, known =>
    {
        writer.Write((int)known.Agreement);
        writer.Write(known.Reason);
    });

    public static RuntimeResult? ReadRuntimeResult(this BinaryReader reader) =>
        reader.ReadOptional(() => new RuntimeResult((Agreement)reader.ReadInt32(), reader.ReadString()));

    private static void WriteRun(this BinaryWriter writer, Run run)
    {
        writer.WriteNumbers(run.InitialState);
        writer.WriteList(run.Inputs, writer.WriteNumbers);
        writer.WriteList(run.Outputs, writer.WriteNumbers);
    }

    private static Run ReadRun(this BinaryReader reader) => new(
        InitialState: reader.ReadNumbers(),
        Inputs: reader.ReadList(reader.ReadNumbers),
        Outputs: reader.ReadList(reader.ReadNumbers));
}
