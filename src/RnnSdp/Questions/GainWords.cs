using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>How messages and reports speak of a gain.</summary>
internal sealed class GainWords(Question question) : QuestionWords
{
    public const string ExactArithmetic =
        "The bound is about the real-valued function of the stored weights; rounding on the device is not covered.";

    public override string Measure => "gain";

    public override string NoClaim => $"No useful limit was proven on how strongly {question.Name} reacts to a disturbance.";

    public override string UpperMeaning => "No disturbance is amplified more. This is the proven Lipschitz constant, or gain.";

    public override string LowerMeaning =>
        "A real pair of runs, the witness, is amplified this much. The true gain lies between the two bounds.";

    public override string ExactStartMeaning => "Both runs start from the same memory.";

    public override (string First, string Second, string Difference) RunLabels => ("first run", "second run", "second − first");

    public override string Arithmetic => ExactArithmetic;

    public override string Claim(string upper)
    {
        string size = question.Nominal.Disturbance == Disturbance.Peak ? "ε" : "the disturbance's size";
        return $"{Cause()}, {Effect()} by at most {upper} times {size}.";
    }

    public override string Seen(string lower) => $"The worst disturbance that was found is amplified {lower} times.";

    /// <summary>The first half of the claim, which says what is disturbed.</summary>
    private string Cause()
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

    /// <summary>The second half of the claim, which says which outputs are bounded.</summary>
    private string Effect()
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
