using System.Globalization;
using System.Text;
using System.Text.Json;
using RnnSdp.Analyses;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Cli;

/// <summary><c>rnnsdp inspect</c> shows the network as it is read, so that a user can compare it with what was trained.</summary>
internal static class InspectCommand
{
    /// <summary>The rows and columns of a matrix that the text shows, so that it stays readable. JSON has all.</summary>
    private const int MostShown = 16;

    /// <summary>The length at which a window is read if neither the file nor a flag gives one.</summary>
    private const int FreeWindow = 2;

    public static int Run(Arguments arguments, Terminal terminal)
    {
        string name = Path.GetFileName(arguments.Model);
        var settings = SettingsParser.Parse(arguments.Settings, new() { Horizon = FreeWindow });
        var options = ModelSource.OptionsOf(settings);
        if (settings.Kind == QuestionKind.Deviation)
        {
            options = options with { Arithmetic = ModelArithmetic.Device, SpellsOutSoftmax = true };
        }

        var model = ModelSource.Read(arguments.Model, options, CancellationToken.None);
        var stack = PlainStack.From(model.Network);
        Diagnostic[] lints = [.. Lints.Find(name, model)];
        string declaration = model.Interface.Declaration(Paths.Show(arguments.Model), settings);
        if (terminal.IsJson)
        {
            Terminal.Print(Json.Object(json =>
            {
                json.WriteString("model", name);
                WriteModel(json, model);
                JsonReport.WriteInterface(json, model.Interface);
                json.WriteString("declaration", declaration);
                WriteWeights(json, stack);
                JsonReport.WriteVerdict(json, verdict: null, result: null, lints);
            }));
        }
        else
        {
            Terminal.Print(Text(name, model, declaration, stack));
            Terminal.Print(lints);
        }

        return 0;
    }

    private static void WriteModel(Utf8JsonWriter json, OnnxModel model)
    {
        json.WriteString("sha256", model.Identity.Hash);
        json.WriteString("form", model.Form.ToString().ToLowerInvariant());
        json.WriteFigure("fixedLength", model.FixedLength);
        json.WriteNumber("inputSize", model.Inputs.Count);
        json.WriteNumber("stateSize", model.Network.StateSize);
        json.WriteNumber("outputSize", model.Outputs.Count);
        json.WriteNumber("units", model.Network.Units.Count);
        json.WriteBoolean("gated", model.Network.IsGated);
        json.WriteStrings("inputNames", model.Inputs.Names);
        json.WriteStrings("stateNames", model.StateNames);
        json.WriteStrings("outputNames", model.Outputs.Names);
        json.WriteObjects("state", model.StatePairs, pair =>
        {
            json.WriteString("input", pair.Input);
            json.WriteString("output", pair.Output);
        });
        json.WriteObjects("layers", model.Layers, layer =>
        {
            json.WriteString("operator", layer.Operator);
            json.WriteString("name", layer.Name);
            json.WriteNumber("size", layer.Size);
        });
        json.WriteStrings("notes", model.Notes);
    }

    private static void WriteWeights(Utf8JsonWriter json, PlainStack? stack)
    {
        if (stack is null)
        {
            json.WriteNull("weights");
            return;
        }

        json.WriteObject("weights", () =>
        {
            json.WriteObjects("cells", stack.Layers, layer =>
            {
                json.WriteString("activation", layer.Activation);
                json.WriteRows("W_x", layer.Wx);
                json.WriteRows("W_h", layer.Wh);
                json.WriteRow("b", layer.B);
            });
            json.WriteRows("W_out", stack.Wout);
            json.WriteRow("b_out", stack.Bout);
        });
    }

    private static string Text(string name, OnnxModel model, string declaration, PlainStack? stack)
    {
        var text = new StringBuilder(Summary.Table(name, Facts.Of(model)));
        text.Append('\n').Append(Summary.Table("Interface", [.. Facts.Of(model.Interface), new("To declare it", declaration)]));
        text.Append('\n').Append(Summary.Table("Layers", model.Layers.Select(Facts.Of)));
        if (stack is null)
        {
            return text.Append(
                "\nIt is not a plain cell or a stack of them, so it has no W_x, W_h, b, W_out and b_out to show.\n").ToString();
        }

        foreach (var (index, layer) in stack.Layers.Index())
        {
            text.Append(CultureInfo.InvariantCulture, $"\nCell {index + 1}: h' = {layer.Activation}(W_h h + W_x x + b)\n");
            Append(text, "W_x", layer.Wx);
            Append(text, "W_h", layer.Wh);
            Append(text, "b", [layer.B]);
        }

        text.Append("\nOutput: y = W_out h' + b_out\n");
        Append(text, "W_out", stack.Wout);
        Append(text, "b_out", [stack.Bout]);
        return text.ToString();
    }

    private static void Append(StringBuilder text, string name, double[][] rows)
    {
        int columns = rows.FirstOrDefault([]).Length;
        string cut = Math.Max(rows.Length, columns) > MostShown ? $"; the first {MostShown} of each, and --json has all" : "";
        text.Append(CultureInfo.InvariantCulture, $"  {name} ({rows.Length} x {columns}{cut})\n");
        foreach (double[] row in rows.Take(MostShown))
        {
            var cells = row.Take(MostShown).Select(weight => string.Create(CultureInfo.InvariantCulture, $"{weight,11:G4}"));
            text.Append("  ").AppendJoin("", cells).Append('\n');
        }
    }
}
