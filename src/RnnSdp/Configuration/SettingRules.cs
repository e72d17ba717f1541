using RnnSdp.Diagnostics;

namespace RnnSdp.Configuration;

/// <summary>The rules between settings, whatever the model.</summary>
internal static class SettingRules
{
    /// <exception cref="GateException">Settings that are each valid do not go together.</exception>
    public static void RequireCoherent(this Settings settings)
    {
        if (settings.Kind == QuestionKind.Deviation)
        {
            RequireCoherentDeviation(settings);
        }
        else
        {
            RequireCoherentGain(settings);
        }
    }

    private static void RequireCoherentGain(Settings settings)
    {
        if (settings.GivenActivationError is not null)
        {
            throw Incoherent(
                "ActivationError is given without MaxDeviation or Reference. The gain is about exact arithmetic, "
                    + "so ask for the deviation, or leave ActivationError out.");
        }

        // Of the refused settings, only those that describe recorded runs can still be there. Hence the message.
        foreach (var setting in settings.Kind.RefusedSettings)
        {
            if (!settings.IsDefault(setting))
            {
                throw Incoherent($"{setting} is given without Traces. Name the recorded runs in Traces, or leave it out.");
            }
        }

        if (settings.Radius is { Value: 0 })
        {
            throw Incoherent(
                $"Radius cannot be {Figures.Quote(settings.Radius.Text)} for the gain, which needs a disturbance. "
                    + "It must be from 1e-100 to 1e100. Only MaxDeviation and Reference go with 0.");
        }

        if (settings is { Disturbance: Disturbance.Peak, Gain: Gain.Sequence })
        {
            throw Incoherent(
                "Disturbance Peak does not go with Gain Sequence, whose outputs add up without limit. "
                    + "Use WorstStep or LastStep.");
        }
    }

    private static void RequireCoherentDeviation(Settings settings)
    {
        string asker = WhatAsksDeviation(settings);
        if (settings.MaxLipschitz is not null)
        {
            throw Incoherent(
                $"MaxLipschitz limits the gain, but {asker} asks for the deviation. Keep one of them. "
                    + "To gate both, judge the model twice, with one item or command for each.");
        }

        if (settings.Traces is null)
        {
            throw Incoherent(
                $"The deviation, which {asker} asks for, is bounded only along recorded runs. Name them in Traces.");
        }

        if (settings.Gain == Gain.Sequence)
        {
            throw Incoherent(
                $"Gain Sequence does not go with the deviation, which {asker} asks for, and which is bounded step by step. "
                    + "Use WorstStep or LastStep.");
        }
    }

    private static string WhatAsksDeviation(Settings settings) => settings switch
    {
        { MaxDeviation: not null } => nameof(Setting.MaxDeviation),
        { IsCertifiedDeviation: true } => "the certificate",
        _ => nameof(Setting.Reference),
    };

    private static GateException Incoherent(string message) => new(Ids.BadValue, message);
}
