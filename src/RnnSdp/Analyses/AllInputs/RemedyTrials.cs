using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Diagnostics;
using RnnSdp.Problems;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>
/// Solves the problem that a remedy would pose, so that the message can say whether the remedy works. All trials together get a
/// short time. They can change the wording of a remedy, but no verdict.
/// </summary>
internal sealed class RemedyTrials(AllInputsQuestion question, Job job, CancellationToken cancellation)
{
    /// <summary>The time for all trials once the first remedy is found. Later remedies appear only in the report.</summary>
    private static readonly TimeSpan HurriedTime = TimeSpan.FromSeconds(0.3);

    private Deadline deadline = new(job.RemedyTime);

    /// <summary>Whether the last trial ran to its end, so that its failure means something.</summary>
    public bool LastTrialFinished { get; private set; }

    /// <summary>
    /// Cuts the time for all trials down to <see cref="HurriedTime"/>. If the job has more than the usual
    /// <see cref="Job.RemedyTime"/>, as in tests, that time is scaled by the same factor.
    /// </summary>
    public void Hurry() => deadline = deadline with { Limit = HurriedTime * (job.RemedyTime / Job.UsualRemedyTime) };

    /// <summary>The bound under other settings, as text, if it meets the threshold.</summary>
    public string? BoundIfCertified(Settings settings)
    {
        AllInputsProblem problem;
        try
        {
            problem = new AllInputsProblemBuilder(question.Name, question.Model, settings).Outward();
        }
        catch (GateException)
        {
            // The settings do not fit the model, so the remedy is known not to work.
            LastTrialFinished = true;
            return null;
        }

        return BoundIfCertified(problem) is { } upper ? Figures.RoundedUp(upper, settings.MaxLipschitz) : null;
    }

    /// <summary>The bound of another problem, if it meets the threshold.</summary>
    public double? BoundIfCertified(AllInputsProblem problem)
    {
        var timeLeft = deadline.TimeLeft < job.TimeLeft ? deadline.TimeLeft : job.TimeLeft;

        // A check never calls the solver.
        if (timeLeft == TimeSpan.Zero || job.ChecksCertificate || question.Settings.MaxLipschitz is not { } threshold)
        {
            LastTrialFinished = false;
            return null;
        }

        var options = new SolverOptions
        {
            Tolerance = question.Settings.Tolerance,
            TimeLimit = timeLeft,

            // A trial is only advice, so it gets no time past its limit to make a proof of the multipliers that it has.
            Grace = TimeSpan.Zero,
            TakesShortcuts = true,
        };
        var outcome = AllInputsProver.Prove(problem, options, cancellation);
        LastTrialFinished = outcome.Stop != StopReason.TimeLimit;
        if (outcome.Bound is not { } bound)
        {
            return null;
        }

        double upper = AnalysisResult.Outward(bound.Upper);
        return upper <= threshold ? upper : null;
    }
}
