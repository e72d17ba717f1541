using System.Text;
using System.Text.Json;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Certificates;

/// <summary>
/// A certificate as it stands in its file. Nothing in it is believed until <see cref="CertificateChecker"/> has checked it. The
/// proof is left as JSON, since each analysis has its own kind.
/// </summary>
internal sealed class CertificateFile
{
    /// <summary>The member for the reference's hash, here as in the tool's other JSON.</summary>
    public const string ReferenceHashField = "referenceSha256";

    private const string Format = "rnnsdp-certificate";
    private const int LatestVersion = 3;
    private const string TraceHashField = "traceSha256";

    /// <summary>A larger file is refused unread. Its text would come near the longest string that .NET can hold.</summary>
    private const long MostBytes = 512 << 20;

    /// <summary>The assumptions that a certificate of format 1 has, each of which it must state.</summary>
    private static readonly Setting[] AssumptionsOfFormat1 =
    [
        Setting.Horizon, Setting.Gain, Setting.InitialState, Setting.InputScale, Setting.OutputScale, Setting.InputRange,
        Setting.StateRange, Setting.Enclosure, Setting.Output, Setting.State,
    ];

    private CertificateFile(JsonElement root)
    {
        if (root.Member("format").GetString() != Format)
        {
            throw new FormatException("It is another kind of file.");
        }

        Root = root;
        Version = root.Member("version").GetCount();
        if (Version is < 1 or > LatestVersion)
        {
            throw new FormatException(
                $"It has format version {Version}, and this release reads up to {LatestVersion}; a newer RnnSdp may read it.");
        }

        Settings = ReadSettings(root.Member("settings"), Version) with
        {
            Edition = EditionOf(Version),
            PrefersWindow = Version >= 3 && root.Member("prefersWindow").GetBoolean(),
        };
        ModelHash = root.Member("sha256").GetString();
        Upper = root.Member("upper").GetDouble();
        IsIntact = root.Member(Checksum.Field).GetString() == Checksum.Of(root);
        AssumptionText = root.Member("assumptions").GetString();
        TraceHash = root.TryGetProperty(TraceHashField, out var traceHash) ? traceHash.GetString() : null;
        ReferenceHash = root.TryGetProperty(ReferenceHashField, out var referenceHash) ? referenceHash.GetString() : null;
    }

    /// <summary>The whole file, for an analysis to read its proof from.</summary>
    public JsonElement Root { get; }

    public int Version { get; }

    /// <summary>The assumptions, and the reading of the model that the proof was made for.</summary>
    public Settings Settings { get; }

    /// <summary>The hash of the model with its external data.</summary>
    public string? ModelHash { get; }

    /// <summary>The hash of the values in the traces, if the proof rests on any.</summary>
    public string? TraceHash { get; }

    /// <summary>The hash of the reference with its external data, if the bound is on a deviation from one.</summary>
    public string? ReferenceHash { get; }

    /// <summary>The bound that the file states.</summary>
    public double Upper { get; }

    /// <summary>The assumptions in words. People read this, so it must be true too.</summary>
    public string? AssumptionText { get; }

    /// <summary>Whether the checksum fits. That shows accidents, and is no part of the proof.</summary>
    public bool IsIntact { get; }

    /// <summary>The bytes of a new certificate.</summary>
    /// <param name="question">What the bound is about.</param>
    /// <param name="upper">The bound.</param>
    /// <param name="writeProof">Writes the members that hold the proof.</param>
    public static byte[] Write(Question question, double upper, Action<Utf8JsonWriter> writeProof)
    {
        // The checksum is taken over the parsed values, so the file is written once without it.
        using var draft = JsonDocument.Parse(Render(checksum: null));
        return Render(Checksum.Of(draft.RootElement));

        byte[] Render(string? checksum) => Json.Object(json =>
        {
            json.WriteString("format", Format);
            json.WriteNumber("version", LatestVersion);
            json.WriteString("model", question.Name);
            json.WriteString("sha256", question.Model.Identity.Hash);
            json.WriteObject("settings", () => WriteSettings(json, question));
            json.WriteString("assumptions", question.Describe());
            json.WriteBoolean("prefersWindow", question.Settings.PrefersWindow);
            json.WriteNumber("upper", upper);
            if (question.TraceHash is { } traceHash)
            {
                json.WriteString(TraceHashField, traceHash);
            }

            if (question.ReferenceHash is { } referenceHash)
            {
                json.WriteString(ReferenceHashField, referenceHash);
            }

            writeProof(json);
            json.WriteString(Checksum.Field, checksum);
        });
    }

    /// <exception cref="FormatException">The file is no certificate; the message says why.</exception>
    public static CertificateFile Read(string path) => CertificateJson.WithFormatErrors(() =>
    {
        var root = JsonElement.Parse(ReadText(path), new() { AllowDuplicateProperties = false });
        return new CertificateFile(root);
    });

    /// <summary>The name that a setting has in JSON.</summary>
    public static string Field(Setting setting) => JsonNamingPolicy.CamelCase.ConvertName(Names.Settings[(int)setting]);

    private static Edition EditionOf(int version) => version switch
    {
        1 => Edition.First,
        2 => Edition.Second,
        _ => Edition.Latest,
    };

    private static void WriteSettings(Utf8JsonWriter json, Question question)
    {
        foreach (var setting in question.Settings.Kind.Assumptions.Except(question.Settings.Kind.IgnoredSettings))
        {
            if (setting == Setting.Horizon && question.HorizonInEffect is { } steps)
            {
                json.WriteNumber(Field(setting), steps);
            }
            else
            {
                json.WriteString(Field(setting), question.Settings.Text(setting));
            }
        }
    }

    /// <summary>From format 2 on, an assumption that is left out has its default, and one that is unknown is an error.</summary>
    private static Settings ReadSettings(JsonElement settings, int version)
    {
        string[] names = version == 1
            ? Array.ConvertAll(AssumptionsOfFormat1, Field)
            : [.. settings.EnumerateObject().Select(member => member.Name)];

        // Only a certificate for the deviation states an ActivationError, and each of them does. None is older than format 3,
        // so a device is never read by the rules of an earlier edition.
        var start = new Settings { IsCertifiedDeviation = version >= 3 && names.Contains(Field(Setting.ActivationError)) };
        if (names.Except(start.Kind.Assumptions.Select(Field)).FirstOrDefault() is { } unknown)
        {
            throw new FormatException($"It assumes {Figures.Quote(unknown)}, which this release does not know.");
        }

        return SettingsParser.Parse(names.Select(name => (name, settings.Member(name).ToString())), start);
    }

    /// <summary>Decodes by the byte-order mark, or, for UTF-16 without one, by the zero byte beside the opening brace.</summary>
    private static string ReadText(string path)
    {
        if (new FileInfo(path).Length > MostBytes)
        {
            throw new FormatException("It is too large.");
        }

        byte[] bytes = File.ReadAllBytes(path);
        var encoding = bytes switch
        {
            [0, not 0, ..] => Encoding.BigEndianUnicode,
            [not 0, 0, ..] => Encoding.Unicode,
            _ => Encoding.UTF8,
        };
        using var reader = new StreamReader(new MemoryStream(bytes), encoding, detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd();
    }
}
