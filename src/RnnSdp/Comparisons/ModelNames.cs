using RnnSdp.Diagnostics;

namespace RnnSdp.Comparisons;

/// <summary>What messages call a model and its reference.</summary>
internal sealed record ModelNames(string Model, string Reference)
{
    /// <summary>The error for two models that cannot be compared.</summary>
    /// <param name="explanation">The cause and the remedy, in whole sentences.</param>
    public GateException Misfit(string explanation) =>
        new(Ids.BadReference, $"{Model} cannot be compared with its reference {Reference}. {explanation}");
}
