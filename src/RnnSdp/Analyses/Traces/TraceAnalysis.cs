using RnnSdp.Analyses.Recorded;
using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Solver;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Traces;

/// <summary>
/// Bounds the gain around recorded runs. The proof, the search for a witness and the advice on a radius share one screening,
/// which measures the small-signal gain of every run.
/// </summary>
internal sealed class TraceAnalysis(Job job, TraceQuestion question) : RecordedAnalysis(job, question)
{
    public override TraceQuestion Question { get; } = question;

    /// <summary>Proves a first bound without regard to the threshold, and tightens it only if that is worth the time.</summary>
    public override AnalysisResult Run(CertificateChecker? certificate, IResultCache? cache, CancellationToken cancellation)
    {
        // The proof, the check and the search for a witness all start below, and rely on this test for their radius.
        if (Settings.Radius is null)
        {
            throw MissingRadius(cancellation);
        }

        if (certificate is not null)
        {
            return GatherResult(token => Check(certificate, token), cancellation);
        }

        // The time limit and the threshold decide which runs get the tight pass, so they belong to the cache's key.
        string timeLimit = $"within {Settings.Text(Setting.TimeLimit)}";
        var first = Cached(cache, timeLimit, () => FirstResult(cancellation), ReadFromCache);
        if (!NeedsTightening(first))
        {
            return first;
        }

        string tightened = $"{timeLimit}, tightened to {Settings.Text(Setting.MaxLipschitz)}";
        return Cached(cache, tightened, () => Tighten(first, cancellation), ReadFromCache);
    }

    /// <summary>Whether a recorded run passes through a point at which the network has no finite slope.</summary>
    public override bool MeetsPole(CancellationToken cancellation)
    {
        // Work that is refused for its size or its time is not screened either. Run reports the refusal.
        if (Refusal(cancellation) is not null)
        {
            return false;
        }

        return double.IsInfinity(Job.WithinTimeLimit("its runs were screened", Screening.Highest, cancellation));
    }

    /// <summary>Seeks a radius that works, beginning with the run that stood in the way.</summary>
    /// <param name="outcome">What the given radius led to; null if none was given.</param>
    /// <param name="cancellation">Stops the work.</param>
    public RadiusAdvice AdviseRadius(TraceOutcome? outcome, CancellationToken cancellation)
    {
        using var timer = new Deadline(Job.TimeLeft, cancellation).StartTimer();
        RadiusAdvice? withoutRadius = null;
        RadiusSearch? search = null;
        try
        {
            withoutRadius = RadiusAdvice.For(Screening.Highest(timer.Token), Settings.MaxLipschitz);
            if (!double.IsFinite(withoutRadius.SmallSignalGain))
            {
                return withoutRadius;
            }

            int[] proven = Screening.Proven(timer.Token);
            double[][] gains = Screening.Gains(timer.Token);
            var worst = outcome?.Breakdown ?? outcome?.WorstRunStep;
            int suspect = worst?.Run ?? proven.MaxBy(run => gains[run].Max());
            double failingRadius = Settings.Radius?.Value ?? double.PositiveInfinity;
            search = new RadiusSearch(Runs, proven, withoutRadius.Limit, Job.Progress, timer.Token);
            return withoutRadius with { Radius = search.Largest(suspect, failingRadius) };
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // The time ran out. If there is a search, withoutRadius was set before it.
            return search?.BestSoFar is { } radius ? withoutRadius! with { Radius = radius } : RadiusAdvice.OutOfTime;
        }
    }

    private TraceResult ReadFromCache(BinaryReader reader) => TraceCacheFormat.Read(reader, this);

    private TraceResult FirstResult(CancellationToken cancellation)
    {
        if (Refusal(cancellation) is { } refusal)
        {
            return new(this, new(refusal, Search: null));
        }

        return GatherResult(token => WithRunsThatFit(NewProver().Prove(Job.TimeLeft, token)), cancellation);
    }

    private TraceResult GatherResult(Func<CancellationToken, TraceOutcome> prove, CancellationToken cancellation) =>
        new(this, Gather(prove, FindWitness, CrossCheck, cancellation));

    private TraceWitnesses FindWitness(CancellationToken cancellation) =>
        new RunWitnessSearch(Runs, Screening).Find(Settings.Radius!.Value, Job.TimeLeft, cancellation);

    /// <summary>
    /// The prover gets a double that is no less than the decimal radius, so that the proof covers all of that radius.
    /// </summary>
    private TraceProver NewProver() => new(Runs, Screening, Settings.Radius!.Above, Job.Deadline.Limit)
    {
        KeepsProofs = Settings.Certificate is not null,
        Progress = Job.Progress,
    };

    /// <summary>
    /// The checker's own bound from a certificate's proofs. If only some runs have one, they must be the most sensitive.
    /// </summary>
    /// <exception cref="GateException">A proof does not hold, or they do not give the bound that the file states.</exception>
    private TraceOutcome Check(CertificateChecker certificate, CancellationToken cancellation)
    {
        var proofs = certificate.ReadProof(TraceProofJson.Read);
        RequireRunsToProve(certificate, [.. proofs.Keys], cancellation);

        var outcome = Runs.Check(proofs, Settings.Radius!.Above, cancellation);
        if (outcome.Breakdown is { } end)
        {
            throw certificate.DoesNotHold($"its proof ends at {Question.Recording.Describe(end)}");
        }

        if (outcome.Bound is null)
        {
            throw certificate.DoesNotHold(OtherRuns);
        }

        certificate.RequireStatedBound(outcome.Bound, StatedBoundTolerance);
        return outcome with { GainOfUnproven = Screening.HighestOutside(proofs.Keys, cancellation) };
    }

    /// <summary>
    /// Whether more of the tight pass may bring the bound down to the threshold or, without one, make it of use.
    /// </summary>
    private bool NeedsTightening(TraceResult result)
    {
        if (!result.Outcome.TookShortcut || result.RanOutOfTime)
        {
            return false;
        }

        if (Settings.MaxLipschitz is { } threshold)
        {
            return result.Upper > threshold && !result.RulesOut(threshold);
        }

        return result.Upper > TraceProver.Loose * result.Search?.SmallSignalGain;
    }

    private TraceResult Tighten(TraceResult result, CancellationToken cancellation)
    {
        if (Settings.MaxLipschitz is not { } threshold)
        {
            return result.With(NewProver().TightenLoose(result.Outcome, Job.TimeLeft, cancellation));
        }

        // The bound that is compared with a threshold is the next double above the proven one.
        double goal = Math.BitDecrement(threshold);
        return result.With(NewProver().Tighten(result.Outcome, goal, Job.TimeLeft, cancellation));
    }

    /// <summary>The error for a question without a radius. It suggests one, unless there can be no bound at any radius.</summary>
    private GateException MissingRadius(CancellationToken cancellation)
    {
        string advice = Refusal(cancellation) switch
        {
            null => AdviseRadius(outcome: null, cancellation).Describe(Job),
            { Overrun: { } overrun } => $"To find one takes too long. {new TimeAdvice(Question, Job, overrun).Remedy()}",
            var tooLarge => $"But no radius will do. {tooLarge.Detail}",
        };
        return new(
            Ids.RadiusMissing, $"{Question.Name} has Traces, and so needs a Radius: the largest disturbance to cover. {advice}");
    }

    /// <summary>If the time ran out without a bound, corrects the estimates in the outcome by the pace that was seen.</summary>
    private TraceOutcome WithRunsThatFit(TraceOutcome outcome)
    {
        if (outcome.Bound is not null || outcome.Overrun is not { } overrun)
        {
            return outcome;
        }

        return outcome with { Overrun = WithRunsThatFit(overrun) };
    }
}
