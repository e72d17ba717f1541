using RnnSdp.Core;
using RnnSdp.Core.Proofs;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Verdicts;

/// <summary>What to do about a verdict.</summary>
internal sealed class Remedies(Subject subject, Job job, Evidence evidence)
{
    private readonly double? threshold = subject.Settings.MaxLipschitz;

    private bool HasSteps => subject.Model.Form == ModelForm.Recurrence;

    /// <summary>Whether the bound has run away from what the network is seen to do.</summary>
    private bool IsLoose => !(evidence.Upper <= 10 * evidence.Lower);

    /// <summary>Whole sentences; null if nothing is to be done.</summary>
    public static string? For(Subject subject, Job job, Evidence evidence, Verdict verdict, CancellationToken cancellation)
    {
        var remedies = new Remedies(subject, job, evidence);
        string?[] sentences = subject.Recording is null
            ? remedies.OverAllInputs(verdict, cancellation)
            : [remedies.AroundRuns(verdict, cancellation)];
        return string.Join(' ', sentences.OfType<string>());
    }

    private string? AroundRuns(Verdict verdict, CancellationToken cancellation)
    {
        if (verdict == Verdict.Refuted)
        {
            return "Retrain with a penalty on the weights' norms, or raise MaxLipschitz.";
        }

        if (verdict == Verdict.Certified || (verdict == Verdict.Measured && (!IsLoose || evidence.Search is null)))
        {
            return null;
        }

        return evidence.Outcome.Stop switch
        {
            StopReason.TooLarge => "Certify a smaller model, or a shorter window.",
            StopReason.TimeLimit => "Raise TimeLimit, or solve once and keep a Certificate.",
            _ when job.ChecksCertificate => "Renew the certificate with a smaller Radius, or raise MaxLipschitz.",
            _ => RadiusAdvice.Find(subject, job, evidence.Search?.TinyGain, cancellation).Describe(job),
        };
    }

    private string?[] OverAllInputs(Verdict verdict, CancellationToken cancellation)
    {
        bool grows = IsLoose && HasSteps && subject.Problem.Horizon != 1;
        bool isUseless = IsLoose && subject.Model.Network.IsGated && evidence.Search is not null;
        string? traces = isUseless
            ? "A bound over all inputs is of no use for this gated model, which may well be fine. Certify it around recorded "
                + $"inputs instead: {(job.IsBuild ? "Traces=\"logs/*.csv\"" : "--traces=\"logs/*.csv\"")} (docs/traces.md)."
            : null;
        string? Shorter() => ShorterHorizon.Find(subject, job, evidence, cancellation) switch
        {
            null => null,
            0 => grows ? "Not even a horizon of one step meets the threshold." : null,
            int horizon => $"The longest horizon that is proven to meet the threshold is {horizon}.",
        };
        string? lastStep = MayNeverOutput(evidence.Search?.Best?.Step)
            ? "The file outputs only its last step. If every call is as long as Horizon, set Gain to LastStep."
            : null;
        return verdict switch
        {
            Verdict.Refuted or Verdict.Undecided when lastStep is not null => [traces, lastStep],
            Verdict.Certified => [],
            Verdict.Measured => isUseless ? [traces, grows ? Growth() : null, Tightening()] : [],
            Verdict.Refuted => [Shorter(), "Retrain with a penalty on the weights' norms, or raise MaxLipschitz."],
            Verdict.Undecided => [traces, grows ? Growth() : null, Shorter(), Tightening()],
            _ => [traces, Growth(), Shorter(), Tightening()],
        };
    }

    private bool MayNeverOutput(int? step) =>
        subject.Model is { Interface.Reading: Reading.Step, StepOutputs: [], CarriesState: false }
        && subject.Problem.Gain != Gain.LastStep
        && step != (subject.Model.FixedLength ?? subject.Problem.Horizon ?? step) && step is not null;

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

    private string Tightening()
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
}
