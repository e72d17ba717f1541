using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>
/// The work on one question: it proves an upper bound or checks a certificate's, seeks a witness, and cross-checks the model in
/// ONNX Runtime. Each <see cref="QuestionKind"/> has a subclass, with a question and a result of its own.
/// </summary>
internal abstract class Analysis(Job job)
{
    public Job Job => job;

    public abstract Question Question { get; }

    /// <summary>Whether the search for a witness starts from what the proof has found, and so cannot run beside it.</summary>
    protected virtual bool SearchFollowsProof => false;

    /// <summary>Finds both bounds.</summary>
    /// <param name="certificate">Holds the proof, if the job checks one. Otherwise the solver finds it.</param>
    /// <param name="cache">Keeps results, if the caller has a cache.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">The question cannot be answered, or the certificate does not hold.</exception>
    public abstract AnalysisResult Run(CertificateChecker? certificate, IResultCache? cache, CancellationToken cancellation);

    /// <summary>
    /// Whether a quick look shows that the network has an infinite slope where the question needs a finite one. Such a point is
    /// called a pole here, as where a quotient divides by zero.
    /// </summary>
    public virtual bool MeetsPole(CancellationToken cancellation) => false;

    /// <summary>What ONNX Runtime makes of a witness.</summary>
    protected virtual RuntimeResult? Confirm(RuntimeChecks runtime, Witness witness, CancellationToken cancellation) =>
        runtime.Confirm(witness, cancellation);

    /// <summary>Runs the proof, and beside it the cross-check and the search for a witness.</summary>
    /// <param name="prove">Gives the upper bound.</param>
    /// <param name="findWitness">Gives the lower bound.</param>
    /// <param name="crossCheck">Calls <see cref="RuntimeChecks.CrossCheck"/>, and may do other short work on that thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    protected Evidence<TOutcome, TSearch> Gather<TOutcome, TSearch>(
        Func<CancellationToken, TOutcome> prove,
        Func<CancellationToken, TSearch> findWitness,
        Func<RuntimeChecks, CancellationToken, RuntimeResult?> crossCheck,
        CancellationToken cancellation)
        where TOutcome : Outcome
        where TSearch : WitnessResult
    {
        using var runtime = new RuntimeChecks(Question);
        using var work = new ConcurrentWork(cancellation);

        // Each piece of work sets its own variables, and nothing reads another's before all have finished.
        TOutcome? outcome = null;
        TSearch? search = null;
        RuntimeResult? crossCheckResult = null;
        RuntimeResult? replay = null;
        bool searchRanOutOfTime = false;

        work.Start(CrossCheck);
        bool searchesBesideProof = job.SeeksWitness && !SearchFollowsProof;
        if (searchesBesideProof)
        {
            work.Start(Search);
        }

        work.Run(Prove);

        // A job that seeks no witness still needs one for a bound over the threshold, to tell Refuted from Undecided.
        bool exceedsThreshold = outcome?.Bound is { } bound && AnalysisResult.Outward(bound.Upper) > job.Settings.Threshold;
        bool needsWitness = job.SeeksWitness || exceedsThreshold;
        if (needsWitness && !searchesBesideProof && outcome is not null)
        {
            work.Run(Search);
        }

        // This throws if any piece has failed, so the outcome is set after it.
        work.Finish();
        return new(outcome!, search)
        {
            CrossCheck = crossCheckResult,
            Replay = replay,
            RanOutOfTime = searchRanOutOfTime || outcome!.Stop == StopReason.TimeLimit,
        };

        void Prove(CancellationToken token) => outcome = prove(token);

        void CrossCheck(CancellationToken token) => crossCheckResult = crossCheck(runtime, token);

        void Search(CancellationToken token)
        {
            search = findWitness(token);
            searchRanOutOfTime = job.Deadline.HasPassed;
            if (search.Best is { } witness)
            {
                replay = Confirm(runtime, witness, token);
            }
        }
    }

    /// <summary>The result that the cache has for this question, or else a new one, which the cache then keeps.</summary>
    /// <param name="cache">The cache, if there is one.</param>
    /// <param name="variant">What the result depends on besides the files, the assumptions and the tolerance.</param>
    /// <param name="compute">Makes the result.</param>
    /// <param name="read">Reads what <see cref="AnalysisResult.WriteToCache"/> has written.</param>
    protected TResult Cached<TResult>(
        IResultCache? cache, string variant, Func<TResult> compute, Func<BinaryReader, TResult> read)
        where TResult : AnalysisResult
    {
        // A certificate needs the proof itself, which the cache does not keep.
        var settings = Question.Settings;
        if (cache is null || settings.Certificate is not null)
        {
            return compute();
        }

        string?[] key =
        [
            Question.Model.Identity.Hash,
            Question.ReferenceHash,
            Question.TraceHash,
            variant,
            settings.PrefersWindow.ToString(),
            settings.Text(Setting.Tolerance),
            .. settings.Kind.Assumptions.Select(settings.Text),
        ];
        if (cache.Find(key) is { } stored)
        {
            using var reader = new BinaryReader(new MemoryStream(stored));
            return read(reader);
        }

        var result = compute();
        if (result.IsFinal)
        {
            using var content = new MemoryStream();
            using var writer = new BinaryWriter(content);
            result.WriteToCache(writer);
            cache.Store(key, content.ToArray());
        }

        return result;
    }
}
