using System.Globalization;

namespace RnnSdp.Onnx;

/// <summary>The wording that refusals share.</summary>
internal static class Refusal
{
    /// <summary>Names come from the file and may be of any length. They are cut here, to keep a message readable.</summary>
    private const int LongestName = 120;

    /// <summary>Lists of names are cut for the same reason.</summary>
    private const int MostNamesListed = 20;

    public static ModelException Unreadable(string message) => new(ModelErrorKind.Unreadable, message);

    public static ModelException Malformed(string cause) =>
        new(ModelErrorKind.Malformed, $"{cause} The graph is not valid ONNX; export it again.");

    public static ModelException Unsupported(string cause, string remedy = "Export the model without it.") =>
        new(ModelErrorKind.Unsupported, $"{cause} {remedy}");

    public static ModelException NotLipschitz(string cause) => new(
        ModelErrorKind.NotLipschitz,
        $"{cause}, so its result may jump. Export the model without this node, or set Output to a tensor before it.");

    public static ModelException BadSetting(string message) => new(ModelErrorKind.BadSetting, message);

    /// <summary>Refuses a setting that names a tensor which the graph lacks. The kind is "input" or "output".</summary>
    public static ModelException NoSuch(string setting, string kind, string name, IEnumerable<string> known) =>
        BadSetting($"{setting} names {Quote(name)}, which is not an {kind} of the graph. It has {Quote(known)}.");

    public static ModelException NotFinite(string cause) =>
        new(ModelErrorKind.BadWeights, $"{cause} Training may have diverged; export a checkpoint with finite weights.");

    public static ModelException MissingWeights(string cause) => new(
        ModelErrorKind.BadWeights,
        $"{cause} Export the model with its weights stored in the file (in PyTorch, export_params=True).");

    public static ModelException OverLimit(string what, long limit, string remedy = "Certify a smaller model.") =>
        new(ModelErrorKind.OverLimit,
            $"{what} is over the limit of {limit.ToString("N0", CultureInfo.InvariantCulture)}. {remedy}");

    /// <summary>Text from a file, made fit for one line of a message.</summary>
    public static string Clean(string text, int longest = LongestName)
    {
        string shown = text.Length > longest ? text[..longest] + "…" : text;
        return string.Concat(shown.Select(c => IsHidden(c) ? '?' : c));
    }

    public static string Quote(string name) => $"'{Clean(name)}'";

    public static string Quote(IEnumerable<string> names) => string.Join(", ", names.Take(MostNamesListed).Select(Quote));

    /// <summary>A node's own name or, as many have none, that of its first output.</summary>
    public static string NameOf(NodeProto node)
    {
        if (node.Name.Length > 0)
        {
            return node.Name;
        }

        return node.Output.FirstOrDefault(name => name.Length > 0) ?? "";
    }

    /// <summary>A node as messages name it, as in <c>LSTM node 'encoder'</c>.</summary>
    public static string Label(NodeProto node) => $"{Clean(node.OpType)} node {Quote(NameOf(node))}";

    /// <summary>Whether a character could break a line of a build log, or hide or reorder its text.</summary>
    private static bool IsHidden(char c) => char.GetUnicodeCategory(c) is UnicodeCategory.Control or UnicodeCategory.Format
        or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator or UnicodeCategory.Surrogate;
}
