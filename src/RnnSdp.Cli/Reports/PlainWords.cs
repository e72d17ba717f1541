using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>What the report says to a reader who does not know the method.</summary>
internal static class PlainWords
{
    /// <summary>What the numbers mean for this model.</summary>
    public static string Opening(Judgement judgement)
    {
        if (judgement is not { Question: { } question, Result: { } result })
        {
            return $"{judgement.Name} could not be judged, so nothing is known of how it reacts to a disturbance.";
        }

        // A witness comes from a search, and after a search Lower is never null.
        var words = question.Words;
        string seen = result.Witness is null ? "" : $" {words.Seen(Figures.RoundedDown(result.Lower!.Value))}";
        string coverage = result.Coverage is { } sentence ? $" {sentence}" : "";
        string scales = question.Settings is { InputScale: null, OutputScale: null }
            ? ""
            : " All sizes count each input in its InputScale and each output in its OutputScale; an input with 0 is not "
                + "disturbed.";

        // A bound that meets the threshold has served its purpose, however far it lies above what was seen.
        if (result.Upper is not { } upper || (result.IsOfNoUse && judgement.Verdict != Verdict.Certified))
        {
            return $"{words.NoClaim}{seen}{scales}";
        }

        string bound = Figures.RoundedUp(upper, question.Settings.Threshold);
        return $"{words.Claim(bound)}{coverage}{seen}{scales}";
    }

    /// <summary>The assumptions that bear on this model, each with its meaning.</summary>
    public static IEnumerable<Fact> Assumptions(Question question) =>
        from setting in question.Settings.Kind.Assumptions
        let value = question.Assumed(setting)
        let meaning = value is null ? null : Meaning(question, setting, value)
        where meaning is not null
        select new Fact($"{setting}", value) { Meaning = meaning };

    private static string? Meaning(Question question, Setting setting, string value)
    {
        bool hasSteps = question.Model.Form == ModelForm.Recurrence;
        bool hasState = question.Model.Network.StateSize > 0;
        return setting switch
        {
            Setting.Horizon when question.Model.HasRecurrence => "The number of steps that the bound covers.",
            Setting.Gain when hasSteps => question.Nominal.Gain switch
            {
                Gain.WorstStep => "The output of every single step counts.",
                Gain.LastStep => "Only the last step's output counts.",
                _ => "The outputs of all steps count together.",
            },
            Setting.Disturbance => question.Nominal.Disturbance == Disturbance.Peak
                ? "A disturbance is as large as its largest error, in any channel and step. The initial state counts as one."
                : "A disturbance's size is the root of its summed squares, over all channels and steps.",
            Setting.InitialState when hasState => question.Nominal.InitialState == InitialState.Exact
                ? question.Words.ExactStartMeaning
                : "The memory at the start may be disturbed too.",
            Setting.InputScale when value != "1" => "The error that counts as 1 in each input; 0 for none at all.",
            Setting.OutputScale when value != "1" => "The change that counts as 1 in each output.",
            Setting.InputRange => "Where the inputs of both runs stay.",
            Setting.StateRange when hasState => "Where the memory lies at the start.",
            Setting.Traces => "The recorded inputs. One of the two runs is always a recorded one.",
            Setting.Radius => "The largest disturbance that is covered.",
            Setting.TraceColumns => "The column of each input.",
            Setting.Stride => "The rows between the starts of two windows.",
            Setting.RunColumn => "The column whose every change starts a new run.",
            Setting.ProvenRuns when value != Settings.All => "The bound covers only this many runs: the most sensitive ones.",
            Setting.InputShape => "Sizes for axes that the file leaves free.",
            Setting.InputValue => "Inputs that are held at a constant.",
            Setting.Reference => "The model whose exact outputs count as right.",
            Setting.ActivationError => "The largest error of the device's tanh, sigmoid and other transcendental functions.",
            _ => null,
        };
    }
}
