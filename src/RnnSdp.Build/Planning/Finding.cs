using RnnSdp.Build.Projects;

namespace RnnSdp.Build.Planning;

internal enum FindingLevel
{
    Message,
    Warning,
    Error,
}

/// <summary>What the task itself has to say about a project.</summary>
internal sealed class Finding(Location place, FindingLevel level, string id, string text)
{
    public Location Place => place;

    public FindingLevel Level => level;

    public string Id => id;

    public string Text => text;
}
