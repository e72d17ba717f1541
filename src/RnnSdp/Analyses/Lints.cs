using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses;

/// <summary>Warns of the ways in which a bound that holds may still not be what the user takes it for.</summary>
internal static class Lints
{
    /// <summary>Keeps the message on <c>clip=0</c> short.</summary>
    private const int MostNodesNamed = 3;

    /// <summary>All warnings about a result.</summary>
    public static List<Diagnostic> Find(AnalysisResult result, Verdict verdict, CancellationToken cancellation)
    {
        var question = result.Question;
        List<Diagnostic> lints = [.. Find(question.Name, question.Model), .. result.OwnLints(cancellation)];
        if (result.CrossCheck is { Agreement: Agreement.CouldNotRun } check)
        {
            lints.Add(new(
                Ids.NotCrossChecked,
                $"{question.Name} could not be cross-checked in ONNX Runtime. "
                    + $"{check.Reason} Any bound is for the network as it was read; compare that with 'rnnsdp inspect'."));
        }

        // Where the time limit left no bound, the verdict's own error already names it; see VerdictMessages.NoBound.
        bool verdictSaysSo = verdict == Verdict.Error && result.Outcome.Stop == StopReason.TimeLimit;
        if (result.RanOutOfTime && !verdictSaysSo)
        {
            lints.Add(new(
                Ids.TimeLimit,
                $"The time limit for {question.Name} ran out: TimeLimit is {Figures.Exact(question.Settings.TimeLimit)} s. "
                    + $"{StateAtTimeLimit(result.Outcome)} Raise it, or solve once and keep a Certificate."));
        }

        return lints;
    }

    /// <summary>The warnings about the file itself, which apply under any kind of question.</summary>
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
                $"{name} has clip=0 on {string.Join(", ", model.ZeroClipNodes.Take(MostNodesNamed))}. It was read as no clip; "
                    + "a runtime that takes it literally computes a constant. Remove the attribute from the export.");
        }
    }

    private static string StateAtTimeLimit(Outcome outcome)
    {
        if (outcome.Bound is null)
        {
            return "No bound was proven in that time.";
        }

        if (outcome.Stop == StopReason.TimeLimit)
        {
            return "The bound is the best that was proven so far, and may be loose.";
        }

        return "The bound is final, but the search for a witness was cut short.";
    }

    /// <summary>How the export has lost some of the model's state, to follow the model's name. Null if it has not.</summary>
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
}
