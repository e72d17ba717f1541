using RnnSdp.Core.Outcomes;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.RunWitnesses;

/// <summary>
/// Finds a lower bound around recorded runs. It surveys them with tiny disturbances, and then disturbs the touchiest steps as far
/// as the radius allows. Counts bound its work, so the result is the same on every run unless the time runs out.
/// </summary>
internal sealed class RunWitnessSearch(RunSet set, TimeSpan timeLimit)
{
    private const double Work = 8e8;

    private readonly Lock turn = new();
    private readonly System.Diagnostics.Stopwatch clock = System.Diagnostics.Stopwatch.StartNew();
    private RunSurvey[]? surveys;
    private double tinyGain;

    /// <summary>The gain of tiny disturbances, as far as it was found. Any thread may ask.</summary>
    public double TinyGain(CancellationToken cancellation)
    {
        Surveys(cancellation);
        return tinyGain;
    }

    public WitnessResult Find(double radius, CancellationToken cancellation)
    {
        var all = Surveys(cancellation);
        var deadline = new Deadline(timeLimit - clock.Elapsed, cancellation);
        var gains = all.SelectMany(survey => survey.Gains).ToDictionary();
        Witness? best = null;
        foreach (var survey in all.OrderByDescending(survey => survey.Highest).Take(3))
        {
            // A large disturbance stands clear of rounding on a device, so a smaller one must be better by a margin.
            var offsets = Climb(survey, radius, Work / Math.Min(all.Length, 3), deadline);
            var witness = offsets.OrderByDescending(found => found.Offset.Gain * (1 - (1e-3 * found.Rung))).Take(12)
                .Select(found =>
                    RunMeasurement.Confirm(set.Runs[found.Offset.End.Run], survey.Lanes, found.Offset, radius, cancellation))
                .FirstOrDefault(confirmed => confirmed is not null);
            best = witness?.Gain > (best?.Gain ?? 0) ? witness : best;
        }

        if (best is { Origin: { } origin })
        {
            gains[new(origin.Run, best.Step - 1)] = best.Gain;
        }

        return new(best, [])
        {
            TinyGain = tinyGain,
            Along = [.. gains.Select(gain => (gain.Key, gain.Value)).OrderBy(gain => (gain.Key.Run, gain.Key.Step))],
        };
    }

    /// <summary>Four ends at a time, each with both signs. The touchiest also gets four starts of its own.</summary>
    private static List<(Offset Offset, int Rung)> Climb(RunSurvey survey, double radius, double work, Deadline deadline)
    {
        bool isSequence = survey.Problem.Gain == Gain.Sequence;
        int memory = Math.Min(survey.LongestWindow, (isSequence ? 4 : 2) * survey.Memory), turns = isSequence ? 40 : 12;
        int batches = (int)Math.Clamp(work / (2.0 * turns * memory * survey.Lanes.StepCost), 1, 8);
        RunStep[] ranked = [.. survey.Gains.OrderByDescending(gain => gain.Gain).Select(gain => gain.End).Take(4 * batches)];
        var found = new List<(Offset Offset, int Rung)>();
        foreach (RunStep[] four in ranked.Chunk(4).Concat(batches > 1 ? [[ranked[0]]] : []))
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

    private RunSurvey[] Surveys(CancellationToken cancellation)
    {
        lock (turn)
        {
            if (surveys is null)
            {
                var groups = Enumerable.Range(0, set.Runs.Count).GroupBy(run => set.Runs[run].Problem.Network).ToList();
                var deadline = new Deadline(timeLimit - clock.Elapsed, cancellation);
                surveys = [.. groups.Select(runs => new RunSurvey(set, [.. runs], Work / groups.Count, deadline))];
                tinyGain = surveys.Max(survey => survey.Highest);
            }

            return surveys;
        }
    }
}
