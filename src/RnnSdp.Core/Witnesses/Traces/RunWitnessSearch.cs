using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Solver;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>
/// Finds a lower bound around recorded runs. It takes the steps with the highest small-signal gains, and disturbs them as far
/// as the radius allows. Counts bound its work, so the result is the same on every run unless the time runs out.
/// </summary>
/// <param name="set">All runs.</param>
/// <param name="screening">Gives the small-signal gains, and the runs that the bound is about.</param>
internal sealed class RunWitnessSearch(RunSet set, Screening screening)
{
    /// <summary>The work of all climbs together, where each weight counts 1 in each step.</summary>
    private const double Work = 8e8;

    /// <summary>Where the file is read anew for each length of a window, only this many of the readings are searched.</summary>
    private const int MostNetworks = 3;

    /// <summary>Each batch climbs from four steps, with both signs.</summary>
    private const int EndsPerBatch = LanePair.Pairs / 2;

    private const int MostBatches = 8;

    /// <summary>The screening that suits the gain of the runs.</summary>
    /// <param name="set">All runs.</param>
    /// <param name="mostProven">How many of the most sensitive runs are proven; null for all.</param>
    /// <param name="report">Is told of the progress.</param>
    public static Screening ScreeningOf(RunSet set, int? mostProven, Action<SolverProgress>? report)
    {
        bool isSequence = set.RunsOfOneShape().Any(alike => set.Runs[alike[0]].Problem.Gain == Gain.Sequence);
        return new(set, mostProven, Measure, report);

        double[][] Measure(PhaseProgress progress, CancellationToken cancellation) =>
            isSequence ? SequenceGains.Of(set, progress, cancellation) : SmallSignalGains.Of(set, progress, cancellation);
    }

    /// <param name="radius">The largest disturbance.</param>
    /// <param name="timeLeft">After this time, the search settles for what it has.</param>
    /// <param name="cancellation">Ends the search with an exception.</param>
    public TraceWitnesses Find(double radius, TimeSpan timeLeft, CancellationToken cancellation)
    {
        using var time = new Deadline(timeLeft, cancellation).StartTimer();
        List<(RunStep At, double Gain)> measured = [];
        double? smallSignalGain = null;
        TraceWitness? best = null;
        try
        {
            measured = Measured(time.Token);
            smallSignalGain = screening.Highest(time.Token);
            var ranked = measured.OrderByDescending(step => step.Gain).Select(step => step.At);
            var networks = ranked.GroupBy(at => set.Runs[at.Run].Problem.Network).Take(MostNetworks).ToList();
            foreach (var ends in networks)
            {
                var witness = Search([.. ends.Take(EndsPerBatch * MostBatches)], radius, Work / networks.Count, time.Token);
                if (witness?.Gain > (best?.Gain ?? 0))
                {
                    best = witness;
                }
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            // What was found in time still holds.
        }

        // At the witness's own step, the curve shows what it attains.
        var along = measured.ConvertAll(step => step.At == best?.End ? (step.At, best.Gain) : step);
        return new(best, along, smallSignalGain);
    }

    /// <summary>Four ends at a time, each with both signs. The most sensitive also gets four starts of its own.</summary>
    private static List<(Offset Offset, int Rung)> Climb(
        RunSurvey survey, RunStep[] ranked, double radius, double work, Deadline deadline)
    {
        bool isSequence = survey.Problem.Gain == Gain.Sequence;
        int memory = Math.Min(survey.LongestWindow, (isSequence ? 4 : 2) * survey.Memory), turns = isSequence ? 40 : 12;
        int batches = (int)Math.Clamp(work / (2.0 * turns * memory * survey.Lanes.StepCost), 1, MostBatches);
        var found = new List<(Offset Offset, int Rung)>();
        foreach (RunStep[] four in ranked.Chunk(EndsPerBatch).Take(batches).Concat(batches > 1 ? [[ranked[0]]] : []))
        {
            RunStep[] ends = [.. Enumerable.Range(0, LanePair.Pairs).Select(lane => four[lane / 2 % four.Length])];
            var ascent = survey.Begin(ends, memory);
            ascent.Climb(survey.Tiny, turns, deadline);
            ascent.FlipEveryOtherLane();
            double tiny = Enumerable.Range(0, LanePair.Pairs).Max(lane => ascent.Gains[lane]), amplitude = radius * (1 - 1e-6);

            // Where the network saturates, a smaller disturbance has the larger gain.
            for (int rung = 0; rung < 8; rung++, amplitude = Math.Min(amplitude, 16 * survey.Unit) / 4)
            {
                ascent.Climb(amplitude, turns, deadline);
                int lane = Enumerable.Range(0, LanePair.Pairs).MaxBy(lane => ascent.Gains[lane]);
                found.Add((ascent.Best(lane, ends[lane]), rung));
                if (ascent.Gains[lane] >= 0.999 * tiny)
                {
                    break;
                }
            }
        }

        return found;
    }

    /// <summary>The small-signal gain of each step that counts and was measured, in the runs that are proven.</summary>
    private List<(RunStep At, double Gain)> Measured(CancellationToken cancellation)
    {
        double[][] gains = screening.Gains(cancellation);
        var measured = new List<(RunStep At, double Gain)>();
        foreach (int number in screening.Proven(cancellation))
        {
            var run = set.Runs[number];
            foreach (int step in Enumerable.Range(0, run.Steps).Where(run.Emits))
            {
                bool wasMeasured = run.Problem.Gain != Gain.Sequence || gains[number][step] > 0 || step == run.Steps - 1;
                if (wasMeasured && double.IsFinite(gains[number][step]))
                {
                    measured.Add((new(number, step), gains[number][step]));
                }
            }
        }

        return measured;
    }

    private TraceWitness? Search(RunStep[] ranked, double radius, double work, CancellationToken cancellation)
    {
        var deadline = new Deadline(Timeout.InfiniteTimeSpan, cancellation);
        var survey = new RunSurvey(set, ranked[0], radius, deadline);

        // A large disturbance stands clear of rounding on a device, so a smaller one must be better by a margin.
        return Climb(survey, ranked, radius, work, deadline)
            .OrderByDescending(found => found.Offset.Gain * (1 - (1e-3 * found.Rung)))
            .Take(12)
            .Select(found => found.Offset)
            .Select(offset => RunMeasurement.Confirm(set.Runs[offset.End.Run], survey.Lanes, offset, radius, cancellation))
            .FirstOrDefault(confirmed => confirmed is not null);
    }
}
