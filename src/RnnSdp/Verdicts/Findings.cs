using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;

namespace RnnSdp.Verdicts;

/// <summary>Puts a verdict into words: the numbers, what to do next, and what was assumed.</summary>
/// <param name="subject">The question.</param>
/// <param name="evidence">The bounds.</param>
/// <param name="job">Who asks.</param>
/// <param name="witnessPath">Where the witness was saved, if it was.</param>
/// <param name="remedies">From <see cref="Remedies"/>.</param>
internal sealed class Findings(Subject subject, Evidence evidence, Job job, string? witnessPath, string? remedies)
{
    private readonly string name = subject.Name;
    private readonly double? threshold = subject.Settings.MaxLipschitz;
    private readonly Witness? witness = evidence.Search?.Best;

    private string Upper => Figures.Up(evidence.Upper!.Value, threshold);

    private string Lower => Figures.Down(evidence.Lower ?? 0, threshold);

    private string Threshold => Figures.Exact(threshold!.Value);

    /// <summary>Where a witness attains its gain, as in "step 3"; null for a network without steps.</summary>
    public static string? Place(Subject subject, Witness witness) =>
        witness.Origin is { } origin ? subject.Recording!.Describe(new(origin.Run, witness.Step - 1))
        : subject.Model.Form == ModelForm.Recurrence ? $"step {witness.Step}"
        : null;

    public Diagnostic Explain(Verdict verdict) => verdict switch
    {
        Verdict.Certified => Say(
            Ids.Certified,
            Severity.Info,
            $"{name} is certified: its gain is at most {Upper}, and MaxLipschitz is {Threshold}, "
                + $"a margin of {Figures.Margin(evidence.Upper!.Value, threshold!.Value)}.",
            Attained()),
        Verdict.Measured => Say(
            Ids.Measured,
            job.IsBuild ? Severity.Warning : Severity.Info,
            $"{name} has a gain of at most {Upper}, but no MaxLipschitz to hold it against.",
            Attained(),
            remedies,
            LineToAdd()),
        Verdict.Refuted => Say(
            Ids.Refuted,
            subject.Settings.Severity,
            $"{name} amplifies a disturbance {Lower} times{AtStep()}; MaxLipschitz is {Threshold}.",
            Runs(),
            ConstantState(),
            evidence.Upper is null ? "There is no finite bound from above." : $"The proven bound is {Upper}.",
            remedies),
        Verdict.Undecided => Say(
            Ids.Undecided,
            subject.Settings.Severity,
            $"{name} is undecided: the proven bound is {Upper}, the largest gain witnessed is {Lower}{AtStep()}, "
                + $"and MaxLipschitz is {Threshold}.",
            remedies,
            Runs()),
        _ => evidence.IsNotLipschitz ? NotLipschitz() : Unbounded(),
    };

    private Diagnostic NotLipschitz()
    {
        var (obstacle, row) = (evidence.Outcome.Obstacle!, evidence.Outcome.Breakdown);
        string where = row is { } at
            ? $"within Radius {subject.Settings.Radius} of {subject.Recording!.Describe(at)}"
            : "over the ranges in force";
        string cause = obstacle is StairActivation
            ? $"may flip {where}, and the output then jumps"
            : $"has no bounded slope {where}";
        string remedy = row is not null ? remedies ?? ""
            : $"{(subject.Settings.InputRange is null ? "An" : "A narrower")} InputRange, or Traces, that keeps it "
                + $"{(obstacle is StairActivation ? "from flipping" : "away from where it is steep")} would give a bound.";
        return new(Ids.NotLipschitz, $"{name}: {obstacle.Node} {cause}. {remedy}", Severity.Error);
    }

    private Diagnostic Unbounded()
    {
        var (id, headline) = evidence.Outcome.Stop switch
        {
            StopReason.TooLarge =>
                (Ids.TooLarge, $"{name} is too large to bound{(subject.Recording is null ? " over this horizon" : "")}."),
            StopReason.RadiusTooLarge => (
                Ids.RadiusTooLarge,
                $"{name} has no bound within Radius {subject.Settings.Radius}: "
                    + $"the proof ends at {subject.Recording!.Describe(evidence.Outcome.Breakdown!.Value)}."),
            StopReason.NoBoundForAllTime =>
                (Ids.NoBoundForAllTime, $"{name} has no finite bound that was found to hold for all time. Give Horizon a count."),
            StopReason.TimeLimit =>
                (Ids.NoFiniteBound, $"{name} has no finite bound yet: TimeLimit ran out before one was proven."),
            _ => (Ids.NoFiniteBound, $"{name} has no finite bound that can be proven."),
        };
        return Say(id, Severity.Error, headline, evidence.Outcome.Detail, Attained(), remedies, Runs());
    }

    private Diagnostic Say(string id, Severity severity, params string?[] sentences)
    {
        string?[] all =
        [
            .. sentences, $"Interface: {subject.Model.Interface.Summary()}.", $"Assumed: {subject.Describe()}.", .. subject.Notes,
        ];
        return new(id, string.Join(' ', all.Where(sentence => !string.IsNullOrEmpty(sentence))), severity);
    }

    private string AtStep() => witness is not null && Place(subject, witness) is { } place ? $" at {place}" : "";

    private string? Attained() => witness is null ? null : $"A witness attains {Lower}{AtStep()}.";

    private string? Runs() => witness is null ? null
        : (witnessPath is null ? "" : $"The two runs are in {Paths.Show(witnessPath)}. ")
            + (evidence.Replay?.Agreement == Agreement.Agrees ? "ONNX Runtime confirms the witness. " : "")
            + $"Its disturbance lies {Contributions.ToWitness(subject, witness).Describe(subject)}.";

    private string? ConstantState() =>
        witness!.StateShare > 0 && subject.ModelOf(witness).FileState.Zip(witness.First.InitialState, witness.Second.InitialState)
            .Any(h => h.First is not null && h.Second != h.Third)
            ? "It disturbs the initial state, which the file holds constant; if nothing can disturb that, "
                + "set InitialState to Exact."
            : null;

    /// <summary>A threshold with a little room, so that the next training run does not trip it by chance.</summary>
    private string LineToAdd()
    {
        string value = Figures.Up(Figures.Round(1.05 * evidence.Upper!.Value, 3, +1));
        return job.IsBuild
            ? $"To gate it, write "
                + $"{InterfaceText.Item(Paths.Show(job.Path), [.. subject.Settings.Stated(), (Setting.MaxLipschitz, value)])}."
            : $"To gate it, set MaxLipschitz, as in --max-lipschitz={value}.";
    }
}
