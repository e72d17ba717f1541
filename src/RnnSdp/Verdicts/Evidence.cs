using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>All that is costly to find out about a subject. A threshold can only make the bound tighter.</summary>
/// <param name="Outcome">The upper bound.</param>
/// <param name="Search">The lower bound; null if none was sought.</param>
internal sealed record Evidence(Outcome Outcome, WitnessResult? Search)
{
    /// <summary>No threshold is this high, in any unit.</summary>
    public const double Absurd = 1e9;

    /// <summary>What ONNX Runtime made of seeded inputs; null for a network that has no file.</summary>
    public RuntimeResult? CrossCheck { get; init; }

    /// <summary>What ONNX Runtime made of the witness's runs; null if it was not asked.</summary>
    public RuntimeResult? Replay { get; init; }

    public bool StateMayLeaveRange { get; init; }

    /// <summary>A node that may leave its domain within the ranges, without harm to the bound.</summary>
    public string? UndefinedNode { get; init; }

    /// <summary>Whether the time limit may have cut the solver or the search short.</summary>
    public bool RanOutOfTime { get; init; }

    /// <summary>
    /// A step above the proven bound. Every decimal that reads as this double, be it a threshold or a figure in JSON, is
    /// then above the proven bound too.
    /// </summary>
    public double? Upper => Outcome.Bound is { } bound ? Outward(bound.Upper) : null;

    /// <summary>A step below the witness's gain, for the same reason. A network whose output never moves has 0.</summary>
    public double? Lower => Search is null ? null : Math.Max(0, Math.BitDecrement(Search.Best?.Gain ?? 0));

    /// <summary>Whether a node may jump, or has no bounded slope over the ranges in force.</summary>
    public bool IsNotLipschitz => Outcome is { Obstacle: StairActivation } or { Obstacle: not null, Breakdown: null };

    /// <summary>The proven bounds over the steps: those of the whole problem, or else those of shorter horizons.</summary>
    public IReadOnlyList<StepBound> Steps => Outcome.Bound?.Steps ?? Outcome.Growth;

    public static double Outward(double upper) => upper == 0 ? 0 : Math.BitIncrement(upper);

    /// <summary>Whether a witness or the small-signal gain shows that no bound can meet a threshold.</summary>
    public bool RulesOut(double? threshold) => Lower > threshold || Search?.TinyGain > threshold;

    /// <summary>Whether there is no bound, or one that has run away from what the network is seen to do.</summary>
    public bool IsOfNoUse(Subject subject) =>
        !(Upper < Absurd) || (Lower > 0 && Upper > Lower * (subject.Model.Network.NeedsRanges ? 10 : 100));

    /// <summary>Runs the proof, and beside it the cross-check and the witness search.</summary>
    /// <exception cref="GateException">
    /// ONNX Runtime disagrees with the network, so that no bound would be about the file.
    /// </exception>
    public static Evidence Gather(Subject subject, Job job, Inquiry inquiry, CancellationToken cancellation)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var runtime = new RuntimeChecks(subject);
        var token = stop.Token;
        Exception? failure = null;
        Outcome? outcome = null;
        WitnessResult? search = null;
        RuntimeResult? crossCheck = null, replay = null;
        bool mayLeave = false, isSearchCut = false;
        string? undefined = null;

        // The first failure stops the rest, and is the one that is reported.
        void Guard(Action work)
        {
            try
            {
                work();
            }
            catch (Exception e)
            {
                Interlocked.CompareExchange(ref failure, e, null);
                stop.Cancel();
            }
        }

        Thread Start(Action work)
        {
            var thread = new Thread(() => Guard(work)) { IsBackground = true };
            thread.Start();
            return thread;
        }

        void Search()
        {
            search = inquiry.Seek(token);
            isSearchCut = job.TimeLeft == TimeSpan.Zero;
            replay = search.Best is { } best ? runtime.Confirm(best, token) : null;
        }

        var checking = Start(() =>
        {
            crossCheck = job.WithinTimeLimit(subject.Name, "it was cross-checked in ONNX Runtime", runtime.CrossCheck, token);
            mayLeave = subject is { Model.CarriesState: true, UsesStateRange: true, Problem.Horizon: not null }
                && !InvariantBoxes.StaysInRange(subject.Problem);
            undefined = subject.Recording is null ? UnboundedSlopeSearch.FirstUndefined(subject.Problem, token)?.Node : null;
        });
        var searching = job.SeeksWitness ? Start(Search) : null;
        Guard(() => outcome = inquiry.Prove(token));
        if (!job.SeeksWitness && outcome?.Bound is { } bound && Outward(bound.Upper) > subject.Settings.MaxLipschitz)
        {
            Guard(Search);
        }

        searching?.Join();
        checking.Join();
        if (failure is not null)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(failure);
        }

        return new(outcome!, search)
        {
            CrossCheck = crossCheck,
            Replay = replay,
            StateMayLeaveRange = mayLeave,
            UndefinedNode = undefined,
            RanOutOfTime = isSearchCut || outcome!.Stop == StopReason.TimeLimit,
        };
    }
}
