using System.Buffers.Binary;
using System.Diagnostics;
using System.Globalization;
using System.Text;
using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>
/// What a .npy file says about its array. The file has six magic bytes, a major and a minor version, the length of a text, that
/// text, and then the values. The text is a Python literal: <c>{'descr': '&lt;f4', 'fortran_order': False, 'shape': (3, 2)}</c>.
/// </summary>
/// <param name="Kind">NumPy's letter for the type: f (float), i (signed), u (unsigned) or b (Boolean).</param>
/// <param name="ValueBytes">The bytes in one value.</param>
/// <param name="IsBigEndian">Whether the most significant of those bytes comes first.</param>
/// <param name="IsFortranOrder">Whether the first axis varies fastest, rather than the last.</param>
/// <param name="Shape">The length of each axis.</param>
internal sealed record NpyHeader(char Kind, int ValueBytes, bool IsBigEndian, bool IsFortranOrder, long[] Shape)
{
    private const int MagicBytes = 6;
    private const int VersionBytes = 2;

    /// <summary>A plain array's text is far shorter. The limit keeps a damaged length from taking gigabytes.</summary>
    private const int MaxTextBytes = 1 << 16;

    /// <summary>NumPy's own limit.</summary>
    private const int MaxAxes = 64;

    public string ShapeText => Figures.Shorten($"({string.Join(", ", Shape)})");

    /// <summary>Reads up to the first value, and checks that the values fill the rest of the length exactly.</summary>
    public static NpyHeader Read(string name, Stream stream, long length)
    {
        byte[] start = ReadBytes(name, stream, MagicBytes + VersionBytes);
        int majorVersion = start[MagicBytes];
        if (Encoding.Latin1.GetString(start, 0, MagicBytes) != FileSignatures.NpyMagic || majorVersion is < 1 or > 3)
        {
            throw TraceRefusal.Of(name, "is not an array in version 1, 2 or 3 of NumPy's format. Save it with numpy.save.");
        }

        // The text's length takes two bytes in version 1 and four in later ones. Two zeros pad the short form.
        byte[] lengthField = ReadBytes(name, stream, majorVersion == 1 ? sizeof(ushort) : sizeof(uint));
        uint textBytes = BinaryPrimitives.ReadUInt32LittleEndian([.. lengthField, 0, 0]);
        if (textBytes > MaxTextBytes)
        {
            throw Damaged(name);
        }

        var header = Parse(name, Encoding.UTF8.GetString(ReadBytes(name, stream, (int)textBytes)));
        header.RequireValuesFill(name, length - start.Length - lengthField.Length - textBytes);
        return header;
    }

    /// <summary>One value, from bytes in the file's order.</summary>
    public double Decode(ReadOnlySpan<byte> bytes)
    {
        if (!IsBigEndian)
        {
            return DecodeLittleEndian(bytes);
        }

        Span<byte> reversed = stackalloc byte[bytes.Length];
        bytes.CopyTo(reversed);
        reversed.Reverse();
        return DecodeLittleEndian(reversed);
    }

    private double DecodeLittleEndian(ReadOnlySpan<byte> bytes)
    {
        return (Kind, ValueBytes) switch
        {
            ('f', 8) => BinaryPrimitives.ReadDoubleLittleEndian(bytes),
            ('f', 4) => BinaryPrimitives.ReadSingleLittleEndian(bytes),
            ('f', 2) => (double)BinaryPrimitives.ReadHalfLittleEndian(bytes),
            ('i', 8) => BinaryPrimitives.ReadInt64LittleEndian(bytes),
            ('i', 4) => BinaryPrimitives.ReadInt32LittleEndian(bytes),
            ('i', 2) => BinaryPrimitives.ReadInt16LittleEndian(bytes),
            ('i', 1) => (sbyte)bytes[0],
            ('u', 8) => BinaryPrimitives.ReadUInt64LittleEndian(bytes),
            ('u', 4) => BinaryPrimitives.ReadUInt32LittleEndian(bytes),
            ('u', 2) => BinaryPrimitives.ReadUInt16LittleEndian(bytes),
            ('u', 1) => bytes[0],
            ('b', 1) => bytes[0] == 0 ? 0 : 1,

            // RequireRealNumbers has refused every other type.
            _ => throw new UnreachableException(),
        };
    }

    private static byte[] ReadBytes(string name, Stream stream, int count)
    {
        byte[] bytes = new byte[count];
        int read = stream.ReadAtLeast(bytes, count, throwOnEndOfStream: false);
        if (read != count)
        {
            throw TraceRefusal.Of(name, "is cut short within its header. Save it again with numpy.save.");
        }

        return bytes;
    }

    /// <summary>Picks the three entries out of the Python literal, which is never evaluated.</summary>
    private static NpyHeader Parse(string name, string literal)
    {
        string text = string.Concat(literal.Where(c => !char.IsWhiteSpace(c))).Replace('"', '\'');
        if (text.Contains("'descr':["))
        {
            throw TraceRefusal.Of(
                name, "is a structured array, with named fields. Save a plain one, as numpy.column_stack makes.");
        }

        string type = Between(name, text, "'descr':'", '\'');

        // True and False both end at their only 'e', whatever follows them.
        string fortranOrder = Between(name, text, "'fortran_order':", 'e') + "e";
        long[] shape = ParseShape(name, Between(name, text, "'shape':(", ')'));
        if (fortranOrder is not ("True" or "False") || shape.Length > MaxAxes)
        {
            throw Damaged(name);
        }

        RequireRealNumbers(name, type);
        return new(
            Kind: type[1], ValueBytes: type[2] - '0', IsBigEndian: type[0] == '>', IsFortranOrder: fortranOrder == "True", shape);
    }

    /// <summary>A type has a byte order, a kind and a size, as in <c>&lt;f4</c>. The order <c>|</c> is for one byte.</summary>
    private static void RequireRealNumbers(string name, string type)
    {
        bool hasSeveralBytes = type is ['<' or '>', 'f' or 'i' or 'u', '2' or '4' or '8'];
        bool hasOneByte = type is ['|' or '<' or '>', 'i' or 'u' or 'b', '1'];
        if (hasSeveralBytes || hasOneByte)
        {
            return;
        }

        string fault = type switch
        {
            [_, 'O', ..] => "holds Python objects as a pickle, which is never loaded. Save an array of "
                + "floats, and runs of different lengths as separate arrays with numpy.savez.",
            [_, 'c', ..] => "holds complex numbers. Save the real values that the model takes.",
            _ => $"holds values of the type {TraceRefusal.Quote(type)}. Save it as float32 or float64.",
        };
        throw TraceRefusal.Of(name, fault);
    }

    private static long[] ParseShape(string name, string list)
    {
        string[] axes = list.Split(',', StringSplitOptions.RemoveEmptyEntries);
        long[] shape = new long[axes.Length];
        for (int i = 0; i < axes.Length; i++)
        {
            // Python 2 wrote an L after a long integer.
            if (!long.TryParse(axes[i].TrimEnd('L'), NumberStyles.None, CultureInfo.InvariantCulture, out shape[i]))
            {
                throw Damaged(name);
            }
        }

        return shape;
    }

    /// <summary>The text after a key, which must occur exactly once, up to the given character.</summary>
    private static string Between(string name, string text, string key, char end)
    {
        if (text.Split(key) is not [_, var rest] || !rest.Contains(end))
        {
            throw Damaged(name);
        }

        return rest[..rest.IndexOf(end)];
    }

    private static GateException Damaged(string name) =>
        TraceRefusal.Of(name, "has a damaged NumPy header. Save it again with numpy.save.");

    private void RequireValuesFill(string name, long foundBytes)
    {
        // The product is a double, since that of a damaged shape could overflow a long.
        double expectedBytes = ValueBytes;
        foreach (long axis in Shape)
        {
            expectedBytes *= axis;
        }

        if (foundBytes != expectedBytes)
        {
            string cause = foundBytes < expectedBytes ? "is cut short" : "has more bytes than its array takes";
            throw TraceRefusal.Of(name, $"{cause}: the shape is {ShapeText}, and {foundBytes} bytes of values follow. "
                + "Save it again, with one call of numpy.save.");
        }
    }
}
