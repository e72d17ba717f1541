using RnnSdp.Configuration;
using RnnSdp.Core.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Recorded;

/// <summary>What to tell someone whose recorded runs do not fit into <c>TimeLimit</c>.</summary>
internal sealed class TimeAdvice(RecordedQuestion question, Job job, Overrun overrun)
{
    /// <summary>
    /// A suggested limit is this many times the estimate, which leaves room for the witness and a busy machine.
    /// </summary>
    private const double Room = 2;

    private double Limit => question.Settings.TimeLimit;

    /// <summary>Why there is no bound, as the end of a sentence.</summary>
    public string Cause()
    {
        string limit = $"{Figures.Exact(Limit)} s";
        if (overrun.Done is not { } done)
        {
            int runs = question.ProvenRunCount;
            return $"to prove {(runs == 1 ? "its run" : $"{Figures.WithThousands(runs)} runs")} takes about "
                + $"{Figures.Seconds(overrun.SecondsNeeded)}, and TimeLimit is {limit}, so the work was not begun";
        }

        if (overrun.QuickPassFailed)
        {
            return $"the quick pass fails at Radius {question.Settings.Radius}, and the tight pass ran past TimeLimit, {limit}";
        }

        return $"its TimeLimit of {limit} ran out with {Figures.Percent(done)} of {overrun.Phase} done";
    }

    public string Remedy()
    {
        // The present limit was too short even if the estimate is below it, so the suggestion starts from the larger of the two.
        string seconds = Figures.Exact(Math.Ceiling(Figures.Round(Room * Math.Max(overrun.SecondsNeeded, Limit), 2, +1)));
        string moreTime = job.Spell(Setting.TimeLimit, seconds);
        if (overrun.QuickPassFailed)
        {
            return $"Lower Radius, or leave it out to be told one that works. More time may help too: {moreTime}.";
        }

        return overrun.RunsThatFit > 0
            ? "With ProvenRuns, only the most sensitive runs are proven: "
                + $"{job.Spell(Setting.ProvenRuns, $"{overrun.RunsThatFit}")} "
                + $"fits. Or raise TimeLimit: {moreTime}."
            : $"Raise TimeLimit: {moreTime}. Or give fewer or shorter runs.";
    }
}
