using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using RnnSdp.Diagnostics;

namespace RnnSdp.Recordings;

/// <summary>What a .npy file says about its array.</summary>
/// <param name="Kind">NumPy's letter: f, i, u or b.</param>
/// <param name="Size">The bytes in one value.</param>
/// <param name="IsBigEndian">The order of those bytes.</param>
/// <param name="IsFortran">Whether the first axis varies fastest, rather than the last.</param>
/// <param name="Shape">The length of each axis.</param>
internal sealed record NpyHeader(char Kind, int Size, bool IsBigEndian, bool IsFortran, long[] Shape)
{
    private const int MostBytes = 1 << 16;

    public string ShapeText => Figures.Shorten($"({string.Join(", ", Shape)})");

    /// <summary>Reads up to the first value, and checks that the values fill the rest of the length exactly.</summary>
    public static NpyHeader Read(string name, Stream stream, long length)
    {
        byte[] start = Take(8);
        if (Encoding.Latin1.GetString(start, 0, 6) != Signatures.NpyMagic || start[6] is < 1 or > 3)
        {
            throw TraceRefusal.Of(name, "is not an array in version 1, 2 or 3 of NumPy's format. Save it with numpy.save.");
        }

        byte[] size = Take(start[6] == 1 ? 2 : 4);
        uint count = BinaryPrimitives.ReadUInt32LittleEndian([.. size, 0, 0]);
        var header = Parse(name, Encoding.UTF8.GetString(count <= MostBytes ? Take((int)count) : throw Damaged(name)));
        double expected = header.Shape.Aggregate((double)header.Size, (bytes, axis) => bytes * axis);
        long found = length - start.Length - size.Length - count;
        if (found != expected)
        {
            string cause = found < expected ? "is cut short" : "has more bytes than its array takes";
            throw TraceRefusal.Of(name, $"{cause}: the shape is {header.ShapeText}, and {found} bytes of values follow. "
                + "Save it again, with one call of numpy.save.");
        }

        return header;

        byte[] Take(int bytes)
        {
            byte[] taken = new byte[bytes];
            return stream.ReadAtLeast(taken, bytes, throwOnEndOfStream: false) == bytes
                ? taken
                : throw TraceRefusal.Of(name, "is cut short within its header. Save it again with numpy.save.");
        }
    }

    /// <summary>One value, from bytes in the file's order.</summary>
    public double Decode(Span<byte> bytes)
    {
        if (IsBigEndian)
        {
            bytes.Reverse();
        }

        return (Kind, Size) switch
        {
            ('f', 8) => BinaryPrimitives.ReadDoubleLittleEndian(bytes),
            ('f', 4) => BinaryPrimitives.ReadSingleLittleEndian(bytes),
            ('f', _) => (double)BinaryPrimitives.ReadHalfLittleEndian(bytes),
            ('i', 8) => BinaryPrimitives.ReadInt64LittleEndian(bytes),
            ('i', 4) => BinaryPrimitives.ReadInt32LittleEndian(bytes),
            ('i', 2) => BinaryPrimitives.ReadInt16LittleEndian(bytes),
            ('i', _) => (sbyte)bytes[0],
            ('u', 8) => BinaryPrimitives.ReadUInt64LittleEndian(bytes),
            ('u', 4) => BinaryPrimitives.ReadUInt32LittleEndian(bytes),
            ('u', 2) => BinaryPrimitives.ReadUInt16LittleEndian(bytes),
            ('u', _) => bytes[0],
            _ => bytes[0] == 0 ? 0 : 1,
        };
    }

    /// <summary>Reads the Python literal <c>{'descr': '&lt;f4', 'fortran_order': False, 'shape': (3, 2)}</c> as text.</summary>
    private static NpyHeader Parse(string name, string literal)
    {
        string text = string.Concat(literal.Where(c => !char.IsWhiteSpace(c))).Replace('"', '\'');
        if (text.Contains("'descr':["))
        {
            throw TraceRefusal.Of(
                name, "is a structured array, with named fields. Save a plain one, as numpy.column_stack makes.");
        }

        string type = Between("'descr':'", '\''), order = Between("'fortran_order':", 'e');
        long[] shape = [.. Between("'shape':(", ')').TrimEnd(',').Split(',').Where(axis => axis != "").Select(Axis)];
        if (order is not ("Tru" or "Fals") || shape.Length > 64)
        {
            throw Damaged(name);
        }

        return type switch
        {
            ['<' or '>', 'f' or 'i' or 'u', '2' or '4' or '8'] or ['|' or '<' or '>', 'i' or 'u' or 'b', '1'] =>
                new(type[1], type[2] - '0', type[0] == '>', order == "Tru", shape),
            [_, 'O', ..] =>
                throw TraceRefusal.Of(name, "holds Python objects as a pickle, which is never loaded. Save an array of "
                + "floats, and runs of different lengths as separate arrays with numpy.savez."),
            [_, 'c', ..] => throw TraceRefusal.Of(name, "holds complex numbers. Save the real values that the model takes."),
            _ => throw TraceRefusal.Of(
                name, $"holds values of the type {TraceRefusal.Quote(type)}. Save it as float32 or float64."),
        };

        string Between(string key, char end) =>
            text.Split(key) is [_, var rest] && rest.Contains(end) ? rest[..rest.IndexOf(end)] : throw Damaged(name);

        long Axis(string axis) =>
            long.TryParse(axis.TrimEnd('L'), NumberStyles.None, CultureInfo.InvariantCulture, out long length)
                ? length
                : throw Damaged(name);
    }

    private static GateException Damaged(string name) =>
        TraceRefusal.Of(name, "has a damaged NumPy header. Save it again with numpy.save.");
}
