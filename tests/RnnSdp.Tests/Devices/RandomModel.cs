using Onnx;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>
/// Writes the model of a recipe. Its input is x and its output y. A state such as h is handed back as h_out.
/// </summary>
internal sealed class RandomModel
{
    private readonly ModelRecipe recipe;
    private readonly GraphWriter graph = new();

    // The weights have a generator to themselves, so that they stay the same when a model is quantized or perturbed.
    private readonly Random weights;
    private readonly Random choices;
    private readonly Random perturbations;

    // The cell's weights, in the layout of a recurrent node: one row for each unit of each gate.
    private readonly double[][] w;
    private readonly double[][] r;
    private readonly double[] inputBias;
    private readonly double[] stateBias;
    private readonly double[] peepholes;

    private RandomModel(ModelRecipe recipe)
    {
        this.recipe = recipe;
        weights = new(recipe.Seed);
        choices = new(recipe.Seed + 1);
        perturbations = new(recipe.Seed + 2);

        int gates = recipe.Cell switch { "RNN" => 1, "GRU" => 3, _ => 4 };
        int rows = gates * recipe.Hidden;
        w = [.. Enumerable.Range(0, rows).Select(_ => Draw(recipe.Inputs, 1))];
        r = [.. Enumerable.Range(0, rows).Select(_ => Draw(recipe.Hidden, 1 / Math.Sqrt(recipe.Hidden)))];
        inputBias = Draw(rows, 0.5);
        stateBias = Draw(rows, 0.5);
        peepholes = Draw(3 * recipe.Hidden, 0.5);

        // The two biases cancel. So do the first two inputs' terms, since a trace keeps those inputs close together. A late reset
        // would scale one of the biases, so that gate is left out.
        int cancellingRows = recipe is { Cell: "GRU", HasVariant: true } ? 2 * recipe.Hidden : rows;
        for (int row = 0; row < cancellingRows; row++)
        {
            inputBias[row] += recipe.Cancelling;
            stateBias[row] -= recipe.Cancelling;
            if (recipe.Inputs > 1)
            {
                w[row][0] += recipe.Cancelling;
                w[row][1] -= recipe.Cancelling;
            }
        }
    }

    private DataType CellType => recipe.CellType;

    public static ModelProto Of(ModelRecipe recipe) => new RandomModel(recipe).Write();

    private ModelProto Write()
    {
        int[] shape = recipe.Form switch
        {
            CellForm.Basic => [1, recipe.Inputs],
            CellForm.StepNode => [1, 1, recipe.Inputs],
            CellForm.Sequence => [0, 1, recipe.Inputs],
            _ => [ModelRecipe.WindowLength, 1, recipe.Inputs],
        };
        string x = CellInput("x", shape);
        int[] stateShape = [.. shape[..^1], recipe.Hidden];
        string[] states = recipe.CarriesState ? Array.ConvertAll(recipe.States, name => CellInput(name, stateShape)) : [];
        string[] results = recipe.Form == CellForm.Basic ? BasicCell(x, states) : RecurrentNode(x, states);
        graph.Output("y", Cast(Head(Cast(results[0], CellType, recipe.HeadType)), recipe.HeadType, recipe.FileType));
        foreach (var (name, state) in recipe.States.Zip(results).Take(states.Length))
        {
            graph.Output($"{name}_out", Cast(state, CellType, recipe.FileType));
        }

        return graph.ToModel();
    }

    private string CellInput(string name, int[] shape) =>
        MaybeQuantize(Cast(graph.Input(name, recipe.FileType, shape), recipe.FileType, CellType), CellType, shape[^1]);

    /// <summary>Returns the next states.</summary>
    private string[] BasicCell(string x, string[] states)
    {
        string h = states[0];
        if (recipe.Cell == "RNN")
        {
            return [Op(recipe.CandidateActivation, Argument(0, x, h))];
        }

        if (recipe.Cell == "GRU")
        {
            string update = Op(recipe.GateActivation, Argument(0, x, h));
            string reset = Op(recipe.GateActivation, Argument(1, x, h));
            string argument = recipe.HasVariant
                ? Op("Add", GatePart(2, x, w, inputBias), Op("Mul", reset, GatePart(2, h, r, stateBias)))
                : Argument(2, x, Op("Mul", reset, h));
            string candidate = Op(recipe.CandidateActivation, argument);

            // Exporters write the blend in both of these forms.
            if (choices.Next(2) == 0)
            {
                return [Op("Add", candidate, Op("Mul", update, Op("Sub", h, candidate)))];
            }

            return [Op("Add", Op("Mul", Op("Sub", graph.Constant(CellType, [], 1), update), candidate), Op("Mul", update, h))];
        }

        string added = Op("Mul", LstmGate(0, states[1]), Op(recipe.CandidateActivation, Argument(3, x, h)));
        string c = Op("Add", Op("Mul", LstmGate(2, states[1]), states[1]), added);
        return [Op("Mul", LstmGate(1, c), Op("Tanh", c)), c];

        string LstmGate(int gate, string cell)
        {
            string argument = Argument(gate, x, h);
            if (recipe.HasVariant)
            {
                string peephole = graph.Constant(CellType, [recipe.Hidden], peepholes[RowsOf(gate)]);
                argument = Op("Add", argument, Op("Mul", cell, peephole));
            }

            return Op(recipe.GateActivation, argument);
        }
    }

    private Range RowsOf(int gate) => (gate * recipe.Hidden)..((gate + 1) * recipe.Hidden);

    private string Argument(int gate, string x, string h) =>
        Op("Add", GatePart(gate, x, w, inputBias), GatePart(gate, h, r, stateBias));

    private string GatePart(int gate, string operand, double[][] matrix, double[] bias)
    {
        string part = Dense(operand, CellType, matrix[RowsOf(gate)], bias[RowsOf(gate)]);

        // A quantizer would clip the large terms before they cancel.
        return recipe.Cancelling == 0 ? MaybeQuantize(part, CellType, recipe.Hidden) : part;
    }

    /// <summary>An operator of the cell, whose result may be quantized.</summary>
    private string Op(string type, params string[] inputs) => MaybeQuantize(graph.Node(type, inputs), CellType, recipe.Hidden);

    /// <summary>Returns the next states if they are carried, and otherwise what the head reads.</summary>
    private string[] RecurrentNode(string x, string[] states)
    {
        string[] activations = recipe.Cell switch
        {
            "RNN" => [recipe.CandidateActivation],
            "GRU" => [recipe.GateActivation, recipe.CandidateActivation],
            _ => [recipe.GateActivation, recipe.CandidateActivation, "Tanh"],
        };
        List<AttributeProto> attributes =
            [GraphWriter.Attribute("hidden_size", recipe.Hidden), GraphWriter.Attribute("activations", activations)];
        List<string> inputs =
        [
            x,
            Weights(CellType, [1, w.Length, recipe.Inputs], [.. w.SelectMany(row => row)]),
            Weights(CellType, [1, r.Length, recipe.Hidden], [.. r.SelectMany(row => row)]),
            graph.Constant(CellType, [1, 2 * w.Length], [.. inputBias, .. stateBias]),
            "",
            .. recipe.CarriesState ? states : Array.ConvertAll(recipe.States, _ => ""),
        ];
        if (recipe is { Cell: "GRU", HasVariant: true })
        {
            attributes.Add(GraphWriter.Attribute("linear_before_reset", 1));
        }

        if (recipe is { Cell: "LSTM", HasVariant: true })
        {
            inputs.Add(graph.Constant(CellType, [1, peepholes.Length], peepholes));
        }

        string[] results = graph.Node(domain: "", recipe.Cell, [.. inputs], outputs: 1 + recipe.States.Length, [.. attributes]);
        if (recipe.CarriesState)
        {
            return Array.ConvertAll(results[1..], state => MaybeQuantize(state, CellType, recipe.Hidden));
        }

        string steps = Op("Squeeze", results[0], graph.Constant(DataType.Int64, [1], 1));
        return [recipe.Form == CellForm.Window ? Reshape(steps, 1, 1, ModelRecipe.WindowLength * recipe.Hidden) : steps];
    }

    private string Head(string h)
    {
        const int Kernel = 2;
        var type = recipe.HeadType;
        int width = recipe.Hidden * (recipe.Form == CellForm.Window ? ModelRecipe.WindowLength : 1);
        if (recipe.Head == "Conv" && width >= Kernel && recipe.Form != CellForm.Sequence)
        {
            string kernel = Weights(type, [1, 1, Kernel], Draw(Kernel, 1));
            h = graph.Node("Conv", [Reshape(h, 1, 1, width), kernel, graph.Constant(type, [1], Draw(1, 1))]);
            width -= Kernel - 1;
            h = recipe.Form == CellForm.Basic ? Reshape(h, 1, width) : h;
        }

        if (recipe.Head == "LayerNormalization" && width > 1)
        {
            // The offsets keep the variance away from zero, where no bound would be of use.
            h = graph.Node("Add", [h, graph.Constant(type, [width], [.. Enumerable.Range(0, width).Select(unit => 2.0 * unit)])]);
            string scale = graph.Constant(type, [width], Draw(width, 1));
            h = graph.Node(recipe.Head, [h, scale, graph.Constant(type, [width], Draw(width, 1))]);
        }

        double[][] rows = [.. Enumerable.Range(0, recipe.Outputs).Select(_ => Draw(width, 1))];
        string y = Dense(h, type, rows, Draw(recipe.Outputs, 0.5));
        if (recipe.Cancelling > 0)
        {
            string large = graph.Constant(type, [], recipe.Cancelling);
            y = graph.Node("Sub", [graph.Node("Add", [y, large]), large]);
        }

        if (recipe.Head is "Relu" or "HardSigmoid" || (recipe.Head == "Softmax" && recipe.Outputs > 1))
        {
            y = graph.Node(recipe.Head, [y]);
        }

        return MaybeQuantize(y, type, recipe.Outputs);
    }

    private string Dense(string operand, DataType type, double[][] rows, double[] bias)
    {
        double[] transposed = [.. Enumerable.Range(0, rows[0].Length).SelectMany(column => rows.Select(row => row[column]))];
        string matrix = Weights(type, [rows[0].Length, rows.Length], transposed);
        string offsets = graph.Constant(type, [rows.Length], bias);
        if (recipe.Form == CellForm.Basic && choices.Next(2) == 0)
        {
            return graph.Node("Gemm", [operand, matrix, offsets]);
        }

        return graph.Node("Add", [graph.Node("MatMul", [operand, matrix]), offsets]);
    }

    private string Weights(DataType type, int[] shape, double[] values)
    {
        if (!recipe.QuantizesWeights)
        {
            return graph.Constant(type, shape, values);
        }

        // There is one scale for the tensor, or one for each entry of its last axis.
        int count = choices.Next(2) == 0 ? 1 : shape[^1];
        int[] scaleShape = count == 1 ? [] : [count];
        double[] scales = [.. Enumerable.Range(0, count).Select(k => values.Where((_, i) => i % count == k).Max(Math.Abs) / 127)];
        string levels = graph.Constant(DataType.Int8, shape, [.. values.Select((value, i) => value / scales[i % count])]);
        string zeroPoints = graph.Constant(DataType.Int8, scaleShape, new double[count]);
        string[] inputs = [levels, graph.Constant(type, scaleShape, scales), zeroPoints];
        return graph.Node("DequantizeLinear", inputs, GraphWriter.Attribute("axis", -1));
    }

    /// <summary>
    /// Adds a pair of quantizers, per tensor or along the last axis. Some have a range so narrow that they clip.
    /// </summary>
    private string MaybeQuantize(string signal, DataType type, int width)
    {
        if (recipe.SignalBits == 0 || choices.NextDouble() > recipe.QuantizedShare)
        {
            return signal;
        }

        DataType[] types = recipe.SignalBits == 8 ? [DataType.Int8, DataType.Uint8] : [DataType.Int16, DataType.Uint16];
        var levelType = types[choices.Next(types.Length)];
        var (lowest, highest) = GraphWriter.LevelsOf(levelType);
        int count = choices.Next(2) == 0 ? 1 : width;
        int[] shape = count == 1 ? [] : [count];
        double[] scales = [.. Enumerable.Range(0, count).Select(_ => (1 + (7 * choices.NextDouble())) / (highest - lowest))];
        double[] zeroPoints = [.. scales.Select(_ => lowest + ((0.3 + (0.4 * choices.NextDouble())) * (highest - lowest)))];
        string[] parameters = [graph.Constant(type, shape, scales), graph.Constant(levelType, shape, zeroPoints)];

        // ONNX Runtime's own quantizers take float32 only.
        string domain = type == DataType.Float && choices.Next(3) == 0 ? GraphWriter.RuntimeDomain : "";
        var axis = GraphWriter.Attribute("axis", -1);
        string levels = graph.Node(domain, "QuantizeLinear", [signal, .. parameters], outputs: 1, axis)[0];
        return graph.Node(domain, "DequantizeLinear", [levels, .. parameters], outputs: 1, axis)[0];
    }

    private string Reshape(string value, params int[] shape) =>
        graph.Node("Reshape", [value, graph.Constant(DataType.Int64, [shape.Length], [.. shape.Select(size => (double)size)])]);

    private string Cast(string value, DataType from, DataType to) =>
        from == to ? value : graph.Node("Cast", [value], GraphWriter.Attribute("to", (long)to));

    private double[] Draw(int count, double size) =>
    [
        .. Enumerable.Range(0, count).Select(_ =>
            (size * ((2 * weights.NextDouble()) - 1)) + (recipe.Perturbation * ((2 * perturbations.NextDouble()) - 1))),
    ];
}
