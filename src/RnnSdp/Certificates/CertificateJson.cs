using System.Text.Json;
using RnnSdp.Diagnostics;

namespace RnnSdp.Certificates;

/// <summary>Reads the members of a certificate. Each fault is a <see cref="FormatException"/> that says what is wrong.</summary>
internal static class CertificateJson
{
    public static JsonElement Member(this JsonElement parent, string name)
    {
        if (!parent.TryGetProperty(name, out var member))
        {
            throw new FormatException($"It has no '{name}'.");
        }

        return member;
    }

    /// <summary>Reads a count. Some tools write every number with a decimal point, so 3.0 is one too.</summary>
    public static int GetCount(this JsonElement number)
    {
        double value = number.GetDouble();
        if (value != (int)value)
        {
            throw new FormatException($"It has {Figures.Exact(value)} in place of a count.");
        }

        return (int)value;
    }

    public static bool IsNull(this JsonElement element) => element.ValueKind == JsonValueKind.Null;

    public static double[] GetRow(this JsonElement row) => [.. row.EnumerateArray().Select(entry => entry.GetDouble())];

    public static double[][] GetRows(this JsonElement rows) => [.. rows.EnumerateArray().Select(GetRow)];

    /// <summary>Runs code that reads a certificate, and turns each way in which that can fail into a FormatException.</summary>
    public static T WithFormatErrors<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (JsonException error)
        {
            string place = error.LineNumber is { } line ? $" at line {line + 1}" : "";
            throw new FormatException($"It is not valid JSON{place}.");
        }
        catch (InvalidOperationException)
        {
            throw new FormatException("A field holds the wrong kind of value.");
        }
        catch (Exception error) when (error is GateException or IOException or UnauthorizedAccessException)
        {
            throw new FormatException(error.Message);
        }
    }
}
