using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// An array in NumPy's format, whose header is read and found to fit the channels. Its values are streamed into one table for
/// each run, so columns that are not picked take no memory.
/// </summary>
internal sealed class NpyArray
{
    /// <summary>The bytes read at a time. It is a multiple of every value's size, so no value straddles two blocks.</summary>
    private const int BlockBytes = 1 << 16;

    private const int NotPicked = -1;

    private readonly string name;
    private readonly NpyHeader header;

    /// <summary>Reads the header, and leaves the stream at the first value.</summary>
    public NpyArray(string name, Stream stream, long length, ColumnChoice choice)
    {
        this.name = name;
        header = NpyHeader.Read(name, stream, length);
        Layout = ArrayLayout.Of(name, header, choice);
    }

    public ArrayLayout Layout { get; }

    /// <summary>Reads a whole .npy file.</summary>
    public static TraceFile ReadFile(string name, Stream stream, ColumnChoice choice, CancellationToken cancellation)
    {
        var array = new NpyArray(name, stream, stream.Length, choice);
        return new(array.ReadRuns(stream, cancellation), Notes: []);
    }

    /// <summary>Reads the values from a stream that stands at the first of them.</summary>
    public TraceTable[] ReadRuns(Stream stream, CancellationToken cancellation)
    {
        int runs = Layout.Runs;
        int steps = Layout.Steps;
        var tables = new TraceTable[runs];
        for (int run = 0; run < runs; run++)
        {
            string tableName = runs > 1 ? $"{name}[{run}]" : name;
            tables[run] = new(tableName, steps, new double[steps * Layout.Picked.Channels.Length]);
        }

        bool hasRunColumn = Layout.Picked.Run is not null;
        double[] labels = new double[hasRunColumn ? runs * steps : 0];
        ReadValues(stream, tables, labels, cancellation);
        if (hasRunColumn)
        {
            for (int run = 0; run < runs; run++)
            {
                tables[run] = tables[run] with { RunStarts = Changes(labels.AsSpan(run * steps, steps)) };
            }
        }

        return tables;
    }

    /// <summary>The rows at which a label differs from the one before it.</summary>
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

    /// <summary>Steps to the next element of a three-axis array, whose axes are given from the fastest to the slowest.</summary>
    private static void Advance(ref int fast, int fastLength, ref int middle, int middleLength, ref int slow)
    {
        fast++;
        if (fast < fastLength)
        {
            return;
        }

        fast = 0;
        middle++;
        if (middle == middleLength)
        {
            middle = 0;
            slow++;
        }
    }

    private static GateException NotFinite(string run, int step, int column, double value) => new(
        Ids.BadTrace,
        $"{run}, row {step + 1}, column {column + 1} (both from 1): {Figures.Exact(value)} is not a finite number. "
            + "Nothing is filled in: record the value, or split the run there.");

    /// <summary>Puts each picked value into its table, and each value of the run column into the labels.</summary>
    private void ReadValues(Stream stream, TraceTable[] tables, double[] labels, CancellationToken cancellation)
    {
        var (runs, steps, columns, picked) = Layout;
        int channels = picked.Channels.Length;
        int runColumn = picked.Run ?? NotPicked;
        int[] channelOf = ChannelOfEachColumn();
        long bytesLeft = (long)runs * steps * columns * header.ValueBytes;
        byte[] buffer = new byte[Math.Min(bytesLeft, BlockBytes)];
        int run = 0;
        int step = 0;
        int column = 0;
        while (bytesLeft > 0)
        {
            cancellation.ThrowIfCancellationRequested();
            var block = buffer.AsSpan(0, (int)Math.Min(bytesLeft, buffer.Length));
            stream.ReadExactly(block);
            bytesLeft -= block.Length;
            for (int at = 0; at < block.Length; at += header.ValueBytes)
            {
                var bytes = block.Slice(at, header.ValueBytes);
                if (channelOf[column] != NotPicked)
                {
                    tables[run].Values[(step * channels) + channelOf[column]] = DecodeFinite(bytes, tables[run], step, column);
                }

                if (column == runColumn)
                {
                    labels[(run * steps) + step] = DecodeFinite(bytes, tables[run], step, column);
                }

                if (header.IsFortranOrder)
                {
                    Advance(ref run, runs, ref step, steps, ref column);
                }
                else
                {
                    Advance(ref column, columns, ref step, steps, ref run);
                }
            }
        }
    }

    private int[] ChannelOfEachColumn()
    {
        int[] channelOf = new int[Layout.Columns];
        Array.Fill(channelOf, NotPicked);
        foreach (var (channel, column) in Layout.Picked.Channels.Index())
        {
            channelOf[column] = channel;
        }

        return channelOf;
    }

    private double DecodeFinite(Span<byte> bytes, TraceTable table, int step, int column)
    {
        double value = header.Decode(bytes);
        if (!double.IsFinite(value))
        {
            throw NotFinite(table.Name, step, column, value);
        }

        return value;
    }
}
