using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The evidence that a verdict rests on, and the reading of the model that it is about.</summary>
/// <param name="Subject">The model as it was read.</param>
/// <param name="Evidence">Its bounds.</param>
/// <param name="Traces">The work around its recorded runs; null if it has none.</param>
internal sealed record Attempt(Subject Subject, Evidence Evidence, TraceAnalysis? Traces);

/// <summary>
/// Gathers the evidence for a job. It takes the fastest way first, and a slower one wherever the fast one may have cost a pass.
/// </summary>
internal sealed class Investigation(Job job, CertificateChecker? claim, IEvidenceCache? cache, CancellationToken cancellation)
{
    /// <summary>
    /// A file that outputs its last few steps is read as a recurrence. That computes its head at the earlier steps too, where the
    /// head may have a pole, and its bound can be a little higher than that of the whole window. So the window comes second.
    /// The same goes for a file that writes its steps out.
    /// </summary>
    /// <exception cref="GateException">The subject cannot be judged.</exception>
    public Attempt Of(Subject subject)
    {
        var traces = TracesOf(subject);
        if (subject.Model is { LastStepsRead: 1, HasWrittenOutSteps: false } || claim is not null)
        {
            return Gather(subject, traces);
        }

        if (traces?.MeetsPole(cancellation) == true && OpenAsWindow(subject) is { } withoutPole)
        {
            return Gather(withoutPole, TracesOf(withoutPole));
        }

        var first = Gather(subject, traces);
        return MayPassAsWindow(first) && TryWindow(subject) is { } second && Passes(second) ? second : first;
    }

    private static bool Passes(Attempt attempt) =>
        attempt.Evidence.Upper <= (attempt.Subject.Settings.MaxLipschitz ?? double.MaxValue);

    /// <summary>The window takes far longer, so it is of no help where the time or the size is the obstacle.</summary>
    private static bool MayPassAsWindow(Attempt attempt) =>
        !Passes(attempt)
        && (!attempt.Evidence.RulesOut(attempt.Subject.Settings.MaxLipschitz) || DisturbsFoldedState(attempt.Subject))
        && attempt.Evidence is { RanOutOfTime: false, Outcome.Overrun: null };

    /// <summary>A file that has folded its initial state into its first step can start from no other.</summary>
    private static bool DisturbsFoldedState(Subject subject) =>
        subject is { Model: { HasWrittenOutSteps: true, CarriesState: false, HasWrittenOutInitialState: false }, Problem.InitialState: InitialState.Perturbed };

    private TraceAnalysis? TracesOf(Subject subject) => subject.Recording is null ? null : new(subject, job);

    private Subject? OpenAsWindow(Subject subject)
    {
        try
        {
            return Subject.Open(job, subject.Settings with { PrefersWindow = true }, cancellation);
        }
        catch (GateException)
        {
            // The window is too large, and the recurrence's own result stands.
            return null;
        }
    }

    private Attempt? TryWindow(Subject subject)
    {
        try
        {
            return OpenAsWindow(subject) is { } window ? Gather(window, TracesOf(window)) : null;
        }
        catch (GateException refusal) when (refusal.Diagnostics[0].Id is Ids.NoFiniteBound or Ids.TooLarge)
        {
            return null;
        }
    }

    private Attempt Gather(Subject subject, TraceAnalysis? traces) =>
        new(subject, traces is null ? OverAllInputs(subject) : AroundRuns(subject, traces), traces);

    private Evidence OverAllInputs(Subject subject)
    {
        var settings = subject.Settings;
        bool mayCutShort = job.TakesShortcuts && settings.Certificate is null && settings.Tolerance >= Settings.Default.Tolerance;
        var evidence = Solve(job with { TakesShortcuts = mayCutShort });
        bool mayCostPass = evidence.Outcome.TookShortcut
            && !(evidence.Upper <= settings.MaxLipschitz)
            && evidence.Outcome.OptimumAtLeast <= settings.MaxLipschitz;
        if (!mayCostPass)
        {
            return evidence;
        }

        var thorough = Solve(job with { TakesShortcuts = false });
        if (thorough.RanOutOfTime && !(thorough.Upper < evidence.Upper))
        {
            return evidence with { RanOutOfTime = true, Outcome = evidence.Outcome with { Stop = StopReason.TimeLimit } };
        }

        return thorough;

        Evidence Solve(Job own) =>
            Cached(subject, own, () => Evidence.Gather(subject, own, Inquiry.OverAllInputs(subject, own, claim), cancellation));
    }

    private Evidence AroundRuns(Subject subject, TraceAnalysis traces)
    {
        if (subject.Settings.Radius is null)
        {
            throw traces.MissingRadius(cancellation);
        }

        var evidence = Cached(subject, job with { TakesShortcuts = true }, () =>
        {
            if (claim is null && traces.Refusal(cancellation) is { } refusal)
            {
                return new(refusal, Search: null);
            }

            return Evidence.Gather(subject, job, traces.Inquiry(claim), cancellation);
        });
        if (!traces.NeedsTightening(evidence))
        {
            return evidence;
        }

        return Cached(subject, job with { TakesShortcuts = false }, () => traces.Tighten(evidence, cancellation));
    }

    /// <summary>A certificate needs the proof itself, which the cache does not keep.</summary>
    private Evidence Cached(Subject subject, Job own, Func<Evidence> gather) =>
        cache is not null && subject.Settings.Certificate is null ? cache.GetOrGather(subject, own, gather) : gather();
}
