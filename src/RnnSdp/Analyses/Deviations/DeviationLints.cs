using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Analyses.Deviations;

/// <summary>The warnings and notes that only a deviation has.</summary>
internal static class DeviationLints
{
    public static IEnumerable<Diagnostic> Find(DeviationResult result)
    {
        var question = result.Question;
        if (!question.IsOwnReference)
        {
            foreach (var lint in Lints.Find(question.NameOf(question.Reference), question.Reference))
            {
                yield return lint;
            }
        }

        // Where the cross-check could not run either, the warning that all analyses share says so already.
        if (result.Search?.Failure is { } failure && result.CrossCheck?.Agreement != Agreement.CouldNotRun)
        {
            yield return new(
                Ids.NotCrossChecked,
                $"{question.Name} could not be run on its traces in ONNX Runtime, so there is no witness. {failure} "
                    + "Any bound is for the network as it was read.");
        }

        if (result.Outcome.Saturated is [var worst, ..] all)
        {
            string excess = Figures.Exact(Figures.Round(100 * worst.Excess, digits: 2, direction: +1));
            string others = all.Count > 1 ? $" In all, {all.Count} quantizers saturate." : "";
            yield return new(
                Ids.QuantizerSaturates,
                $"{question.Name}: {Figures.Shorten(worst.Node)} saturates at {Figures.Count(worst.Steps, "step")}, first at "
                    + $"{question.Recording.Describe(worst.First)}, by up to {excess}% of its range.{others} "
                    + "The proof accounts for that. To avoid it, calibrate on these traces, and widen the ranges a little.");
        }
    }
}
