using RnnSdp.Build.Projects;

namespace RnnSdp.Build.Planning;

internal enum Weight
{
    Message,
    Warning,
    Error,
}

/// <summary>What the task itself has to say about a project.</summary>
internal sealed class Finding(Location place, Weight weight, string id, string text)
{
    public Location Place => place;

    public Weight Weight => weight;

    public string Id => id;

    public string Text => text;
}
