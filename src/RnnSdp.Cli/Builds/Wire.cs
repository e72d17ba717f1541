using System.Globalization;
using System.Security.Cryptography;
using System.Text;

namespace RnnSdp.Cli.Builds;

/// <summary>
/// What the MSBuild task and the tool say to each other: lines of tab-separated fields, the first of which names the line. Both
/// compile this file, and they ship together, so the format may change with any release. The comment beside each name lists the
/// line's further fields. A notice is a diagnostic that the task has worded itself, and sends only to have its severity applied.
/// Metadata are an item's own settings, and defaults are the project's.
/// </summary>
internal static class Wire
{
    // A request, which ends with an empty line.
    public const string Model = "model"; // path, one of the kinds below
    public const string Project = "project"; // path
    public const string Location = "location"; // file, line, column
    public const string Output = "output"; // folder, the name that the model's files start with
    public const string Metadata = "metadata"; // name, value
    public const string Default = "default"; // name, value
    public const string Warnings = "warnings"; // name of an MSBuild property, value
    public const string GlobalConfig = "config"; // path
    public const string Entry = "entry"; // hash of the model's path and settings: the task's name for them; the tool ignores it
    public const string Notice = "notice"; // ID, message: in place of a judgement
    public const string Key = "key"; // hash of the tool and of the lines above; the answer starts with it too

    // An answer.
    public const string Progress = "progress"; // text; comes before the answer and is no part of it
    public const string Diagnostic = "diagnostic"; // ID, severity, message
    public const string Result = "result"; // name, value
    public const string Judged = "judged"; // path, hash: the model or its external data, as it was read
    public const string Reference = "reference"; // path, hash: the same for the model that it was compared with
    public const string File = "file"; // path, hash: the answer holds for as long as the file has that hash
    public const string Glob = "glob"; // pattern, hash: and for as long as the list of its files has that hash

    // The kinds of request.
    public const string Named = "named"; // by an RnnModel item
    public const string Found = "found"; // among other items
    public const string Stray = "stray"; // a model that ships unjudged: the notice applies unless it shows no recurrence
    public const string Remark = "remark"; // no model: the notice applies

    private const string End = "end"; // hash of the lines above

    public static Encoding Utf8 { get; } = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);

    public static string Line(params string[] fields) => string.Join("\t", Array.ConvertAll(fields, Escape)) + "\n";

    public static string[] Fields(string line) => Array.ConvertAll(line.Split('\t'), Unescape);

    public static string[][] Parse(string text) => Array.ConvertAll(text.TrimEnd('\n').Split('\n'), Fields);

    /// <summary>Ends a text with a line that holds its hash, so that damage shows.</summary>
    public static string Seal(string text) => text + Line(End, Hash(text));

    /// <summary>The lines of a sealed text, or null if it is damaged or cut short.</summary>
    public static string[][]? Unseal(string text)
    {
        // All hashes have one length, so the last line is as long as that for an empty text.
        string body = text.Substring(0, Math.Max(0, text.Length - Line(End, Hash("")).Length));
        return Seal(body) == text ? Parse(body) : null;
    }

    /// <summary>The lines of a sealed file, or null if there is none that is whole.</summary>
    public static string[][]? ReadSealed(string path)
    {
        try
        {
            return System.IO.File.Exists(path) ? Unseal(System.IO.File.ReadAllText(path, Utf8)) : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>A form in which text passes through MSBuild unchanged.</summary>
    public static string ToBase64(string text) => Convert.ToBase64String(Utf8.GetBytes(text));

    public static string FromBase64(string text) => Utf8.GetString(Convert.FromBase64String(text));

    /// <summary>A short name that stands for any text.</summary>
    public static string FileName(string text) =>
        string.Concat(Convert.FromBase64String(Hash(text)).Take(8).Select(b => b.ToString("x2", CultureInfo.InvariantCulture)));

    /// <summary>Where the tool keeps its last answer for a model.</summary>
    public static string AnswerPath(string folder, string name) => Path.Combine(folder, "cache", name + ".answer");

    public static string Hash(string text) => Hash(new MemoryStream(Utf8.GetBytes(text)));

    /// <summary>The hash of a file's content; empty if it cannot be read.</summary>
    public static string HashFile(string path)
    {
        try
        {
            return System.IO.File.Exists(path) ? Hash(System.IO.File.OpenRead(path)) : "";
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }

    /// <summary>The hash of the names that a pattern matches; empty if they cannot be listed.</summary>
    public static string HashGlob(string pattern)
    {
        try
        {
            return Hash(string.Join("\n", Logs.Glob.Files(pattern)));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return "";
        }
    }

    /// <summary>The SHA-256 of a stream's content, in Base64. The stream is closed.</summary>
    public static string Hash(Stream content)
    {
        using (content)
        using (var algorithm = SHA256.Create())
        {
            return Convert.ToBase64String(algorithm.ComputeHash(content));
        }
    }

    private static string Escape(string field) =>
        field.Replace("%", "%25").Replace("\t", "%09").Replace("\n", "%0A").Replace("\r", "%0D");

    private static string Unescape(string field) =>
        field.Replace("%0D", "\r").Replace("%0A", "\n").Replace("%09", "\t").Replace("%25", "%");
}
