using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using RnnSdp.Diagnostics;

namespace RnnSdp.Files;

/// <summary>What all JSON that the product writes has in common. Doubles read back exactly.</summary>
internal static class Json
{
    /// <summary>One indented object, in UTF-8.</summary>
    public static byte[] Object(Action<Utf8JsonWriter> writeMembers)
    {
        var buffer = new ArrayBufferWriter<byte>();

        // The "unsafe" encoder still writes valid JSON. It only leaves non-ASCII letters and characters such as < and + as they
        // are, so the text must be escaped before it goes into HTML.
        var options =
            new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using (var json = new Utf8JsonWriter(buffer, options))
        {
            json.WriteStartObject();
            writeMembers(json);
            json.WriteEndObject();
        }

        return [.. buffer.WrittenSpan, (byte)'\n'];
    }

    public static void WriteObject(this Utf8JsonWriter json, string name, Action writeMembers)
    {
        json.WriteStartObject(name);
        writeMembers();
        json.WriteEndObject();
    }

    public static void WriteObjects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> writeMembers)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            writeMembers(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static void WriteStrings(this Utf8JsonWriter json, string name, IEnumerable<string> items)
    {
        json.WriteStartArray(name);
        foreach (string item in items)
        {
            json.WriteStringValue(item);
        }

        json.WriteEndArray();
    }

    /// <summary>Writes a number, or null if it is not known or not finite, since JSON has no infinity or NaN.</summary>
    public static void WriteFigure(this Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } known && double.IsFinite(known))
        {
            json.WriteNumber(name, known);
        }
        else
        {
            json.WriteNull(name);
        }
    }

    /// <summary>An array of numbers on one line.</summary>
    public static void WriteRow(this Utf8JsonWriter json, string name, double[] row)
    {
        var text = new StringBuilder();
        AppendRow(text, row);
        json.WritePropertyName(name);
        json.WriteRawValue(text.ToString(), skipInputValidation: true);
    }

    /// <summary>An array of rows, one to a line.</summary>
    public static void WriteRows(this Utf8JsonWriter json, string name, IReadOnlyList<double[]> rows)
    {
        // The writer does not indent raw text, so its two spaces for each level are added here.
        string newLine = "\n" + new string(' ', 2 * json.CurrentDepth);
        var text = new StringBuilder("[");
        for (int i = 0; i < rows.Count; i++)
        {
            text.Append(newLine).Append("  ");
            AppendRow(text, rows[i]);
            bool isLast = i == rows.Count - 1;
            text.Append(isLast ? newLine : ",");
        }

        text.Append(']');
        json.WritePropertyName(name);
        json.WriteRawValue(text.ToString(), skipInputValidation: true);
    }

    private static void AppendRow(StringBuilder text, double[] row)
    {
        text.Append('[');
        for (int i = 0; i < row.Length; i++)
        {
            if (i > 0)
            {
                text.Append(", ");
            }

            text.Append(double.IsFinite(row[i]) ? Figures.Exact(row[i]) : "null");
        }

        text.Append(']');
    }
}
