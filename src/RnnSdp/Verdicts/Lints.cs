using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Verdicts;

/// <summary>The ways in which a bound that holds may still not be what the user takes it for.</summary>
internal static class Lints
{
    /// <summary>What the file shows under any settings.</summary>
    public static IEnumerable<Diagnostic> Find(string name, OnnxModel model)
    {
        if (model.HasFrozenState)
        {
            yield return new(
                Ids.FrozenState,
                $"{name} runs one step per call from a constant state and hands no state back: the export has frozen its state, "
                    + "so the deployed model has no memory. The bound is for the cell with its state carried. "
                    + "Export the state as an input and an output.");
        }

        if (model.ZeroClipNodes.Count > 0)
        {
            yield return new(
                Ids.ZeroClip,
                $"{name} has clip=0 on {string.Join(", ", model.ZeroClipNodes.Take(3))}. "
                    + "It was read as no clip; a runtime that takes it "
                    + "literally computes a constant. Remove the attribute from the export.");
        }
    }

    public static IEnumerable<Diagnostic> Find(Subject subject, Evidence evidence) =>
        [.. Find(subject.Name, subject.Model), .. OfSettings(subject), .. OfEvidence(subject, evidence)];

    private static IEnumerable<Diagnostic> OfSettings(Subject subject)
    {
        var (name, model, settings) = (subject.Name, subject.Model, subject.Settings);
        if (subject.Recording is not null)
        {
            if (Array.FindAll(Settings.IdleWithTraces, setting => !settings.IsDefault(setting)) is [_, ..] idle)
            {
                yield return new(
                    Ids.IdleWithTraces,
                    $"{name} is bounded around its Traces, each to its end, so these do not apply: {string.Join(", ", idle)}.");
            }

            yield break;
        }

        if (model.Form == ModelForm.Window)
        {
            yield return new(
                Ids.WholeWindow,
                $"{name} is not a causal, repeating step. "
                    + $"It was bounded as one network over its whole window of {model.WindowLength} steps, "
                    + "with all outputs stacked, and the bound holds for that length only.");
            if (settings.Horizon is { } horizon && horizon != model.WindowLength)
            {
                yield return new(
                    Ids.WindowOverridesHorizon,
                    $"{name} fixes a window of {model.WindowLength} steps, which overrides Horizon {horizon}. "
                        + $"Leave Horizon out, or set it to {model.WindowLength}.");
            }
        }
        else if (model.Form == ModelForm.Recurrence && settings.Horizon < model.FixedLength)
        {
            yield return new(
                Ids.ShortHorizon,
                $"{name} runs {model.FixedLength} steps in each call, but Horizon is {settings.Horizon}, "
                    + $"so its later steps are not covered. Set Horizon to {model.FixedLength} or more.");
        }

        if (settings.StateRange is not null && !subject.UsesStateRange)
        {
            yield return new(
                Ids.IdleStateRange,
                $"StateRange does not apply to {name}, which has neither an InputRange nor gates. "
                    + "The bound holds for every initial state.");
        }
    }

    private static IEnumerable<Diagnostic> OfEvidence(Subject subject, Evidence evidence)
    {
        var (name, settings, outcome) = (subject.Name, subject.Settings, evidence.Outcome);
        if (evidence.StateMayLeaveRange)
        {
            yield return new(
                Ids.StateMayLeaveRange,
                $"{name} carries its state between calls, "
                    + $"and the state may leave StateRange {Figures.Shorten(subject.Assumed(Setting.StateRange)!)}. "
                    + $"Only the first {Figures.Count(subject.Problem.Horizon ?? 0, "step")} after a reset are covered. "
                    + "Widen StateRange, or set Horizon to Unbounded.");
        }

        if (evidence.CrossCheck is { Agreement: Agreement.CouldNotRun } check)
        {
            yield return new(
                Ids.NotCrossChecked,
                $"{name} could not be cross-checked in ONNX Runtime. "
                    + $"{check.Reason} The bound is proven for the network as it was read; compare that with 'rnnsdp inspect'.");
        }

        if (evidence.RanOutOfTime)
        {
            string state = outcome.Bound is null ? "No bound was proven in that time."
                : outcome.Stop == StopReason.TimeLimit ? "The bound is the best that was proven so far, and may be loose."
                : "The bound is final, but the search for a witness was cut short.";
            yield return new(
                Ids.TimeLimit,
                $"The time limit for {name} ran out: TimeLimit is {Figures.Exact(settings.TimeLimit)} s. {state} "
                    + $"Raise TimeLimit{(subject.Recording is null ? " or Tolerance, shorten Horizon" : "")}, "
                    + "or solve once and keep a Certificate.");
        }
        else if (outcome is { Stop: StopReason.Stalled, Bound: not null })
        {
            string floor = outcome.OptimumAtLeast > 0 ? $", which is at least {Figures.Down(outcome.OptimumAtLeast)}" : "";
            yield return new(
                Ids.ToleranceMissed,
                $"The bound for {name} holds, but it could not be shown to lie within Tolerance "
                    + $"{Figures.Exact(settings.Tolerance)} of the best that the method allows{floor}.");
        }
    }
}
