using System.IO.Compression;
using System.Text;

namespace RnnSdp.Tests.Recordings;

/// <summary>Writes NumPy's formats.</summary>
internal static class NumPy
{
    /// <summary>The values go into the file in the order given, whatever the layout says.</summary>
    public static byte[] Array(string shape, IEnumerable<double> values, string type = "<f8", bool fortran = false) =>
        [.. Header(shape, $"'{type}'", fortran), .. values.SelectMany(value => Encode(value, type))];

    /// <summary>An array that holds 1, 2, 3 and so on.</summary>
    public static byte[] Counting(params int[] shape) => Array(
        string.Concat(shape.Select(axis => $"{axis}, ")),
        Enumerable.Range(1, shape.Aggregate(1, (a, b) => a * b)).Select(i => 1.0 * i));

    public static byte[] Header(string shape, string type, bool fortran = false, byte version = 1)
    {
        string text = $"{{'descr': {type}, 'fortran_order': {fortran}, 'shape': ({shape}), }}".PadRight(117) + "\n";
        byte[] length = BitConverter.GetBytes(text.Length)[..(version == 1 ? 2 : 4)];
        return [0x93, .. "NUMPY"u8, version, 0, .. length, .. Encoding.UTF8.GetBytes(text)];
    }

    public static byte[] Zip(bool compressed, params (string Name, byte[] Bytes)[] entries)
    {
        var stream = new MemoryStream();
        using (var archive = new ZipArchive(stream, ZipArchiveMode.Create))
        {
            foreach (var (name, bytes) in entries)
            {
                var entry = archive.CreateEntry(name, compressed ? CompressionLevel.Fastest : CompressionLevel.NoCompression);
                entry.LastWriteTime = new DateTime(2020, 1, 1);
                using var content = entry.Open();
                content.Write(bytes);
            }
        }

        return stream.ToArray();
    }

    private static IEnumerable<byte> Encode(double value, string type)
    {
        byte[] bytes = type[1..] switch
        {
            "f8" => BitConverter.GetBytes(value),
            "f4" => BitConverter.GetBytes((float)value),
            "f2" => BitConverter.GetBytes((Half)value),
            "u8" => BitConverter.GetBytes((ulong)value),
            _ => BitConverter.GetBytes((long)value)[..(type[2] - '0')],
        };
        return type[0] == '>' ? Enumerable.Reverse(bytes) : bytes;
    }
}
