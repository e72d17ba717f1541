namespace RnnSdp.Diagnostics;

/// <summary>Ends the work on a model with errors that the user can act on.</summary>
internal sealed class GateException(IReadOnlyList<Diagnostic> diagnostics) : Exception(diagnostics[0].Message)
{
    public GateException(string id, string message)
        : this([new Diagnostic(id, message)])
    {
    }

    public IReadOnlyList<Diagnostic> Diagnostics => diagnostics;

    /// <summary>What to tell the user about any exception. One that nothing foresaw is a fault of this product.</summary>
    public static IReadOnlyList<Diagnostic> Explain(Exception exception, string subject) => exception switch
    {
        GateException refusal => refusal.Diagnostics,
        OutOfMemoryException =>
            [new(Ids.TooLarge, $"{subject} needs more memory than there is. Shorten Horizon, or use a smaller model.")],
        _ =>
        [
            new(
                Ids.Crash,
                $"An internal error left {subject} unjudged: "
                    + $"{exception.GetType().Name} in {exception.TargetSite?.DeclaringType?.Name}."
                    + $"{exception.TargetSite?.Name}: {exception.Message} Please report it, with the model and the settings."),
        ],
    };
}
