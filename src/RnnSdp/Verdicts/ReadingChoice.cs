using RnnSdp.Analyses;
using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>
/// Some files can be read both as a recurrence and as one whole window: those that output their last few steps, and those that
/// write their steps out. Either reading gives a true bound. The recurrence is far faster, and so comes first. But it computes
/// the file's head, the layers after the recurrent ones, at earlier steps too. There the head may have a pole, a point without a
/// finite slope, and the bound can be a little higher. So the window is tried wherever the recurrence may be why the model does
/// not pass.
/// </summary>
internal static class ReadingChoice
{
    private const string StateAsSensor = "the initial state is a sensor, so that StateRange and InitialState do not apply";

    /// <summary>Runs an analysis, and runs it again on the whole window if that may help.</summary>
    /// <exception cref="GateException">The question cannot be answered.</exception>
    public static AnalysisResult Run(Analysis analysis, IResultCache? cache, CancellationToken cancellation)
    {
        var model = analysis.Question.Model;
        bool hasTwoReadings = model.LastStepsRead > 1 || model.HasWrittenOutSteps;
        if (!hasTwoReadings || HowWindowDiffers(analysis.Question) is not null)
        {
            return analysis.Run(certificate: null, cache, cancellation);
        }

        if (analysis.MeetsPole(cancellation) && OpenAsWindow(analysis, cancellation) is { } withoutPole)
        {
            return withoutPole.Run(certificate: null, cache, cancellation);
        }

        var asRecurrence = analysis.Run(certificate: null, cache, cancellation);
        if (!MayPassAsWindow(asRecurrence))
        {
            return asRecurrence;
        }

        var asWindow = TryWindow(analysis, cache, cancellation);
        return asWindow is not null && Passes(asWindow) ? asWindow : asRecurrence;
    }

    /// <summary>
    /// A certificate decides how its file is read. This requires that the reading still answers what the job's settings ask.
    /// </summary>
    /// <param name="certified">The analysis with the certificate's reading.</param>
    /// <param name="certificate">The certificate.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">The reading answers another question.</exception>
    public static void RequireSameQuestion(Analysis certified, CertificateChecker certificate, CancellationToken cancellation)
    {
        var job = certified.Job;
        var reading = certified.Question.Settings;

        // On the command line, the job's settings start from the certificate's, and so have its reading too.
        var asked = job.Settings with { Edition = Edition.Latest, PrefersWindow = false };
        string? difference = null;
        if (reading.Edition != Edition.Latest)
        {
            difference = PassesOverStateRange(job.Path, asked, cancellation) ? StateAsSensor : null;
        }
        else if (reading.PrefersWindow)
        {
            difference = HowWindowDiffers(AnalysisFactory.Open(job, asked, cancellation).Question);
        }

        if (difference is not null)
        {
            throw certificate.AssumesOtherwise($"reads the model as one whole call, in which {difference}");
        }
    }

    /// <summary>Why the window would answer another question than this one; null if it may stand in.</summary>
    private static string? HowWindowDiffers(Question question) => question.Model switch
    {
        { HasWrittenOutInitialState: true } => StateAsSensor,

        // A bound on more calls covers the earlier steps too, except under LastStep.
        { HasWrittenOutSteps: true, CarriesState: true } when question.Nominal.Gain == Gain.LastStep =>
            "LastStep stands for the last call and not for the last step",
        _ => null,
    };

    /// <summary>
    /// Whether the settings give a StateRange for the input from which written-out steps start. Earlier editions read that input
    /// as a sensor, within InputRange. So their certificates still cover a StateRange that lies within every InputRange.
    /// </summary>
    private static bool PassesOverStateRange(string path, Settings asked, CancellationToken cancellation)
    {
        if (asked.StateRange is null || asked.Kind != QuestionKind.AllInputs)
        {
            return false;
        }

        var inputRanges = asked.InputRange ?? [];
        if (asked.StateRange.All(state => inputRanges.All(input => input.Holds(state))))
        {
            return false;
        }

        try
        {
            return ModelSource.Read(path, ModelSource.OptionsOf(asked), cancellation).HasWrittenOutInitialState;
        }
        catch (GateException)
        {
            // The certificate's reading is then the only one.
            return false;
        }
    }

    /// <summary>Whether the bound meets the threshold. Without a threshold, any finite bound passes.</summary>
    private static bool Passes(AnalysisResult result) =>
        result.Upper <= (result.Question.Settings.Threshold ?? double.MaxValue);

    private static bool MayPassAsWindow(AnalysisResult result)
    {
        // The window takes far longer, so it is of no help where time is the obstacle.
        if (Passes(result) || result.IsLimitedByTime)
        {
            return false;
        }

        return !result.RulesOut(result.Question.Settings.Threshold) || DisturbsFoldedState(result.Question);
    }

    /// <summary>
    /// Whether the recurrence disturbs an initial state that the exporter has folded into the constants of the file's first step.
    /// The file can start from no other state, so a witness of the recurrence does not refute the window.
    /// </summary>
    private static bool DisturbsFoldedState(Question question) =>
        question.Model is { HasWrittenOutSteps: true, CarriesState: false }
        && question.Nominal.InitialState == InitialState.Perturbed;

    /// <summary>The analysis of the whole window; null if the window is too large to read.</summary>
    private static Analysis? OpenAsWindow(Analysis analysis, CancellationToken cancellation)
    {
        try
        {
            return AnalysisFactory.Open(analysis.Job, analysis.Question.Settings with { PrefersWindow = true }, cancellation);
        }
        catch (GateException)
        {
            return null;
        }
    }

    /// <summary>The result for the whole window; null if the window is too large or takes too long.</summary>
    private static AnalysisResult? TryWindow(Analysis analysis, IResultCache? cache, CancellationToken cancellation)
    {
        try
        {
            return OpenAsWindow(analysis, cancellation)?.Run(certificate: null, cache, cancellation);
        }
        catch (GateException refusal) when (refusal.Diagnostics[0].Id is Ids.NoFiniteBound or Ids.TooLarge)
        {
            return null;
        }
    }
}
