using RnnSdp.Analyses;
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
    /// <summary>Runs an analysis, and runs it again on the whole window if that may help.</summary>
    /// <exception cref="GateException">The question cannot be answered.</exception>
    public static AnalysisResult Run(Analysis analysis, IResultCache? cache, CancellationToken cancellation)
    {
        var model = analysis.Question.Model;

        // As a window, a file whose written-out steps start from a state input would have that state as a sensor, within
        // InputRange and not StateRange. That is another question, so it cannot stand in.
        bool hasTwoReadings = model.LastStepsRead > 1 || (model.HasWrittenOutSteps && !model.HasWrittenOutInitialState);
        if (!hasTwoReadings)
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
