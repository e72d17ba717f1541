using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli.Reports;

/// <summary>One labelled line of a result.</summary>
internal sealed record Fact(string Label, string Value)
{
    /// <summary>What the page adds for a reader who does not know the term.</summary>
    public string? Meaning { get; init; }
}

/// <summary>The labelled lines that the terminal and the HTML page both show.</summary>
internal static class Facts
{
    public static IEnumerable<Fact> Of(OnnxModel model)
    {
        yield return new("Network", Describe(model));
        yield return new("Form", model.Form switch
        {
            ModelForm.Dense => "a network without state",
            ModelForm.Window when model.FixedLength is null => $"one window of any length, read at {model.WindowLength} steps",
            ModelForm.Window => $"one window of {model.WindowLength} steps",
            _ when model.FixedLength is { } length => $"a recurrence, {Figures.Count(length, "step")} per call",
            _ => "a recurrence, any number of steps per call",
        });
        yield return new("Interface", model.Interface.Summary());
        yield return new("Inputs", Listed(model.Inputs.Names));
        yield return new(
            "State",
            Listed(model.StateNames) + (model.FileState.Any(h => h is not null) ? "; starts from a constant in the file" : ""));
        yield return new("Outputs", Listed(model.Outputs.Names));
        yield return new("SHA-256", model.Identity.Hash);
        foreach (string note in model.Notes)
        {
            yield return Note(note);
        }
    }

    /// <summary>Each graph input and output with its role and reason, and under it each axis that holds no channels.</summary>
    public static IEnumerable<Fact> Of(ModelInterface roles) =>
    [
        .. roles.Inputs.SelectMany(input => OfTensor(input.Name, input.Role, input.Reason, input.Axes)),
        .. roles.Outputs.SelectMany(output => OfTensor(output.Name, output.Role, output.Reason, output.Axes)),
    ];

    /// <summary>A role in lower-case words, as in "initial state".</summary>
    public static string Word(Enum role) => Names.Kebab($"{role}").Replace('-', ' ');

    public static Fact Note(string text) => new("Note", text);

    public static Fact Of(Layer layer) => new(layer.Operator, $"{layer.Name} ({Figures.Count(layer.Size, "value")})");

    /// <summary>The bounds and the witness.</summary>
    public static IEnumerable<Fact> Of(Judgement judgement)
    {
        if (judgement is not { Question: { } question, Result: { } result })
        {
            yield break;
        }

        double? threshold = question.Settings.Threshold;
        static string At(string? place, string lead) => place is null ? "" : $", {lead} {place}";
        string upperBound = result.Upper is { } upper
            ? $"{Figures.RoundedUp(upper, threshold)}, proven{At(result.WorstPlace, "largest at")}"
            : "none";
        yield return new("Upper bound", upperBound) { Meaning = question.Words.UpperMeaning };
        if (result.BoundContributions is { } shares)
        {
            yield return new("Contributions", shares.Describe(question))
            {
                Meaning = "How much of the upper bound each sensor's error accounts for.",
            };
        }

        if (result.Witness is { } witness)
        {
            // A witness comes from a search, and after a search Lower is never null.
            string lower = Figures.RoundedDown(result.Lower!.Value, threshold);
            string confirmed = result.Replay?.Agreement == Agreement.Agrees ? ", confirmed in ONNX Runtime" : "";
            yield return new("Lower bound", $"{lower}, attained by two runs{At(question.PlaceOf(witness), "at")}{confirmed}")
            {
                Meaning = question.Words.LowerMeaning,
            };

            // A witness of a deviation need not be disturbed at all.
            string causes = Contributions.ToWitness(question, witness).Describe(question);
            if (causes != "")
            {
                string label = question.Settings.Disturbance == Disturbance.Peak ? "Its causes" : "Disturbance";
                yield return new(label, causes) { Meaning = "Where the witness's disturbance enters." };
            }
        }

        // Certified means that there is a bound and a threshold, and that the bound does not exceed it.
        string margin = judgement.Verdict == Verdict.Certified
            ? $", a margin of {Figures.Margin(result.Upper!.Value, threshold!.Value)}"
            : "";
        yield return new($"{question.Settings.Kind.Threshold}", threshold is { } limit ? Figures.Exact(limit) + margin : "none")
        {
            Meaning = "The threshold that the upper bound must not exceed.",
        };
        if (judgement.WitnessPath is { } path)
        {
            yield return new("Witness", Paths.Show(path)) { Meaning = "The file with both runs, to replay." };
        }

        if (question.Settings.Certificate is { } certificate && result.Upper is not null)
        {
            yield return new("Certificate", Paths.Show(certificate)) { Meaning = "The file with the proof, to check again." };
        }
    }

    private static IEnumerable<Fact> OfTensor(string name, Enum role, string reason, AxisUse[] axes)
    {
        yield return new(name, $"{Word(role)} ({reason})");
        foreach (var (index, axis) in axes.Index())
        {
            if (axis.Role != AxisRole.Channel)
            {
                yield return new($"  axis {index}", $"{Word(axis.Role)} ({axis.Reason})");
            }
        }
    }

    /// <summary>Describes a network as its author would, as in "GRU, 2 layers of 8 units".</summary>
    private static string Describe(OnnxModel model)
    {
        var cells = new List<string>();
        var recurrentLayers = model.Layers.Where(layer => layer.Units is not null);
        foreach (var (cell, count) in recurrentLayers.CountBy(layer => (layer.Operator, layer.Units)))
        {
            string layers = count > 1 ? $"{count} layers of " : "";
            cells.Add($"{cell.Operator}, {layers}{Figures.Count(cell.Units!.Value, "unit")}");
        }

        if (cells.Count > 0)
        {
            return string.Join("; ", cells);
        }

        if (model.Network.StateSize == 0)
        {
            return $"{Figures.Count(model.Layers.Count, "layer")} in basic operators";
        }

        string kind = model.Network.IsGated ? "a gated cell" : "a cell";
        return $"{kind} in basic operators, with {Figures.Count(model.Network.StateSize, "state")}";
    }

    private static string Listed(IReadOnlyList<string> names) => names.Count switch
    {
        0 => "none",
        <= 4 => $"{names.Count}: {string.Join(", ", names)}",
        _ => $"{names.Count}: {names[0]}, {names[1]}, ..., {names[^1]}",
    };
}
