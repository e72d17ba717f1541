using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Operators;

namespace RnnSdp.Recordings;

/// <summary>An array in NumPy's format, whose header is read and found to fit the model.</summary>
internal sealed class NpyArray
{
    private const int BlockBytes = 1 << 16;

    private readonly string name;
    private readonly NpyHeader header;

    /// <summary>Leaves the stream at the first value.</summary>
    public NpyArray(string name, Stream stream, long length, ColumnChoice choice)
    {
        this.name = name;
        header = NpyHeader.Read(name, stream, length);
        Layout = ArrayLayout.Of(name, header, choice);
    }

    public ArrayLayout Layout { get; }

    public static TraceFile ReadFile(string name, Stream stream, ColumnChoice choice, CancellationToken cancellation) =>
        new(new NpyArray(name, stream, stream.Length, choice).ReadRuns(stream, cancellation), []);

    public TraceTable[] ReadRuns(Stream stream, CancellationToken cancellation)
    {
        var (runs, steps, columns, (picked, runColumn, _)) = Layout;
        double[] labels = new double[runColumn is null ? 0 : runs * steps];
        int[] channelOf = new int[columns];
        Array.Fill(channelOf, -1);
        foreach (var (channel, place) in picked.Index())
        {
            channelOf[place] = channel;
        }

        var tables = new TraceTable[runs];
        for (int i = 0; i < runs; i++)
        {
            tables[i] = new(runs > 1 ? $"{name}[{i}]" : name, steps, new double[steps * picked.Length]);
        }

        long left = (long)runs * steps * columns * header.Size;
        byte[] buffer = new byte[Math.Min(left, BlockBytes)];
        int run = 0, step = 0, column = 0;
        for (; left > 0; left -= buffer.Length)
        {
            cancellation.ThrowIfCancellationRequested();
            var block = buffer.AsSpan(0, (int)Math.Min(left, buffer.Length));
            stream.ReadExactly(block);
            for (int at = 0; at < block.Length; at += header.Size)
            {
                if (channelOf[column] >= 0)
                {
                    double value = header.Decode(block.Slice(at, header.Size));
                    tables[run].Values[(step * picked.Length) + channelOf[column]] =
                        double.IsFinite(value) ? value : throw NotFinite(tables[run].Name, step, column, value);
                }

                if (column == runColumn)
                {
                    double label = header.Decode(block.Slice(at, header.Size));
                    labels[(run * steps) + step] =
                        double.IsFinite(label) ? label : throw NotFinite(tables[run].Name, step, column, label);
                }

                _ = header.IsFortran
                    ? Wraps(ref run, runs) && Wraps(ref step, steps) && Wraps(ref column, columns)
                    : Wraps(ref column, columns) && Wraps(ref step, steps) && Wraps(ref run, runs);
            }
        }

        return runColumn is null
            ? tables
            : [.. tables.Select((table, i) => table with { RunStarts = Changes(labels.AsSpan(i * steps, steps)) })];
    }

    /// <summary>The places at which a value differs from the one before it.</summary>
    private static List<int> Changes(ReadOnlySpan<double> labels)
    {
        var changes = new List<int>();
        for (int row = 1; row < labels.Length; row++)
        {
            if (labels[row] != labels[row - 1])
            {
                changes.Add(row);
            }
        }

        return changes;
    }

    /// <summary>Advances one wheel of an odometer, and tells whether the next must turn too.</summary>
    private static bool Wraps(ref int index, int length)
    {
        index = index + 1 == length ? 0 : index + 1;
        return index == 0;
    }

    private static GateException NotFinite(string run, int step, int column, double value) => new(
        Ids.BadTrace,
        $"{run}, row {step + 1}, column {column + 1} (both from 1): {Figures.Exact(value)} is not a finite number. "
            + "Nothing is filled in: record the value, or split the run there.");
}
