using System.Text;
using System.Text.Json;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>A certificate as it stands in its file. Nothing in it is believed until <see cref="CertificateChecker"/> has checked it.</summary>
/// <param name="ModelHash">Of the model with its external data.</param>
/// <param name="Settings">The assumptions.</param>
/// <param name="Upper">The bound that it states.</param>
/// <param name="Proof">The multipliers.</param>
/// <param name="IsIntact">Whether its checksum fits. That shows accidents, and is no part of the proof.</param>
internal sealed record CertificateFile(string ModelHash, Settings Settings, double Upper, AllInputsProof Proof, bool IsIntact)
{
    private const string Format = "rnnsdp-certificate";
    private const int Version = 3;
    private const long MostBytes = 512 << 20;

    /// <summary>The assumptions that format 1 has.</summary>
    private static readonly Setting[] FirstAssumptions = Settings.Assumptions[..10];

    /// <summary>What it says in words that it assumes. People read this, so it must be true too.</summary>
    public string? AssumptionText { get; init; }

    /// <summary>Of the values in the traces; null for a bound over all inputs.</summary>
    public string? TraceHash { get; init; }

    /// <summary>The proof of each recorded run that is proven, under the run's number from 0.</summary>
    public IReadOnlyDictionary<int, RunProof> Runs { get; init; } = new Dictionary<int, RunProof>();

    public static byte[] Write(Subject subject, double upper, Outcome outcome)
    {
        byte[] Render(string? checksum) => Json.Object(json =>
        {
            json.WriteString("format", Format);
            json.WriteNumber("version", Version);
            json.WriteString("model", subject.Name);
            json.WriteString("sha256", subject.Model.Identity.Hash);
            json.WriteObject("settings", () => WriteSettings(json, subject));
            json.WriteString("assumptions", subject.Describe());
            json.WriteBoolean("prefersWindow", subject.Settings.PrefersWindow);
            json.WriteNumber("upper", upper);
            if (subject.Recording is { } recording)
            {
                json.WriteString("traceSha256", recording.Traces.Hash);
                ProofJson.Write(json, outcome.Runs);
            }
            else
            {
                ProofJson.Write(json, outcome.Proof!);
            }

            json.WriteString(Checksum.Field, checksum);
        });

        using var draft = JsonDocument.Parse(Render(null));
        return Render(Checksum.Of(draft.RootElement));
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

            int version = Whole(Member(root, "version"));
            if (version is < 1 or > Version)
            {
                throw new FormatException(
                    $"It has format version {version}, and this release reads up to {Version}; a newer RnnSdp may read it.");
            }

            var edition = version switch { 1 => Edition.First, 2 => Edition.Second, _ => Edition.Latest };
            var settings = ReadSettings(Member(root, "settings"), version) with
            {
                Edition = edition,
                PrefersWindow = version >= 3 && Member(root, "prefersWindow").GetBoolean(),
            };
            bool hasTraces = settings.Traces is not null;
            return new(
                Member(root, "sha256").GetString() ?? "",
                settings,
                Member(root, "upper").GetDouble(),
                hasTraces ? new([]) : ProofJson.Read(root),
                Member(root, Checksum.Field).GetString() == Checksum.Of(root))
            {
                AssumptionText = Member(root, "assumptions").GetString(),
                TraceHash = hasTraces ? Member(root, "traceSha256").GetString() : null,
                Runs = hasTraces ? ProofJson.ReadRuns(root, version) : [],
            };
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
        foreach (var setting in Settings.Assumptions.Except(subject.Recording is null ? [] : Settings.IdleWithTraces))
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

    /// <summary>From format 2 on, an assumption that is left out has its default, and one that is unknown is an error.</summary>
    private static Settings ReadSettings(JsonElement settings, int version)
    {
        string[] names = version == 1
            ? Array.ConvertAll(FirstAssumptions, Field)
            : [.. settings.EnumerateObject().Select(member => member.Name)];
        return names.Except(Settings.Assumptions.Select(Field)).FirstOrDefault() is { } unknown
            ? throw new FormatException($"It assumes {Figures.Quote(unknown)}, which this release does not know.")
            : SettingsParser.Parse(names.Select(name => (name, Member(settings, name).ToString())));
    }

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
}
