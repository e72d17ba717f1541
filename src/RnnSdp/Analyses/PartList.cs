using RnnSdp.Diagnostics;

namespace RnnSdp.Analyses;

/// <summary>The parts of a bound, or the largest parts of one of its parts, as the reports show them.</summary>
/// <param name="Label">A word or two, as in "Budget".</param>
/// <param name="Meaning">A sentence for a reader who does not know the term.</param>
/// <param name="Whole">What all parts add up to, including those that are not listed.</param>
/// <param name="Parts">Each with its name, which may come from a model.</param>
internal sealed record PartList(string Label, string Meaning, double Whole, IReadOnlyList<(string Name, double Size)> Parts)
{
    /// <summary>Parts only explain a bound, so they need fewer digits than it has.</summary>
    private const int Digits = 3;

    public static string Figure(double size) => Figures.Exact(Figures.Round(size, Digits, direction: 0));

    /// <summary>The parts in one line, as in "sensors 0.0105, rounding 0.0018".</summary>
    public string Describe() => string.Join(", ", Parts.Select(part => $"{part.Name} {Figure(part.Size)}"));
}
