using RnnSdp.Analyses.Recorded;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Networks;
using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.Deviations;

/// <summary>What may help with a deviation that is too large or has no bound. The budget's largest part decides.</summary>
internal sealed class DeviationRemedies(DeviationResult result, Job job)
{
    /// <summary>A quantizer of at most this many bits is coarse: its worst case is far above its usual error.</summary>
    private const int CoarseBits = 8;

    /// <summary>A part of the budget gets a remedy of its own if it is at least this share of the largest part.</summary>
    private const double NotableShare = 0.25;

    /// <summary>
    /// The witness attains nearly all of the sensors' first order. A part that is this many times as large is mostly the proof's
    /// allowance for higher orders.
    /// </summary>
    private const double LooseSensorsRatio = 2;

    /// <summary>
    /// A quantizer that is exceeded by less than this part of its range clips by about what 8-bit weights cost, so it is not
    /// blamed.
    /// </summary>
    private const double NotableExcess = 0.01;

    private const string ForLooseSensors =
        "The bound is far above the witness because Radius is near the largest that can be proven. Lower Radius.";

    private const string SixteenBits = "Quantize the activations to 16 bits; the weights may stay at 8.";

    private const string ForCoarseQuantizers =
        $"With 8-bit activations, the worst case of every rounding is far above what is seen. {SixteenBits}";

    private const string ForSensors =
        "To lower the sensors' part, check Radius and InputScale against the data sheet, or retrain for a lower gain.";

    private DeviationQuestion Question => result.Question;

    private DeviationOutcome Outcome => result.Outcome;

    private bool HasCoarseQuantizer =>
        Question.Model.Device!.Network.Units.OfType<RoundingUnit>().Any(unit => unit.Rule.QuantizerBits <= CoarseBits);

    /// <summary>A sentence or two each, the best first.</summary>
    public IReadOnlyList<string> For(Verdict verdict)
    {
        if (Outcome.Stop == StopReason.TooLarge)
        {
            return ["Certify a smaller model, a shorter window or shorter runs."];
        }

        if (Outcome.Overrun is { } overrun)
        {
            return [new TimeAdvice(Question, job, overrun).Remedy()];
        }

        if (Outcome.End is { } end)
        {
            return ForEnd(end);
        }

        // A bound comes with its budget.
        var budget = Outcome.Budget!;
        (double Size, string Remedy)[] parts =
        [
            (budget.Sensors, AreSensorsLoose(budget) ? ForLooseSensors : ForSensors),
            (budget.Rounding, ForRounding(budget, verdict)),
            (budget.Conversion, ForConversion()),
        ];
        double smallestNotable = NotableShare * parts.Max(part => part.Size);
        var notable = parts.Where(part => part.Size >= smallestNotable).OrderByDescending(part => part.Size);
        List<string> remedies = [.. notable.Select(part => part.Remedy)];
        if (!result.IsOfNoUse)
        {
            remedies.Add($"If you can accept the deviation, raise {Setting.MaxDeviation}.");
        }

        return remedies;
    }

    private bool AreSensorsLoose(DeviationBudget budget) => result.Lower > 0 && budget.Sensors > LooseSensorsRatio * result.Lower;

    private List<string> ForEnd(ProofEnd end)
    {
        if (end.IsInReference)
        {
            return ["Leave that run out, cut it shorter, or choose a reference whose outputs are defined and stable along it."];
        }

        List<string> remedies = [];
        if (end.Cause == BreakdownCause.Diverged && HasCoarseQuantizer)
        {
            remedies.Add(ForCoarseQuantizers);
        }

        if (end.IsDueToRadius)
        {
            remedies.Add($"Lower Radius: with {job.Spell(Setting.Radius, "0")}, the proof along that run holds.");
            return remedies;
        }

        remedies.Add(end.Cause switch
        {
            BreakdownCause.Overflow => "Export that node in a wider type, such as float32, or scale its inputs down.",
            BreakdownCause.Diverged => ForFineRounding(),
            _ => "Rounding alone may reach that point. Leave that run out, or keep the model away from the point.",
        });
        return remedies;
    }

    private string ForRounding(DeviationBudget budget, Verdict verdict)
    {
        double coarseCost = budget.Nodes.Where(node => node.QuantizerBits <= CoarseBits).Sum(node => node.Cost);
        bool coarseLeads = budget.Nodes.IsEmpty ? HasCoarseQuantizer : coarseCost > budget.Rounding / 2;
        if (!coarseLeads)
        {
            return ForFineRounding();
        }

        // A witness above the threshold shows that the rounding is too large in fact, and not only in its worst case.
        return verdict == Verdict.Refuted ? SixteenBits : ForCoarseQuantizers;
    }

    private string ForFineRounding()
    {
        if (Question.Settings.ActivationError.Value > Settings.Default.ActivationError.Value)
        {
            return "To lower the rounding, use more accurate functions on the device and lower ActivationError.";
        }

        return "To lower the rounding, compute in a wider type, or retrain for a shorter memory.";
    }

    private string ForConversion()
    {
        if (Outcome.Saturated is [{ Excess: >= NotableExcess } worst, ..])
        {
            return $"To lower the conversion error, calibrate {Figures.Shorten(worst.Node)} on these traces: it saturates.";
        }

        return "To lower the conversion error, quantize the weights per channel or more finely, "
            + "or keep retraining closer to Reference.";
    }
}
