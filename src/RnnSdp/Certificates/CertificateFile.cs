using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using RnnSdp.Configuration;
using RnnSdp.Core.Proofs;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Verdicts;

namespace RnnSdp.Certificates;

/// <summary>A certificate as it stands in its file. Nothing in it is believed until <see cref="Claim"/> has checked it.</summary>
/// <param name="ModelHash">Of the model with its external data.</param>
/// <param name="Settings">The assumptions.</param>
/// <param name="Upper">The bound that it states.</param>
/// <param name="Proof">The multipliers.</param>
/// <param name="IsIntact">Whether its checksum fits. That shows accidents, and is no part of the proof.</param>
internal sealed record CertificateFile(string ModelHash, Settings Settings, double Upper, Proof Proof, bool IsIntact)
{
    private const string Format = "rnnsdp-certificate";
    private const int Version = 1;
    private const string Checksum = "checksum";
    private const long MostBytes = 512 << 20;

    public static byte[] Write(Subject subject, double upper, Proof proof)
    {
        byte[] Render(string? checksum) => Json.Object(json =>
        {
            json.WriteString("format", Format);
            json.WriteNumber("version", Version);
            json.WriteString("model", subject.Name);
            json.WriteString("sha256", subject.Model.Identity.Hash);
            json.WriteObject("settings", () => WriteSettings(json, subject));
            json.WriteString("assumptions", subject.Describe());
            json.WriteNumber("upper", upper);
            ProofJson.Write(json, proof);
            json.WriteString(Checksum, checksum);
        });

        using var draft = JsonDocument.Parse(Render(null));
        return Render(Digest(draft.RootElement));
    }

    /// <exception cref="FormatException">The file is no certificate; the message says why.</exception>
    public static CertificateFile Read(string path)
    {
        try
        {
            using var document = JsonDocument.Parse(ReadText(path), new() { AllowDuplicateProperties = false });
            var root = document.RootElement;
            if (Member(root, "format").GetString() != Format)
            {
                throw new FormatException("It is another kind of file.");
            }

            if (Whole(Member(root, "version")) is not Version and int version)
            {
                throw new FormatException(
                    $"It has format version {version}, and this release reads version {Version}; a newer RnnSdp may read it.");
            }

            return new(
                Member(root, "sha256").GetString() ?? "",
                ReadSettings(Member(root, "settings")),
                Member(root, "upper").GetDouble(),
                ProofJson.Read(root),
                Member(root, Checksum).GetString() == Digest(root));
        }
        catch (JsonException e)
        {
            throw new FormatException($"It is not valid JSON{(e.LineNumber is { } line ? $" at line {line + 1}" : "")}.");
        }
        catch (InvalidOperationException)
        {
            throw new FormatException("A field holds the wrong kind of value.");
        }
        catch (Exception e) when (e is GateException or IOException or UnauthorizedAccessException)
        {
            throw new FormatException(e.Message);
        }
    }

    public static JsonElement Member(JsonElement parent, string name) =>
        parent.TryGetProperty(name, out var member) ? member : throw new FormatException($"It has no '{name}'.");

    /// <summary>Some tools write every number with a decimal point.</summary>
    public static int Whole(JsonElement number) =>
        number.GetDouble() is var value && value == (int)value
            ? (int)value
            : throw new FormatException($"It has {Figures.Exact(value)} in place of a count.");

    /// <summary>The name that a setting has in JSON.</summary>
    public static string Field(Setting setting) => JsonNamingPolicy.CamelCase.ConvertName(Names.Settings[(int)setting]);

    private static void WriteSettings(Utf8JsonWriter json, Subject subject)
    {
        foreach (var setting in Settings.Assumptions)
        {
            if (setting == Setting.Horizon && (subject.Model.WindowLength ?? subject.Problem.Horizon) is { } steps)
            {
                json.WriteNumber(Field(setting), steps);
            }
            else
            {
                json.WriteString(Field(setting), subject.Settings.Text(setting));
            }
        }
    }

    private static Settings ReadSettings(JsonElement settings) => SettingsParser.Parse(
        Settings.Assumptions.Select(setting => (Field(setting), Member(settings, Field(setting)).ToString())));

    /// <summary>Decodes by the byte-order mark, or, for UTF-16 without one, by the zero byte beside the opening brace.</summary>
    private static string ReadText(string path)
    {
        byte[] bytes = new FileInfo(path).Length <= MostBytes
            ? File.ReadAllBytes(path)
            : throw new FormatException("It is too large.");
        var encoding =
            bytes switch { [0, not 0, ..] => Encoding.BigEndianUnicode, [not 0, 0, ..] => Encoding.Unicode, _ => Encoding.UTF8 };
        using var reader = new StreamReader(new MemoryStream(bytes), encoding, detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd();
    }

    /// <summary>A hash of the values, so that it outlasts changes of encoding, layout and the order of members.</summary>
    internal static string Digest(JsonElement root)
    {
        using var content = new MemoryStream();
        using var writer = new BinaryWriter(content);
        Add(root);
        return Convert.ToHexStringLower(SHA256.HashData(content.GetBuffer().AsSpan(0, (int)content.Length)));

        void Add(JsonElement element)
        {
            writer.Write((byte)element.ValueKind);
            switch (element.ValueKind)
            {
                case JsonValueKind.Object:
                    foreach (string name in element.EnumerateObject().Select(member => member.Name).Order(StringComparer.Ordinal))
                    {
                        if (name != Checksum)
                        {
                            writer.Write(name);
                            Add(element.GetProperty(name));
                        }
                    }

                    break;
                case JsonValueKind.Array:
                    writer.Write(element.GetArrayLength());
                    foreach (var item in element.EnumerateArray())
                    {
                        Add(item);
                    }

                    break;
                case JsonValueKind.Number:
                    writer.Write(element.GetDouble() + 0.0); // Some tools write −0 as 0.
                    break;
                default:
                    writer.Write(element.ToString());
                    break;
            }
        }
    }
}
