using System.Collections.Immutable;
using RnnSdp.Core;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses.Deviations;

/// <summary>
/// Finds a lower bound on the deviation, by running the file in ONNX Runtime on disturbed copies of the recorded runs. It begins
/// with the runs whose bound is highest. The work is limited by counts and not by the clock, so the result repeats unless the
/// time runs out.
/// </summary>
/// <param name="model">The model that ships. It must come from a file.</param>
/// <param name="runs">Runs of that model's network.</param>
internal sealed class DeviationWitnessSearch(OnnxModel model, IReadOnlyList<WitnessRun> runs)
{
    /// <summary>
    /// No trial begins after this much work, in units of <see cref="DeviceRunner.Work"/>. It takes a few tenths of a second.
    /// </summary>
    private const double MostWork = 5e8;

    /// <summary>Searches for the disturbance within the radius under which the file lies farthest from the reference.</summary>
    /// <param name="radius">The largest disturbance.</param>
    /// <param name="timeLeft">After this time, the search returns the best that it has found.</param>
    /// <param name="cancellation">Ends the search with an exception.</param>
    public DeviationWitnesses Find(double radius, TimeSpan timeLeft, CancellationToken cancellation)
    {
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        using var device = new DeviceRunner(model);
        var findings = new Findings(device, radius);
        try
        {
            List<WitnessRun> ranked = [.. runs.OrderByDescending(run => run.Upper)];
            TryManyRuns(ranked, findings, time.Token);
            TryManyDisturbances(ranked, findings, time.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // What was found in time still holds.
        }

        return findings.ToResult();
    }

    /// <summary>
    /// The first round gives each run its most promising candidate, until half of the work is done. So the first run is tried
    /// however long it is.
    /// </summary>
    private void TryManyRuns(List<WitnessRun> ranked, Findings findings, CancellationToken cancellation)
    {
        foreach (var run in ranked)
        {
            if (findings.Work >= MostWork / 2 || findings.IsFinished)
            {
                return;
            }

            if (CandidatesOf(run, findings).FirstOrDefault() is { } candidate)
            {
                findings.Try(run, candidate, cancellation);
            }
        }
    }

    /// <summary>The second round gives the other candidates to those runs whose bound leaves room for a better witness.</summary>
    private void TryManyDisturbances(List<WitnessRun> ranked, Findings findings, CancellationToken cancellation)
    {
        foreach (var run in ranked.TakeWhile(run => run.Upper >= findings.Deviation))
        {
            foreach (var candidate in CandidatesOf(run, findings).Skip(findings.WasTried(run) ? 1 : 0))
            {
                if (findings.Work >= MostWork || findings.IsFinished)
                {
                    return;
                }

                findings.Try(run, candidate, cancellation);
            }
        }
    }

    private IEnumerable<DeviationCandidate> CandidatesOf(WitnessRun run, Findings findings) =>
        new DeviationWitnessCandidates(run, model.Inputs, findings.Device, findings.Radius).All(findings.WorstStepOf(run));

    /// <summary>What the trials of one search have shown so far.</summary>
    private sealed class Findings(DeviceRunner device, double radius)
    {
        private readonly Dictionary<int, double[]> seen = [];
        private (DeviationWitnessTrial Trial, WitnessRun Run, int Target)? best;

        public DeviceRunner Device => device;

        public double Radius => radius;

        public double Work { get; private set; }

        /// <summary>The largest deviation of all trials.</summary>
        public double Deviation { get; private set; }

        /// <summary>Whether more trials can show nothing more.</summary>
        public bool IsFinished => device.Failure is not null || double.IsInfinity(Deviation);

        /// <summary>Runs the file on a candidate, and measures its deviation at every target.</summary>
        public void Try(WitnessRun run, DeviationCandidate candidate, CancellationToken cancellation)
        {
            cancellation.ThrowIfCancellationRequested();
            Work += device.Work(candidate.LastStep + 1);
            if (IsFinished || DeviationWitnessTrial.Make(run, candidate, radius, device, cancellation) is not { } trial)
            {
                return;
            }

            if (!seen.TryGetValue(run.RunNumber, out double[]? largest))
            {
                largest = new double[run.Targets.Count];
                seen.Add(run.RunNumber, largest);
            }

            for (int target = 0; target < largest.Length; target++)
            {
                double deviation = trial.DeviationAt(run.Targets[target]);
                largest[target] = Math.Max(largest[target], deviation);
                if (deviation > Deviation)
                {
                    Deviation = deviation;
                    best = (trial, run, target);
                }
            }
        }

        public bool WasTried(WitnessRun run) => seen.ContainsKey(run.RunNumber);

        /// <summary>The step of a run at which the largest deviation was seen; null if the run was not tried.</summary>
        public int? WorstStepOf(WitnessRun run)
        {
            if (!seen.TryGetValue(run.RunNumber, out double[]? largest))
            {
                return null;
            }

            return run.Targets[Array.IndexOf(largest, largest.Max())].Step;
        }

        public DeviationWitnesses ToResult()
        {
            var curves = seen.ToDictionary(entry => entry.Key, entry => entry.Value.ToImmutableArray());
            if (best is not (var trial, var run, var target))
            {
                return new(Best: null, BestTarget: 0, curves, device.Failure);
            }

            return new(trial.ToWitness(run.Targets[target]), target, curves, device.Failure);
        }
    }
}
