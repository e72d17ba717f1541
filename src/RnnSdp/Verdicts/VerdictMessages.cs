using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>Puts a verdict into a few sentences: the numbers, one remedy, and where to read on.</summary>
internal sealed class VerdictMessages(Subject subject, Evidence evidence, Job job)
{
    /// <summary>What is optional is left out from here on. A pass has room to say in full what it is about.</summary>
    private const int UsualWords = 60, MostWords = 80;

    private readonly string name = subject.Name;
    private readonly double? threshold = subject.Settings.MaxLipschitz;
    private readonly Witness? witness = evidence.Search?.Best;

    private string Upper => Figures.Up(evidence.Upper!.Value, threshold);

    private string Lower => Figures.Down(evidence.Lower ?? 0, threshold);

    private string Threshold => Figures.Exact(threshold!.Value);

    private string Around => subject.Recording is null ? "" : $" within Radius {subject.Settings.Radius} of its recorded runs";

    private string AtStep => witness is not null && Place(subject, witness) is { } place ? $" at {place}" : "";

    private string Causes => Contributions.ToWitness(subject, witness!).Describe(subject, most: 3);

    private string? Attained => witness is null ? null : $"A witness attains {Lower}{AtStep}.";

    /// <summary>Where a witness attains its gain, as in "step 3"; null for a network without steps.</summary>
    public static string? Place(Subject subject, Witness witness) =>
        witness.Origin is { } origin ? subject.Recording!.Describe(new(origin.Run, witness.Step - 1))
        : subject.Model.Form == ModelForm.Recurrence ? $"step {witness.Step}"
        : null;

    /// <summary>Where only some runs were proven, a sentence that says so. Null otherwise.</summary>
    public static string? Coverage(Subject subject, Evidence evidence)
    {
        if (evidence.Outcome is not { Bound: not null, GainOfUnproven: { } gain })
        {
            return null;
        }

        int all = subject.Recording!.Places.Count;
        return $"It is proven on {Figures.Whole(subject.ProvenRunCount)} of {Figures.Whole(all)} runs; "
            + $"the largest small-signal gain measured among the rest is {Figures.Up(gain)}.";
    }

    /// <summary>The verdict's own diagnostic, after any notes of a pass that it has no room for.</summary>
    /// <param name="verdict">The verdict.</param>
    /// <param name="remedy">The first of <see cref="Remedies"/>.</param>
    /// <param name="witnessPath">Where the witness was saved, if it was.</param>
    public Diagnostic[] Explain(Verdict verdict, string? remedy, string? witnessPath)
    {
        var (id, severity, headline) = verdict switch
        {
            Verdict.Certified => (Ids.Certified, Severity.Info, Certified()),
            Verdict.Measured => (Ids.Measured, job.IsBuild ? Severity.Warning : Severity.Info, Measured()),
            Verdict.Refuted => (Ids.Refuted, subject.Settings.Severity, Refuted()),
            Verdict.Undecided => (Ids.Undecided, subject.Settings.Severity, Undecided()),
            _ => Failure(),
        };
        bool passes = verdict is Verdict.Certified or Verdict.Measured;
        string? report = job.ReportPath is { } page ? $"Report: {Paths.Show(page)}" : null;
        string? runs = verdict is Verdict.Refuted or Verdict.Undecided && witnessPath is { } path
            ? $"The two runs are in {Paths.Show(path)}."
            : null;
        string use = $"Interface: {subject.Model.Interface.Summary()}.";
        string?[] optional = passes ? [use, $"Assumed: {subject.Describe()}.", .. subject.Notes] : [runs, use];

        List<string?> sentences = [headline, Coverage(subject, evidence), remedy];
        var spilled = new List<Diagnostic>();
        foreach (string sentence in optional.OfType<string>())
        {
            bool fits = Figures.Words(Join([.. sentences, sentence, report])) <= (passes ? MostWords : UsualWords);
            sentences.Add(fits ? sentence : null);
            spilled.AddRange(passes && !fits ? [new(Ids.Note, $"{name}: {sentence}")] : []);
        }

        return [.. spilled, new(id, Join([.. sentences, report]), severity)];
    }

    private static string Join(string?[] sentences) => string.Join(' ', sentences.Where(text => !string.IsNullOrEmpty(text)));

    private string Certified() =>
        $"{name} is certified: its gain is at most {Upper}, and MaxLipschitz is {Threshold}, "
        + $"a margin of {Figures.Margin(evidence.Upper!.Value, threshold!.Value)}. {Attained}".TrimEnd();

    private string Measured() => evidence.IsOfNoUse(subject)
        ? $"{name} has no MaxLipschitz, and {Useless()}"
        : $"{name} has a gain of at most {Upper}{Around}, but no MaxLipschitz to hold it against. {Attained}".TrimEnd();

    private string Refuted() =>
        $"{name} amplifies a disturbance {Lower} times{AtStep}; MaxLipschitz is {Threshold}."
        + (subject.Recording is not null ? $" The cause lies {Causes}."
            : evidence.IsOfNoUse(subject) ? " Its bound over all inputs is of no use."
            : $" The proven bound is {Upper}.");

    private string Undecided() => evidence.IsOfNoUse(subject)
        ? $"{name} is undecided: MaxLipschitz is {Threshold}, and {Useless()}"
        : $"{name} is undecided{Around}: the proven bound is {Upper}, the largest gain witnessed is {Lower}{AtStep}, "
            + $"and MaxLipschitz is {Threshold}.";

    private string Useless()
    {
        string size = evidence.Outcome.Stop == StopReason.Hopeless
            ? $"at best it would be over {Figures.Down(evidence.Outcome.OptimumAtLeast)}"
            : $"it is {Upper}";
        string scope = subject.Recording is null ? " over all inputs" : Around;
        string seen = witness is null ? "The model may well be fine."
            : $"The largest gain witnessed is {Lower}. If you can accept that, the model may well be fine.";
        return $"its bound{scope} is of no use: {size}. {seen}";
    }

    private (string Id, Severity Severity, string Headline) Failure()
    {
        var outcome = evidence.Outcome;
        var (id, headline) = outcome.Stop switch
        {
            _ when evidence.IsNotLipschitz => (Ids.NotLipschitz, NotLipschitz(outcome.Obstacle!)),
            StopReason.TooLarge => (
                Ids.TooLarge,
                $"{name} is too large to bound{(subject.Recording is null ? " over this horizon" : "")}. {outcome.Detail}"),
            StopReason.RadiusTooLarge => (
                Ids.RadiusTooLarge,
                $"{name} has no bound within Radius {subject.Settings.Radius}: the proof ends at "
                    + $"{subject.Recording!.Describe(outcome.Breakdown!.Value)}"
                    + $"{(outcome.Obstacle is { } steep ? $", where {steep.Node} is too steep" : "")}."),
            StopReason.NoBoundForAllTime =>
                (Ids.NoBoundForAllTime, $"{name} has no finite bound that was found to hold for all time. {Attained}"),
            StopReason.TimeLimit when outcome.Overrun is { } overrun =>
                (Ids.NoFiniteBound, $"{name} has no bound: {new TimeAdvice(subject, job, overrun).Cause()}."),
            StopReason.TimeLimit =>
                (Ids.NoFiniteBound, $"{name} has no finite bound yet: TimeLimit ran out before one was proven. {Attained}"),
            _ => (Ids.NoFiniteBound, $"{name} has no finite bound that can be proven. {Attained}"),
        };
        return (id, Severity.Error, headline.TrimEnd());
    }

    private string NotLipschitz(Activation obstacle)
    {
        string where = evidence.Outcome.Breakdown is { } at
            ? $"within Radius {subject.Settings.Radius} of {subject.Recording!.Describe(at)}"
            : "over the ranges in force";
        return obstacle is StairActivation
            ? $"{name}: {obstacle.Node} may flip {where}, and the output then jumps."
            : $"{name}: {obstacle.Node} has no bounded slope {where}.";
    }
}
