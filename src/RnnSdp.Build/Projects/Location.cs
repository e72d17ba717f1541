using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using Microsoft.Build.Utilities;

namespace RnnSdp.Build.Projects;

/// <summary>A place in a project file. Line 0 stands for the file as a whole.</summary>
internal sealed class Location(string file, int line = 0, int column = 0)
{
    public string File => file;

    public int Line => line;

    public int Column => column;

    public string Text => FormattableString.Invariant($"{file}({line},{column})");

    public static Location Parse(string file, string line, string column) =>
        new(file, int.Parse(line, CultureInfo.InvariantCulture), int.Parse(column, CultureInfo.InvariantCulture));

    /// <summary>Where the element's opening bracket stands.</summary>
    public static Location Of(string file, XElement element) =>
        new(file, ((IXmlLineInfo)element).LineNumber, ((IXmlLineInfo)element).LinePosition - 1);

    // The text is an argument, so braces in it are not read as a format.
    public void Error(TaskLoggingHelper log, string id, string text) =>
        log.LogError(null, id, null, HelpLink(id), file, line, column, 0, 0, "{0}", text);

    public void Warning(TaskLoggingHelper log, string id, string text) =>
        log.LogWarning(null, id, null, HelpLink(id), file, line, column, 0, 0, "{0}", text);

    public void Message(TaskLoggingHelper log, string id, string text) =>
        log.LogMessage(null, id, null, file, line, column, 0, 0, Microsoft.Build.Framework.MessageImportance.High, "{0}", text);

    /// <summary>The rule's page, which ships in the package.</summary>
    private static string? HelpLink(string id)
    {
        string page = Path.Combine(Path.GetDirectoryName(typeof(Location).Assembly.Location), "..", "docs", "rules", id + ".md");
        return System.IO.File.Exists(page) ? new Uri(Path.GetFullPath(page)).AbsoluteUri : null;
    }
}
