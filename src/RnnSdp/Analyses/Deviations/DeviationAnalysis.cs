using System.Collections.Immutable;
using RnnSdp.Analyses.Recorded;
using RnnSdp.Certificates;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Deviations;

/// <summary>Bounds the deviation of a device from a reference along recorded runs.</summary>
internal sealed class DeviationAnalysis(Job job, DeviationQuestion question) : RecordedAnalysis(job, question)
{
    public override DeviationQuestion Question { get; } = question;

    /// <summary>The search needs the reference's outputs and the worst disturbances, which the proof finds.</summary>
    protected override bool SearchFollowsProof => true;

    public override AnalysisResult Run(CertificateChecker? certificate, IResultCache? cache, CancellationToken cancellation)
    {
        var prover = new DeviationProver(Question, Job.Progress);
        DeviationResult result;
        if (certificate is not null)
        {
            result = GatherResult(prover, token => Check(certificate, prover, token), cancellation);
        }
        else
        {
            result = Cached(
                cache, Settings.Kind.Name, () => Solve(prover, cancellation), reader => DeviationCacheFormat.Read(reader, this));
        }

        result.RequireAttainableActivationError();
        return result;
    }

    /// <summary>A witness of the deviation is a run in ONNX Runtime already, so there is nothing to replay.</summary>
    protected override RuntimeResult Confirm(RuntimeChecks runtime, Witness witness, CancellationToken cancellation) =>
        new(Agreement.Agrees, "");

    private DeviationResult Solve(DeviationProver prover, CancellationToken cancellation)
    {
        if (TooWide() is { } tooWide)
        {
            return new(this, new(tooWide, Search: null));
        }

        // The estimate is that of the gain's quick pass, and the deviation takes no less. Where that pass lacks the memory, the
        // prover finds the same and says so.
        bool hasEstimate = Runs.RunsOfOneShape().All(alike => Runs.TakesQuickPass(Runs.Runs[alike[0]]));
        if (hasEstimate && Refusal(cancellation) is { Overrun: { } overrun })
        {
            return new(this, new(new(StopReason.TimeLimit, null) { Overrun = overrun }, Search: null));
        }

        return GatherResult(prover, token => ProveInTime(prover, token), cancellation);
    }

    /// <summary>The outcome if a layer of the model is beyond the quick pass; null if none is.</summary>
    private DeviationOutcome? TooWide()
    {
        int width = Runs.RunsOfOneShape().Max(alike => Runs.WidestLayerOf(Runs.Runs[alike[0]]));
        if (width <= RunSet.MaxWidth)
        {
            return null;
        }

        return new(StopReason.TooLarge, null) { Detail = $"One layer has {width} results, and the limit is {RunSet.MaxWidth}." };
    }

    private DeviationResult GatherResult(
        DeviationProver prover, Func<CancellationToken, DeviationOutcome> prove, CancellationToken cancellation)
    {
        IReadOnlyList<SaturatedQuantizer>? saturated = null;
        var evidence = Gather(prove, token => FindWitness(prover.WitnessRuns, token), CrossCheckAndSurvey, cancellation);
        evidence = evidence with
        {
            Outcome = evidence.Outcome with { Saturated = saturated ?? [] },
            RanOutOfTime = evidence.RanOutOfTime || saturated is null,
        };
        return new(this, evidence);

        RuntimeResult? CrossCheckAndSurvey(RuntimeChecks runtime, CancellationToken token)
        {
            var agreement = CrossCheck(runtime, token);
            saturated = FindSaturated(token);
            return agreement;
        }
    }

    private DeviationOutcome ProveInTime(DeviationProver prover, CancellationToken cancellation)
    {
        using var time = new Deadline(Job.TimeLeft, cancellation).StartTimer();
        try
        {
            return Prove(prover, Screening.Proven(time.Token), time.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            var phase = prover.Progress ?? Screening.Progress;
            return new(StopReason.TimeLimit, null) { Overrun = WithRunsThatFit(phase.Overrun(Job.Deadline.Limit)) };
        }
    }

    private DeviationOutcome Prove(DeviationProver prover, int[] runs, CancellationToken cancellation) =>
        prover.Prove(runs, cancellation) with { GainOfUnproven = Screening.HighestOutside(runs, cancellation) };

    /// <summary>The checkers' own bound for the runs that a certificate names.</summary>
    /// <exception cref="GateException">They find none, or not the one that the file states.</exception>
    private DeviationOutcome Check(CertificateChecker certificate, DeviationProver prover, CancellationToken cancellation)
    {
        int[] runs = certificate.ReadProof(DeviationProofJson.Read);
        RequireRunsToProve(certificate, runs, cancellation);

        var outcome = TooWide() ?? Prove(prover, [.. runs.Order()], cancellation);
        if (outcome.End is { } end)
        {
            throw certificate.DoesNotHold($"its proof ends at {Question.Recording.Places[end.Run].DescribeRow(end.Row)}");
        }

        if (outcome.Bound is null)
        {
            throw certificate.DoesNotHold("the model is too large to check");
        }

        certificate.RequireStatedBound(outcome.Bound, StatedBoundTolerance, evidence: "the checker proves");
        return outcome;
    }

    /// <summary>Searches those runs for which the model was read as for the one with the highest bound.</summary>
    private DeviationWitnesses FindWitness(IReadOnlyList<WitnessRun> runs, CancellationToken cancellation)
    {
        if (runs.Count == 0)
        {
            return new(Best: null, BestTarget: 0, ImmutableDictionary<int, ImmutableArray<double>>.Empty, Failure: null);
        }

        var places = Question.Recording.Places;
        var model = places[runs[0].RunNumber].Model;
        WitnessRun[] alike = [.. runs.Where(run => ReferenceEquals(places[run.RunNumber].Model, model))];
        var found = new DeviationWitnessSearch(model, alike).Find(Question.Radius.Below, Job.TimeLeft, cancellation);
        var witness = found.Best is null ? null : new RowWitness(found.Best, found.BestTarget);
        return new(witness, found.BestTarget, found.Seen, found.Failure);
    }

    /// <summary>The quantizers that clip along the runs that are proven, the worst first. Null if the time ran out.</summary>
    private SaturatedQuantizer[]? FindSaturated(CancellationToken cancellation)
    {
        if (!Question.Model.HasQuantizedSignals)
        {
            return [];
        }

        // A certificate is always checked to its end.
        var timeLeft = Job.ChecksCertificate ? Timeout.InfiniteTimeSpan : Job.TimeLeft;
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        try
        {
            IEqualityComparer<TraceProblem> byReference = ReferenceEqualityComparer.Instance;
            var readings = Screening.Proven(time.Token).GroupBy(number => Runs.Runs[number].Problem, byReference);
            var found = readings.SelectMany(alike => FindSaturated([.. alike], time.Token));
            return [.. found.OrderByDescending(quantizer => quantizer.Excess).DistinctBy(quantizer => quantizer.Node)];
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return null;
        }
    }

    /// <summary>The same for some runs that share one reading of the model.</summary>
    private IEnumerable<SaturatedQuantizer> FindSaturated(int[] numbers, CancellationToken cancellation)
    {
        var device = Question.Recording.Places[numbers[0]].Model.Device!;
        foreach (var quantizer in QuantizerSaturation.Find(device, numbers.Select(number => Runs.Runs[number]), cancellation))
        {
            // The search counts only the runs that it was given.
            yield return quantizer with { First = new RunStep(numbers[quantizer.First.Run], quantizer.First.Step) };
        }
    }
}
