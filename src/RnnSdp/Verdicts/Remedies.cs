using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>What to do about a verdict. The first remedy goes into the message, and all into the report.</summary>
internal sealed class Remedies(Subject subject, Job job, Evidence evidence, TraceAnalysis? traces, CancellationToken cancellation)
{
    /// <summary>Models are trained on inputs of about this size at most, in their scales.</summary>
    private const double UsualInput = 4;

    private readonly Settings settings = subject.Settings;
    private readonly RemedyTrials trials = new(subject, job, cancellation);

    private bool HasSteps => subject.Model.Form == ModelForm.Recurrence;

    private bool IsOfNoUse => evidence.IsOfNoUse(subject);

    /// <summary>A sentence or two each, the best first.</summary>
    public string[] For(Verdict verdict)
    {
        Func<string?> retrain = () => Retrain(verdict);
        Func<string?>[] candidates = verdict switch
        {
            Verdict.Certified => [],
            Verdict.Measured when !IsOfNoUse => [Threshold],
            Verdict.Refuted when traces is not null => [retrain],
            _ when traces is not null => [() => AroundRuns(traces), TightPass],
            _ when evidence.IsNotLipschitz => [RangesForSlope],
            Verdict.Refuted => [Traces, LastStep, ExactState, LargeInputs, Shorter, retrain],
            _ => [Traces, MoreTime, FinerTolerance, LastStep, ExactState, Shorter, Count, Ranges, Zonotopes, retrain],
        };
        var found = new List<string>();
        foreach (string remedy in candidates.Select(find => find()).OfType<string>())
        {
            found.Add(remedy);
            trials.Hurry();
        }

        return [.. found];
    }

    /// <summary>With a little room, so that the next training run does not trip it by chance.</summary>
    private string Threshold()
    {
        string value = Figures.Up(Figures.Round(1.05 * evidence.Upper!.Value, 3, +1));
        if (!job.IsBuild)
        {
            return $"To gate it, set MaxLipschitz, as in --max-lipschitz={value}.";
        }

        string item = InterfaceText.Item(Paths.Show(job.Path), [.. settings.Stated(), (Setting.MaxLipschitz, value)]);
        return settings.Stated().Sum(stated => Figures.Words(stated.Text)) > 20
            ? $"To gate it, add {job.Spell(Setting.MaxLipschitz, value)} to its item."
            : $"To gate it, write {item}.";
    }

    private string AroundRuns(TraceAnalysis analysis) => evidence.Outcome switch
    {
        { Stop: StopReason.TooLarge } => "Certify a smaller model, or a shorter window.",
        { Stop: StopReason.TimeLimit, Overrun: { } overrun } => new TimeAdvice(subject, job, overrun).Remedy(),
        _ when job.ChecksCertificate => "Renew the certificate with a smaller Radius.",
        var outcome => analysis.AdviseRadius(outcome, cancellation).Describe(job),
    };

    /// <summary>Where the threshold needed the tight pass, and that was not begun for lack of time.</summary>
    private string? TightPass() => evidence.Outcome is { Stop: not StopReason.TimeLimit, Overrun: { } overrun }
        ? $"The tight pass may prove more, but takes about {Figures.Seconds(overrun.SecondsNeeded)}. To try it, raise TimeLimit."
        : null;

    private string RangesForSlope() =>
        $"{(settings.InputRange is null ? "An" : "A narrower")} InputRange, or Traces, that keeps it "
        + $"{(evidence.Outcome.Obstacle is StairActivation ? "from flipping" : "away from where it is steep")} "
        + "would give a bound.";

    private string? Traces() =>
        IsOfNoUse && (subject.Model.Network.NeedsRanges || evidence.Outcome.Stop == StopReason.Hopeless)
        && evidence.Outcome.Stop != StopReason.TooLarge
            ? $"Certify it around recorded inputs instead: {job.Spell(Setting.Traces, "logs/*.csv")}."
            : null;

    private string? MoreTime() => evidence.Outcome.Stop == StopReason.TimeLimit ? "Raise TimeLimit." : null;

    private string? FinerTolerance() =>
        evidence.Upper <= settings.MaxLipschitz * (1 + settings.Tolerance)
            && !(evidence.Outcome.OptimumAtLeast > settings.MaxLipschitz)
            ? "That is close: lower Tolerance."
            : null;

    private string? LastStep()
    {
        int? step = evidence.Search?.Best?.Step, last = subject.Model.FixedLength ?? subject.Problem.Horizon;
        bool mayNeverOutput = subject.Model is { Interface.Reading: Reading.Step, StepOutputs: [], CarriesState: false }
            && settings.Gain != Gain.LastStep && step < last;
        string? bound = mayNeverOutput ? trials.Certifies(settings with { Gain = Gain.LastStep }) : null;
        return mayNeverOutput
            ? "The file outputs only its last step. If every call is as long as Horizon, set Gain to LastStep"
                + (bound is null ? "." : $": it is then certified at {bound}.")
            : null;
    }

    private string? ExactState()
    {
        if (settings.InitialState == InitialState.Exact || !(evidence.Search?.Best?.StateShare > 0))
        {
            return null;
        }

        string cause = subject.Model.FileState.Any(own => own is not null)
            ? "The file holds its initial state constant. If nothing can disturb that"
            : "If nothing can disturb the initial state";
        return trials.Certifies(settings with { GivenInitialState = InitialState.Exact }) is { } bound
            ? $"{cause}, say so: with InitialState Exact it is certified at {bound}."
            : !trials.WasLastTried && evidence.Search.Best.StateShare > 0.5 ? $"{cause}, set InitialState to Exact."
            : null;
    }

    private string? LargeInputs()
    {
        var sizes = evidence.Search!.Best!.First.Inputs
            .SelectMany(row => row.Zip(subject.Nominal.InputScale, (x, scale) => (Size: Math.Abs(x), Scale: scale)))
            .Where(input => input.Size > UsualInput * input.Scale && input.Scale > 0);
        return settings.InputRange is null && sizes.Any()
            ? $"The witness has inputs of {Figures.Exact(Figures.Round(sizes.Max(input => input.Size), 2, 0))}. "
                + "If real ones are smaller, declare an InputRange."
            : null;
    }

    private string? Shorter() => ShorterHorizon.Find(subject, evidence, trials) is > 0 and int horizon
        && horizon >= subject.Model.FixedLength.GetValueOrDefault()
        ? $"The longest horizon that is proven to meet the threshold is {horizon}."
        : null;

    private string? Count() =>
        settings.IsUnbounded && evidence.Upper is null ? "Give Horizon a count."
        : HasSteps && subject.Problem.Horizon > 1 && IsOfNoUse ? "The bound grows with each step: shorten Horizon."
        : evidence.Outcome.Stop == StopReason.TooLarge ? "Certify a smaller model, or a shorter window."
        : null;

    private string Ranges() => settings.InputRange is null
        ? "To tighten the bound, declare an InputRange."
        : $"To tighten the bound, narrow InputRange{(subject.Model.Network.StateSize > 0 ? " or StateRange" : "")}.";

    private string? Zonotopes() => settings.Enclosure == Enclosure.Interval ? "Set Enclosure to Zonotope." : null;

    private string Retrain(Verdict verdict)
    {
        string penalty = subject.Model.Network.IsGated
            ? "the recurrent weights and the gates' input weights"
            : "the weights' spectral norms";
        bool mayAccept = verdict == Verdict.Refuted && !IsOfNoUse;
        return $"Retrain with a penalty on {penalty}{(mayAccept ? ", or raise MaxLipschitz" : "")}.";
    }
}
