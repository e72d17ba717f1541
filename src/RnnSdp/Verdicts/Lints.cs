using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>The ways in which a bound that holds may still not be what the user takes it for.</summary>
internal static class Lints
{
    /// <summary>What the file shows under any settings.</summary>
    public static IEnumerable<Diagnostic> Find(string name, OnnxModel model)
    {
        if (LostState(model) is { } cause)
        {
            yield return new(Ids.FrozenState, $"{name} {cause} Export all of the state as inputs and outputs.");
        }

        if (model.HoldsEverySensor)
        {
            yield return new(
                Ids.FrozenState,
                $"InputValue holds every input of {name} but its state, so the bound says nothing of a sensor's error. "
                    + "Take the sensors out of InputValue.");
        }

        if (model.InputsCutOff.Count > 0)
        {
            yield return new(
                Ids.FrozenState,
                $"With the values in InputValue, no output of {name} depends on "
                    + $"{Figures.Quote(string.Join(", ", model.InputsCutOff))}, so the bound leaves that out. "
                    + "A flag that resets the state cuts the model's memory in this way. "
                    + "Hold each input at the value that it has in normal operation.");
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

    public static IEnumerable<Diagnostic> Find(Subject subject, Evidence evidence, Verdict verdict) =>
        [.. Find(subject.Name, subject.Model), .. OfSettings(subject), .. OfEvidence(subject, evidence, verdict)];

    private static string? LostState(OnnxModel model) => model switch
    {
        { HasFrozenState: true, CarriesState: true } =>
            "carries a part of its state, but each call resets the rest to a constant. The bound is for that, as the file runs.",
        { HasFrozenState: true } =>
            "runs one step per call from a constant state and hands no state back, so the deployed model has no memory. "
                + "The bound covers that, and the cell with its state carried.",
        { Interface.Reading: Reading.BareCell, Network.StateSize: > 0 } =>
            "takes its state as an input but never hands it back. The bound is for the cell with its own new state fed back.",
        { HasFrozenCell: true } =>
            "holds a recurrent cell that starts each call from a constant state, so that cell has no memory. "
                + "The bound is for the file as it runs, and not for the model as it was trained.",
        _ => null,
    };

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
        else if (model.Form == ModelForm.Recurrence && settings.Horizon is { } asked && asked != subject.Problem.Horizon)
        {
            yield return new(
                asked < model.FixedLength ? Ids.ShortHorizon : Ids.WindowOverridesHorizon,
                $"{name} runs {model.FixedLength} steps in each call, so the bound is for Horizon {subject.Problem.Horizon} "
                    + $"and not {asked}. Set Horizon to {subject.Problem.Horizon}.");
        }

        if (settings.StateRange is not null && !subject.UsesStateRange)
        {
            yield return new(
                Ids.IdleStateRange,
                $"StateRange does not apply to {name}, which has neither an InputRange nor gates. "
                    + "The bound holds for every initial state.");
        }
    }

    private static IEnumerable<Diagnostic> OfEvidence(Subject subject, Evidence evidence, Verdict verdict)
    {
        var (name, settings, outcome) = (subject.Name, subject.Settings, evidence.Outcome);
        if (evidence is { UndefinedNode: { } node, Upper: not null })
        {
            yield return new(
                Ids.MayBeUndefined,
                $"{name}: {node} may leave its domain within the ranges in force. The bound holds where the outputs are finite. "
                    + "Narrow InputRange.");
        }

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

        // Without a bound, the verdict's own error says that the time ran out.
        bool isSaid = verdict == Verdict.Error && outcome.Stop == StopReason.TimeLimit;
        if (evidence.RanOutOfTime && !isSaid)
        {
            string state = outcome.Bound is null ? "No bound was proven in that time."
                : outcome.Stop == StopReason.TimeLimit ? "The bound is the best that was proven so far, and may be loose."
                : "The bound is final, but the search for a witness was cut short.";
            yield return new(
                Ids.TimeLimit,
                $"The time limit for {name} ran out: TimeLimit is {Figures.Exact(settings.TimeLimit)} s. {state} "
                    + "Raise it, or solve once and keep a Certificate.");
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
