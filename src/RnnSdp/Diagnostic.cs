using RnnSdp.Diagnostics;

namespace RnnSdp;

/// <summary>How much a diagnostic weighs.</summary>
public enum Severity
{
    /// <summary>It informs.</summary>
    Info,

    /// <summary>The result holds, but may not cover what was meant.</summary>
    Warning,

    /// <summary>It fails the gate.</summary>
    Error,
}

/// <summary>One finding about a model or its settings.</summary>
public sealed class Diagnostic
{
    /// <summary>Without a severity, the diagnostic has that of its <see cref="Rule"/>.</summary>
    internal Diagnostic(string id, string message, Severity? severity = null) =>
        (Id, Message, Severity) = (id, Figures.Printable(message), severity ?? Rule.Of(id).Severity);

    /// <summary>The rule, such as <c>RNN0001</c>.</summary>
    public string Id { get; }

    /// <summary>Whether it fails the gate.</summary>
    public Severity Severity { get; }

    /// <summary>The cause and the remedy, on one line.</summary>
    public string Message { get; }

    internal string Level => Severity switch { Severity.Error => "error", Severity.Warning => "warning", _ => "info" };

    /// <summary>The diagnostic as a compiler would print it.</summary>
    public override string ToString() => $"{Level} {Id}: {Message}";
}
