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
        string seen = result.Witness is null
            ? ""
            : $" The worst disturbance that was found is amplified {Figures.RoundedDown(result.Lower!.Value)} times.";
        string coverage = result.Coverage is { } sentence ? $" {sentence}" : "";
        string scales = question.Settings is { InputScale: null, OutputScale: null }
            ? ""
            : " All sizes count each input in its InputScale and each output in its OutputScale; an input with 0 is not "
                + "disturbed.";

        // A bound that meets the threshold has served its purpose, however far it lies above the gains that were seen.
        if (result.Upper is not { } upper || (result.IsOfNoUse && judgement.Verdict != Verdict.Certified))
        {
            return $"No useful limit was proven on how strongly {question.Name} reacts to a disturbance.{seen}{scales}";
        }

        string bound = Figures.RoundedUp(upper, question.Settings.MaxLipschitz);
        string size = question.Nominal.Disturbance == Disturbance.Peak ? "ε" : "the disturbance's size";
        return $"{Cause(question)}, {Effect(question)} by at most {bound} times {size}.{coverage}{seen}{scales}";
    }

    /// <summary>The meaning of a line of the results.</summary>
    public static string? Explain(string label) => label switch
    {
        "Upper bound" => "No disturbance is amplified more. This is the proven Lipschitz constant, or gain.",
        "Lower bound" => "A real pair of runs, the witness, is amplified this much. The true gain lies between the two bounds.",
        "Contributions" => "How much of the upper bound each sensor's error accounts for.",
        "Disturbance" or "Its causes" => "Where the witness's disturbance enters.",
        "MaxLipschitz" => "The threshold that the upper bound must not exceed.",
        "Witness" => "The file with both runs, to replay.",
        "Certificate" => "The file with the proof, to check again.",
        _ => null,
    };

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
                ? "Both runs start from the same memory."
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
            _ => null,
        };
    }

    /// <summary>The first half of the opening sentence, which says what is disturbed.</summary>
    private static string Cause(Question question)
    {
        var problem = question.Nominal;
        bool disturbsState = problem.InitialState == InitialState.Perturbed && problem.Network.StateSize > 0;
        if (problem.Disturbance == Disturbance.Peak)
        {
            string norState = disturbsState ? ", nor the initial state as a whole (the root of its summed squares)" : "";
            return $"If no input of {question.Name} is ever off by more than ε{norState}{question.DisturbanceLimits}";
        }

        string andState = disturbsState ? " and the initial state" : "";
        return $"If the inputs{andState} of {question.Name} are disturbed{question.DisturbanceLimits}";
    }

    /// <summary>The second half of the opening sentence, which says which outputs are bounded.</summary>
    private static string Effect(Question question)
    {
        if (question.Model.Form != ModelForm.Recurrence)
        {
            return "its outputs together move";
        }

        return question.Nominal.Gain switch
        {
            Gain.WorstStep => $"its output moves, at each step {question.StepsCovered},",
            Gain.LastStep => "its output at the last step moves",
            _ => $"its outputs at all steps {question.StepsCovered} together move",
        };
    }
}
