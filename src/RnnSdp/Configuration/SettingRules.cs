using RnnSdp.Diagnostics;

namespace RnnSdp.Configuration;

/// <summary>The rules between settings, whatever the model.</summary>
internal static class SettingRules
{
    /// <exception cref="GateException">Settings that are each valid do not go together.</exception>
    public static void RequireCoherent(this Settings settings)
    {
        // Only the question over all inputs refuses settings, and those all describe recorded runs. Hence the message.
        foreach (var setting in settings.Kind.RefusedSettings)
        {
            if (!settings.IsDefault(setting))
            {
                throw new GateException(
                    Ids.BadValue, $"{setting} is given without Traces. Name the recorded runs in Traces, or leave it out.");
            }
        }

        if (settings is { Disturbance: Disturbance.Peak, Gain: Gain.Sequence })
        {
            throw new GateException(
                Ids.BadValue,
                "Disturbance Peak does not go with Gain Sequence, whose outputs add up without limit. "
                    + "Use WorstStep or LastStep.");
        }
    }
}
