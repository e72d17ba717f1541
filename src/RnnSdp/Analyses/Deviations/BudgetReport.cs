using System.Text.Json;
using RnnSdp.Core.Deviations;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Deviations;

/// <summary>The budget of a deviation in words, for the reports, and as JSON.</summary>
internal static class BudgetReport
{
    /// <summary>The terminal and the page name no more nodes than this, so that the costliest stand out.</summary>
    private const int MostNodesShown = 3;

    /// <summary>JSON lists no more nodes than this. A file whose steps are written out has thousands.</summary>
    private const int MostNodesListed = 20;

    /// <summary>A part below this share of the bound is lost in the bound's own digits.</summary>
    private const double SpeckShare = 1e-16;

    /// <summary>
    /// The budget with 0 for each part that is only the checker's allowance for underflow, as the sensors' is at a radius of 0.
    /// </summary>
    public static DeviationBudget WithoutSpecks(DeviationBudget budget)
    {
        double speck = SpeckShare * ThreeParts(budget).Whole;
        return new(Kept(budget.Sensors), Kept(budget.Rounding), Kept(budget.Conversion), budget.Nodes.RemoveAll(IsSpeck));

        double Kept(double part) => part > speck ? part : 0;

        bool IsSpeck(NodeCost node) => node.Cost <= speck;
    }

    /// <summary>A sentence on the three parts, and one on the node whose rounding costs most if the proof shows it.</summary>
    public static IEnumerable<string> Sentences(DeviationBudget budget)
    {
        yield return $"Budget: {ThreeParts(budget).Describe()}.";
        if (budget.Nodes is [var costliest, ..])
        {
            yield return $"The rounding of {Figures.Shorten(costliest.Node)} costs most: {PartList.Figure(costliest.Cost)}.";
        }
    }

    public static PartList[] PartLists(DeviationBudget budget)
    {
        if (budget.Nodes.IsEmpty)
        {
            return [ThreeParts(budget)];
        }

        var costliest = budget.Nodes.Take(MostNodesShown).Select(node => (Figures.Shorten(node.Node), node.Cost));
        const string Meaning = "The nodes whose rounding costs most, with their shares of all rounding.";
        return [ThreeParts(budget), new("Rounding", Meaning, budget.Rounding, [.. costliest])];
    }

    public static void Write(
        Utf8JsonWriter json, DeviationBudget budget, IEnumerable<SaturatedQuantizer> saturated, Recording recording) =>
        json.WriteObject(DeviationQuestion.BudgetField, () =>
        {
            json.WriteFigure("sensors", budget.Sensors);
            json.WriteFigure("rounding", budget.Rounding);
            json.WriteFigure("conversion", budget.Conversion);
            json.WriteObjects("nodes", budget.Nodes.Take(MostNodesListed), node =>
            {
                json.WriteString("node", node.Node);
                json.WriteFigure("cost", node.Cost);
                json.WriteFigure("quantizerBits", node.QuantizerBits);
            });
            json.WriteObjects("saturated", saturated.Take(MostNodesListed), quantizer =>
            {
                var place = recording.Places[quantizer.First.Run];
                json.WriteString("node", quantizer.Node);
                json.WriteString("trace", place.Table.Name);
                json.WriteNumber("firstRow", place.Row(quantizer.First.Step));
                json.WriteNumber("steps", quantizer.Steps);
                json.WriteFigure("excess", quantizer.Excess);
            });
        });

    private static PartList ThreeParts(DeviationBudget budget) => new(
        "Budget",
        "The parts of the upper bound: the sensors' errors, the device's rounding, and the distance between the exact outputs "
            + "of the model and of the reference.",
        budget.Sensors + budget.Rounding + budget.Conversion,
        [("sensors", budget.Sensors), ("rounding", budget.Rounding), ("conversion", budget.Conversion)]);
}
