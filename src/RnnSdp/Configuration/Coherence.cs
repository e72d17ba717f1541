using RnnSdp.Diagnostics;

namespace RnnSdp.Configuration;

/// <summary>The rules between settings, whatever the model.</summary>
internal static class Coherence
{
    /// <exception cref="GateException">Settings that are each valid do not go together.</exception>
    public static void RequireCoherent(this Settings settings)
    {
        string? fault = settings switch
        {
            { Traces: null } and ({ Radius: not null } or { TraceColumns: not null }) =>
                $"{(settings.Radius is null ? Setting.TraceColumns : Setting.Radius)} is given without Traces. "
                    + "Name the recorded runs in Traces, or leave it out.",
            { Disturbance: Disturbance.Peak, Gain: Gain.Sequence } =>
                "Disturbance Peak does not go with Gain Sequence, whose outputs add up without limit. Use WorstStep or LastStep.",
            _ => null,
        };
        if (fault is not null)
        {
            throw new GateException(Ids.BadValue, fault);
        }
    }
}
