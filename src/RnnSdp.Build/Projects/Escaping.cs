namespace RnnSdp.Build.Projects;

/// <summary>Keeps text from being read by MSBuild as a list, a pattern or an expression.</summary>
internal static class Escaping
{
    public static string Escape(string text) =>
        string.Concat(text.Select(c => "%*?@$();'".Contains(c) ? Uri.HexEscape(c) : c.ToString()));

    /// <summary>A name or a pattern from a project, on one line and of a length that suits a message.</summary>
    public static string Quote(string text)
    {
        const int Longest = 120;
        const int MostWords = 12;
        string[] words = new string([.. text.Select(c => char.IsControl(c) ? ' ' : c)])
            .Split([' '], StringSplitOptions.RemoveEmptyEntries);
        string line = string.Join(" ", words.Take(MostWords));
        return line.Length > Longest || words.Length > MostWords
            ? $"'{line.Substring(0, Math.Min(line.Length, Longest))}...'"
            : $"'{line}'";
    }
}
