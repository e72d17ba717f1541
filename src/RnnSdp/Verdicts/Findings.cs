using System.Security;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Proofs;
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
/// <param name="shorterHorizon">From <see cref="ShorterHorizon"/>.</param>
internal sealed class Findings(Subject subject, Evidence evidence, Job job, string? witnessPath, int? shorterHorizon)
{
    private readonly string name = subject.Name;
    private readonly double? threshold = subject.Settings.MaxLipschitz;
    private readonly Witness? witness = evidence.Search?.Best;

    private string Upper => Figures.Up(evidence.Upper!.Value, threshold);

    private string Lower => Figures.Down(evidence.Lower ?? 0, threshold);

    private string Threshold => Figures.Exact(threshold!.Value);

    private bool HasSteps => subject.Model.Form == ModelForm.Recurrence;

    /// <summary>Whether the bound has run away from what the network is seen to do.</summary>
    private bool IsLoose => HasSteps && subject.Problem.Horizon != 1 && !(evidence.Upper <= 10 * evidence.Lower);

    /// <summary>Where a witness's disturbance lies, the largest shares first.</summary>
    public static string Shares(Subject subject, Witness witness)
    {
        var parts = subject.ChannelShares(witness)
            .Select((share, channel) => new Share(share, Figures.Shorten(subject.Model.Inputs.Names[channel])))
            .Prepend(new(witness.StateShare, "the initial state"))
            .Where(part => part.Size > 0)
            .OrderByDescending(part => part.Size)
            .ToList();
        var shown = parts.Count <= 7
            ? parts
            : [.. parts[..6], new(parts[6..].Sum(part => part.Size), $"{parts.Count - 6} others")];
        return string.Join(", ", shown.Select(part => $"{Figures.Percent(part.Size)} in {part.Place}"));
    }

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
            LineToAdd(),
            IsLoose && subject.Model.Network.IsGated ? $"{Growth()} {Remedies()}" : null),
        Verdict.Refuted => Say(
            Ids.Refuted,
            subject.Settings.Severity,
            $"{name} amplifies a disturbance {Lower} times{AtStep()}; MaxLipschitz is {Threshold}.",
            Runs(),
            ConstantState(),
            evidence.Upper is null ? "There is no finite bound from above." : $"The proven bound is {Upper}.",
            Shorter(),
            "Retrain with a penalty on the weights' norms, or raise MaxLipschitz."),
        Verdict.Undecided => Say(
            Ids.Undecided,
            subject.Settings.Severity,
            $"{name} is undecided: the proven bound is {Upper}, the largest gain witnessed is {Lower}{AtStep()}, "
                + $"and MaxLipschitz is {Threshold}.",
            IsLoose ? Growth() : null,
            Shorter(),
            Remedies(),
            Runs()),
        _ => Unbounded(),
    };

    private Diagnostic Unbounded()
    {
        var (id, headline) = evidence.Outcome.Stop switch
        {
            StopReason.TooLarge => (Ids.TooLarge, $"{name} is too large to bound over this horizon."),
            StopReason.NoBoundForAllTime =>
                (Ids.NoBoundForAllTime, $"{name} has no finite bound that was found to hold for all time. Give Horizon a count."),
            StopReason.TimeLimit =>
                (Ids.NoFiniteBound, $"{name} has no finite bound yet: TimeLimit ran out before one was proven."),
            _ => (Ids.NoFiniteBound, $"{name} has no finite bound that can be proven."),
        };
        return Say(id, Severity.Error, headline, evidence.Outcome.Detail, Growth(), Attained(), Shorter(), Remedies(), Runs());
    }

    private Diagnostic Say(string id, Severity severity, params string?[] sentences)
    {
        string?[] all = [.. sentences, $"Assumed: {subject.Describe()}.", .. subject.Model.Notes];
        return new(id, string.Join(' ', all.Where(sentence => !string.IsNullOrEmpty(sentence))), severity);
    }

    private string AtStep() => HasSteps && witness is not null ? $" at step {witness.Step}" : "";

    private string? Attained() => witness is null ? null : $"A witness attains {Lower}{AtStep()}.";

    private string? Runs() => witness is null ? null
        : (witnessPath is null ? "" : $"The two runs are in {Paths.Show(witnessPath)}. ")
            + (evidence.Replay?.Agreement == Agreement.Agrees ? "ONNX Runtime confirms the witness. " : "")
            + $"Its disturbance lies {Shares(subject, witness)}.";

    private string? ConstantState() =>
        subject.Model.FileState.Zip(witness!.First.InitialState, witness.Second.InitialState)
            .Any(h => h.First is not null && h.Second != h.Third)
            ? "It disturbs the initial state, which the file holds constant; if nothing can disturb that, "
                + "set InitialState to Exact."
            : null;

    private string? Shorter() => shorterHorizon switch
    {
        null => null,
        0 => IsLoose ? "Not even a horizon of one step meets the threshold." : null,
        _ => $"The longest horizon that is proven to meet the threshold is {shorterHorizon}.",
    };

    /// <summary>A handful of the proven bounds, spread from the first step to the last.</summary>
    private string? Growth()
    {
        const int Shown = 6;
        var runs = evidence.Steps;
        if (runs.Count < (evidence.Upper is null ? 1 : 2))
        {
            return evidence.Upper is null ? null : "A bound this far above the witness grows with each step.";
        }

        IEnumerable<StepBound> picked = runs.Count <= Shown
            ? runs
            : Enumerable.Range(0, Shown)
                .Select(i => runs[(int)Math.Round(Math.Pow(runs.Count, i / (Shown - 1.0))) - 1]).Distinct();
        var figures = picked.Select(run => $"{Figures.Up(run.Upper)} at step {run.Last ?? run.First}");
        return $"The bound grows with the horizon: {string.Join(", ", figures)}.";
    }

    private string Remedies()
    {
        var (settings, network, outcome) = (subject.Settings, subject.Model.Network, evidence.Outcome);
        bool isWithinReach = evidence.Upper <= threshold * (1 + settings.Tolerance) && !(outcome.OptimumAtLeast > threshold);
        string?[] remedies =
        [
            outcome.Stop == StopReason.TimeLimit ? "raise TimeLimit" : null,
            isWithinReach ? "lower Tolerance" : null,
            settings.InputRange is null ? "declare an InputRange" : "narrow InputRange",
            subject.UsesStateRange && network.StateSize > 0 ? "narrow StateRange" : null,
            settings.Enclosure == Enclosure.Interval ? "set Enclosure to Zonotope" : null,
            settings.InitialState == InitialState.Perturbed && network.StateSize > 0
                ? "set InitialState to Exact if nothing disturbs it"
                : null,
            HasSteps && subject.Problem.Horizon > 1 ? "shorten Horizon" : null,
        ];
        string penalty = network.IsGated
            ? "the recurrent weights and the gates' input weights (docs/cells.md)"
            : "the weights' spectral norms";
        return $"To tighten the bound, {string.Join(", ", remedies.OfType<string>())}, or retrain with a penalty on {penalty}.";
    }

    /// <summary>A threshold with a little room, so that the next training run does not trip it by chance.</summary>
    private string LineToAdd()
    {
        string value = Figures.Up(Figures.Round(1.05 * evidence.Upper!.Value, 3, +1));
        string stated = string.Concat(
            subject.Settings.Stated().Select(s => $"{Names.Metadata[(int)s.Setting]}=\"{SecurityElement.Escape(s.Text)}\" "));
        string path = SecurityElement.Escape(Paths.Show(job.Path));
        return job.IsBuild
            ? $"To gate it, write <RnnModel Include=\"{path}\" {stated}MaxLipschitz=\"{value}\" />."
            : $"To gate it, set MaxLipschitz, as in --max-lipschitz={value}.";
    }

    private sealed record Share(double Size, string Place);
}
