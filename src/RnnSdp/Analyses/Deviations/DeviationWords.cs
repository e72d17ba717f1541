using RnnSdp.Questions;

namespace RnnSdp.Analyses.Deviations;

/// <summary>How messages and reports speak of a deviation.</summary>
internal sealed class DeviationWords(DeviationQuestion question) : QuestionWords
{
    public override string Measure => "deviation";

    public override string NoClaim =>
        $"No useful limit was proven on how far the output of {question.Name} on a device lies from {Exact}.";

    public override string UpperMeaning =>
        "No output of the device lies farther from the reference's. This is the proven deviation.";

    public override string LowerMeaning =>
        "A real run of the file, the witness, lies this far from the reference. The worst case lies between the two bounds.";

    public override string ExactStartMeaning => "The memory at the start is not disturbed.";

    public override (string First, string Second, string Difference) RunLabels => ("reference", "device", "device − reference");

    public override string Arithmetic =>
        "The bound covers a device that computes the file node by node, and rounds each result to the type that the file gives "
        + "it. Kernels that fuse or reorder nodes, or that requantize more coarsely, are not covered.";

    /// <summary>The output that counts as right, in a sentence that has named the device's.</summary>
    public string Exact => question.IsOwnReference ? "its exact value" : $"{question.ReferenceName}'s";

    /// <summary>Where the bound holds, as in "on its recorded runs, with the sensors within Radius 0.004".</summary>
    public string Scope =>
        question.IsDisturbed ? $"on its recorded runs, with the sensors within Radius {question.Radius}" : "on its recorded runs";

    /// <summary>What a bound proves, as a clause.</summary>
    public string Clause(string upper)
    {
        string output = question.Nominal.Gain == Gain.LastStep ? "last output" : "output";
        return $"{Scope}, the device's {output} stays within {upper} of {Exact}";
    }

    public override string Claim(string upper) => $"For {question.Name} {Clause(upper)}.";

    public override string Seen(string lower) => $"The largest deviation that was seen in ONNX Runtime is {lower}.";
}
