using System.Globalization;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Onnx.Tests;

/// <summary>One trained network in many export forms, and files that must be refused.</summary>
public class FormTests
{
    public static TheoryData<string, string> Rows(bool areRefused) =>
        [.. Repository.Table("forms/expected.tsv")
            .Where(row => row["expected"].StartsWith("error", StringComparison.Ordinal) == areRefused)
            .Select(row => (row["file"], row["expected"].Split(": ")[^1].Split(" or ")[0]))];

    [Theory]
    [MemberData(nameof(Rows), false)]
    public void Each_form_gets_the_reference_bound(string file, string expected)
    {
        var model = ReadAsset($"forms/{file}");
        var problem = new AllInputsProblem(model.Network, model.Form == ModelForm.Window ? 1 : 5) { Gain = Gain.LastStep };
        double optimum = double.Parse(expected, CultureInfo.InvariantCulture);
        Assert.InRange(AllInputsProver.Prove(problem, new(), Token).Bound.Upper, optimum * (1 - 1e-6), optimum * 1.001);
        Assert.Equal(
            file is "float64.onnx" or "layout-1.onnx" or "lower-case-activation.onnx" ? Agreement.CouldNotRun : Agreement.Agrees,
            CrossCheck(model).Agreement);
        Assert.True(OnnxReader.ShowsRecurrence(Repository.Asset($"forms/{file}")));
    }

    [Theory]
    [MemberData(nameof(Rows), true)]
    public void Each_broken_file_is_refused_with_its_cause(string file, string words)
    {
        string cause;
        try
        {
            cause = AllInputsProver.Prove(new(ReadAsset($"forms/{file}").Network, 5), new(), Token).Obstacle?.NodeLabel;
        }
        catch (ModelException refusal)
        {
            cause = refusal.Message;
        }

        Assert.Contains(words, cause, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("time-first.onnx", "Recurrence", 5, false)]
    [InlineData("last-by-gather.onnx", "Recurrence", null, false)]
    [InlineData("loop.onnx", "Recurrence", null, false)]
    [InlineData("cell-step.onnx", "Recurrence", 1, true)]
    [InlineData("policy-step.onnx", "Recurrence", 1, true)]
    [InlineData("cell-unrolled.onnx", "Recurrence", 5, false)]
    public void The_form_the_length_and_the_carried_state_are_reported(string file, string form, int? length, bool carries)
    {
        var model = ReadAsset($"forms/{file}");
        Assert.Equal(
            (form, length, carries, false), (model.Form.ToString(), model.FixedLength, model.CarriesState, model.HasFrozenState));
        Assert.Equal((3, 3), (model.Inputs.Count, model.Outputs.Count));
    }

    [Theory]
    [InlineData("rnn16", 16, 16)]
    [InlineData("relu16", 16, 16)]
    [InlineData("stack8", 16, 16)]
    [InlineData("gru8", 8, 40)]
    [InlineData("lstm8", 16, 64)]
    public void The_tank_models_agree_with_ONNX_Runtime(string name, int states, int units)
    {
        var model = ReadAsset($"tank/{name}.onnx");
        Assert.Equal((states, units), (model.Network.StateSize, model.Network.Units.Count));
        Assert.All(model.FileState, own => Assert.Null(own));
        Assert.Equal(Agreement.Agrees, CrossCheck(model).Agreement);
    }

    [Fact]
    public void The_matrices_of_a_plain_cell_rebuild_its_network()
    {
        var model = ReadAsset("tank/rnn8.onnx");
        var stack = PlainStack.From(model.Network);
        var cell = Assert.Single(stack.Layers);
        var rebuilt =
            new Core.Networks.PlainCell(Core.Networks.Activation.Tanh, cell.Wx, cell.Wh, cell.B, stack.Wout, stack.Bout);
        AssertSameFunction(model, model with { Network = rebuilt.ToNetwork() });
        Assert.Equal(["x[0]", "x[1]", "x[2]"], model.Inputs.Names);
        Assert.Equal("h0[7]", model.StateNames[^1]);
        Assert.Equal([("RNN", 8), ("MatMul", 3)], model.Layers.Select(layer => (layer.Operator, layer.Size)));
    }

    [Fact]
    public void Only_plain_cells_and_their_stacks_have_matrices()
    {
        Assert.Equal([3, 8], PlainStack.From(ReadAsset("tank/stack8.onnx").Network).Layers.Select(layer => layer.Wx[0].Length));
        Assert.Null(PlainStack.From(ReadAsset("tank/gru8.onnx").Network));
        Assert.Null(
            PlainStack.From(Read("in x:T,1,3; Y = RNN x w:1,3,3 w:1,3,3; s = Squeeze Y i:1; y = Add s x; out y").Network));
    }
}
