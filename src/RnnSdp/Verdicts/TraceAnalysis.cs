using RnnSdp.Certificates;
using RnnSdp.Core;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The work on a subject with recorded runs. Its parts share one screening of those runs.</summary>
internal sealed class TraceAnalysis
{
    private readonly Subject subject;
    private readonly Job job;
    private readonly RunSet set;
    private readonly Screening screening;
    private Feasibility? feasibility;

    public TraceAnalysis(Subject subject, Job job)
    {
        this.subject = subject;
        this.job = job;
        set = subject.Recording!.Set;
        screening = RunWitnessSearch.ScreeningOf(set, subject.Settings.ProvenRuns, job.Progress);
    }

    private TimeSpan TimeLimit => TimeSpan.FromSeconds(Math.Min(subject.Settings.TimeLimit, Job.LongestTime));

    /// <summary>The outcome if counts alone show that there will be no bound; null if the work is worth beginning.</summary>
    public Outcome? Refusal(CancellationToken cancellation)
    {
        feasibility ??= job.WithinTimeLimit(
            subject.Name, "the model was prepared", token => new Feasibility(set, screening.ProvenCount, token), cancellation);
        return feasibility.Refusal(TimeLimit);
    }

    /// <summary>Whether a recorded run passes through a point at which the network has no finite slope.</summary>
    public bool MeetsPole(CancellationToken cancellation) =>
        Refusal(cancellation) is null
        && double.IsInfinity(job.WithinTimeLimit(subject.Name, "its runs were screened", screening.Highest, cancellation));

    /// <summary>How the two bounds are found, with a certificate or without.</summary>
    public Inquiry Inquiry(CertificateChecker? claim)
    {
        var search = new RunWitnessSearch(set, screening);
        return new(
            token => claim?.Verify(subject, screening, token) ?? WithRunsThatFit(Prover().Prove(job.TimeLeft, token)),
            token => search.Find(subject.Settings.Radius!.Value, job.TimeLeft, token));
    }

    /// <summary>
    /// Whether more of the tight pass is worth its time: to bring the bound down to the threshold or, without one, to make
    /// a loose bound of use.
    /// </summary>
    public bool NeedsTightening(Evidence evidence)
    {
        if (evidence is not { Outcome.TookShortcut: true, RanOutOfTime: false })
        {
            return false;
        }

        return subject.Settings.MaxLipschitz is { } threshold
            ? evidence.Upper > threshold && !evidence.RulesOut(threshold)
            : evidence.Upper > TraceProver.Loose * evidence.Search?.TinyGain;
    }

    /// <summary>The same evidence, after that work.</summary>
    public Evidence Tighten(Evidence evidence, CancellationToken cancellation)
    {
        // The bound that is compared with a threshold lies one step above the proven one.
        var outcome = subject.Settings.MaxLipschitz is { } threshold
            ? Prover().Tighten(evidence.Outcome, Math.BitDecrement(threshold), job.TimeLeft, cancellation)
            : Prover().TightenLoose(evidence.Outcome, job.TimeLeft, cancellation);
        return evidence with { Outcome = outcome, RanOutOfTime = outcome.Stop == StopReason.TimeLimit };
    }

    /// <summary>Seeks a radius that works, beginning with the run that stood in the way.</summary>
    /// <param name="outcome">What the given radius led to; null if none was given.</param>
    /// <param name="cancellation">Stops the work.</param>
    public RadiusAdvice AdviseRadius(Outcome? outcome, CancellationToken cancellation)
    {
        using var time = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        time.CancelAfter(job.TimeLeft);
        try
        {
            double smallSignal = screening.Highest(time.Token);
            double limit = RadiusAdvice.LimitFor(smallSignal, subject.Settings.MaxLipschitz);
            int[] runs = screening.Proven(time.Token);
            double[][] gains = screening.Gains(time.Token);
            int suspect = (outcome?.Breakdown ?? outcome?.WorstRunStep)?.Run ?? runs.MaxBy(run => gains[run].Max());
            double fails = subject.Settings.Radius?.Value ?? double.PositiveInfinity;
            var search = new RadiusSearch(set, runs, limit, job.Progress, time.Token);
            return new(smallSignal, limit, double.IsFinite(smallSignal) ? search.Largest(suspect, fails) : null);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return RadiusAdvice.OutOfTime;
        }
    }

    /// <summary>The error for a subject without a radius. It suggests one, unless there can be no bound at any radius.</summary>
    public GateException MissingRadius(CancellationToken cancellation)
    {
        string advice = Refusal(cancellation) switch
        {
            null => AdviseRadius(null, cancellation).Describe(job),
            { Overrun: { } overrun } => $"To find one takes too long. {new TimeAdvice(subject, job, overrun).Remedy()}",
            var tooLarge => $"But no radius will do. {tooLarge.Detail}",
        };
        return new(
            Ids.RadiusMissing, $"{subject.Name} has Traces, and so needs a Radius: the largest disturbance to cover. {advice}");
    }

    private TraceProver Prover() => new(set, screening, subject.Settings.Radius!.Above, TimeLimit)
    {
        KeepsProofs = subject.Settings.Certificate is not null,
        Progress = job.Progress,
    };

    /// <summary>Where the time ran out, the pace that was seen corrects the estimate.</summary>
    private Outcome WithRunsThatFit(Outcome outcome)
    {
        if (outcome is not { Bound: null, Overrun: { } overrun } || feasibility is null)
        {
            return outcome;
        }

        double needed = Math.Max(overrun.SecondsNeeded, feasibility.Seconds);
        bool hasScreened = overrun.Phase != PhaseProgress.Screening;
        int runs = hasScreened ? feasibility.RunsThatFit(TimeLimit, slowdown: needed / feasibility.Seconds) : 0;
        return outcome with { Overrun = overrun with { SecondsNeeded = needed, RunsThatFit = runs } };
    }
}
