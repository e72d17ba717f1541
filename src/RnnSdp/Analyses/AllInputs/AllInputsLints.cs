using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>The warnings that apply only to a bound over all inputs.</summary>
internal static class AllInputsLints
{
    public static IEnumerable<Diagnostic> Find(AllInputsResult result) =>
        [.. AboutHorizon(result.Question), .. AboutRanges(result), .. AboutTolerance(result)];

    private static IEnumerable<Diagnostic> AboutHorizon(AllInputsQuestion question)
    {
        var model = question.Model;
        int? asked = question.Settings.Horizon;
        if (model.Form == ModelForm.Window)
        {
            yield return new(
                Ids.WholeWindow,
                $"{question.Name} is not a causal, repeating step. "
                    + $"It was bounded as one network over its whole window of {model.WindowLength} steps, "
                    + "with all outputs stacked, and the bound holds for that length only.");
        }

        if (asked is null || asked == question.HorizonInEffect)
        {
            yield break;
        }

        if (model.Form == ModelForm.Window)
        {
            yield return new(
                Ids.WindowOverridesHorizon,
                $"{question.Name} fixes a window of {model.WindowLength} steps, which overrides Horizon {asked}. "
                    + $"Leave Horizon out, or set it to {model.WindowLength}.");
        }
        else if (model.Form == ModelForm.Recurrence)
        {
            // AllInputsProblemBuilder has fitted the horizon to whole calls. One rule serves for any file that so overrides it.
            int? horizon = question.Problem.Horizon;
            yield return new(
                asked < model.FixedLength ? Ids.ShortHorizon : Ids.WindowOverridesHorizon,
                $"{question.Name} runs {model.FixedLength} steps in each call, so the bound is for Horizon {horizon} "
                    + $"and not {asked}. Set Horizon to {horizon}.");
        }
    }

    private static IEnumerable<Diagnostic> AboutRanges(AllInputsResult result)
    {
        var question = result.Question;
        if (question.Settings.StateRange is not null && !question.UsesStateRange)
        {
            yield return new(
                Ids.IdleStateRange,
                $"StateRange does not apply to {question.Name}, which has neither an InputRange nor gates. "
                    + "The bound holds for every initial state.");
        }

        if (result.RangeWarnings.UndefinedNode is { } node && result.Upper is not null)
        {
            yield return new(
                Ids.MayBeUndefined,
                $"{question.Name}: {node} may leave its domain within the ranges in force. "
                    + "The bound holds where the outputs are finite. Narrow InputRange.");
        }

        // RangeWarnings.Find sets this only for a finite horizon and a StateRange that applies, so neither is null below.
        if (result.RangeWarnings.StateMayLeaveRange)
        {
            yield return new(
                Ids.StateMayLeaveRange,
                $"{question.Name} carries its state between calls, "
                    + $"and the state may leave StateRange {Figures.Shorten(question.Assumed(Setting.StateRange)!)}. "
                    + $"Only the first {Figures.Count(question.Problem.Horizon ?? 0, "step")} after a reset are covered. "
                    + "Widen StateRange, or set Horizon to Unbounded.");
        }
    }

    /// <summary>
    /// Warns that the solver stalled before it reached <c>Tolerance</c>. If the time ran out too, <see cref="Lints"/> warns of
    /// that instead.
    /// </summary>
    private static IEnumerable<Diagnostic> AboutTolerance(AllInputsResult result)
    {
        var outcome = result.Outcome;
        if (outcome.Stop == StopReason.Stalled && outcome.Bound is not null && !result.RanOutOfTime)
        {
            string optimum =
                outcome.OptimumAtLeast > 0 ? $", which is at least {Figures.RoundedDown(outcome.OptimumAtLeast)}" : "";
            yield return new(
                Ids.ToleranceMissed,
                $"The bound for {result.Question.Name} holds, but it could not be shown to lie within Tolerance "
                    + $"{Figures.Exact(result.Question.Settings.Tolerance)} of the best that the method allows{optimum}.");
        }
    }
}
