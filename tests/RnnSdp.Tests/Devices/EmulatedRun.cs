using Onnx;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>What to add to the initial states, and to the inputs of each step in units of their scales.</summary>
internal sealed record Offsets(double[] State, double[][] Inputs);

/// <summary>A run of a <see cref="RandomModel"/> in the <see cref="Emulator"/>, made as the model's caller would.</summary>
internal sealed class EmulatedRun
{
    private readonly PosedRun posed;
    private readonly Machine machine;
    private readonly Scalar[] state;
    private readonly Scalar[][] inputs;

    /// <param name="model">The model of the recipe, or its reference.</param>
    /// <param name="recipe">Gives the form and the sizes.</param>
    /// <param name="posed">Gives the inputs, the scales and the radius.</param>
    /// <param name="machine">The arithmetic. It must be new.</param>
    /// <param name="offsets">The disturbance; null for none.</param>
    public EmulatedRun(ModelProto model, ModelRecipe recipe, PosedRun posed, Machine machine, Offsets? offsets)
    {
        this.posed = posed;
        this.machine = machine;
        int states = recipe.CarriesState ? recipe.States.Length * recipe.Hidden : 0;
        state = [.. Enumerable.Range(0, states).Select(i => machine.Input(offsets?.State[i] ?? 0))];
        inputs = [.. posed.Inputs.Select((row, step) => row.Select((value, i) => Disturbed(value, step, i)).ToArray())];
        Outputs = Run(model.Graph, recipe);

        Scalar Disturbed(double value, int step, int i) =>
            machine.Input(value + ((offsets?.Inputs[step][i] ?? 0) * posed.InputScale[i]));
    }

    /// <summary>The outputs of each step.</summary>
    public Scalar[][] Outputs { get; }

    /// <summary>The difference from another run's outputs at a step, in units of the output scale.</summary>
    public double[] Difference(EmulatedRun other, int step) =>
        [.. Outputs[step].Zip(other.Outputs[step], (a, b) => (a.Value - b.Value) / posed.OutputScale)];

    /// <summary>The derivatives of one step's outputs, taken along a direction, by each of the machine's results.</summary>
    public double[] Derivatives(int step, double[] direction) => machine.Derivatives(Outputs[step].Zip(direction));

    /// <summary>The disturbance within the radius that raises an objective most, to first order.</summary>
    public Offsets WorstOffsets(double[] derivatives)
    {
        bool disturbsState = posed.InitialState == InitialState.Perturbed;
        double[] byState = Array.ConvertAll(state, value => disturbsState ? derivatives[value.Id] : 0);
        double[][] byInputs =
            Array.ConvertAll(inputs, row => row.Select((value, i) => derivatives[value.Id] * posed.InputScale[i]).ToArray());
        if (posed.Disturbance == Disturbance.Peak)
        {
            var signs = Array.ConvertAll(byInputs, row => Array.ConvertAll(row, value => Math.Sign(value) * posed.Radius));
            return new(ToRadius(byState, Norm(byState)), signs);
        }

        double norm = Norm(byState.Concat(byInputs.SelectMany(row => row)));
        return new(ToRadius(byState, norm), Array.ConvertAll(byInputs, row => ToRadius(row, norm)));

        double[] ToRadius(double[] values, double size) =>
            Array.ConvertAll(values, value => size > 0 ? value / size * posed.Radius : 0);
    }

    public static double Norm(IEnumerable<double> values) => Math.Sqrt(values.Sum(value => value * value));

    private Scalar[][] Run(GraphProto graph, ModelRecipe recipe)
    {
        var emulator = new Emulator(graph, machine);
        if (recipe.Form == CellForm.Sequence)
        {
            return emulator.Call(new() { ["x"] = Feed(graph.Input[0], inputs.SelectMany(row => row)) })["y"].Rows;
        }

        var stateInputs = graph.Input.Skip(1).ToList();
        var feeds = stateInputs.Zip(state.Chunk(recipe.Hidden))
            .ToDictionary(pair => pair.First.Name, pair => Feed(pair.First, pair.Second));
        var outputs = new List<Scalar[]>();
        foreach (var row in inputs)
        {
            feeds["x"] = Feed(graph.Input[0], row);
            var results = emulator.Call(feeds);
            outputs.Add(results["y"].Data);
            feeds = stateInputs.ToDictionary(input => input.Name, input => results[$"{input.Name}_out"]);
        }

        return [.. outputs];
    }

    /// <summary>Rounds values to a graph input's type. A free axis is the run's steps.</summary>
    private ScalarTensor Feed(ValueInfoProto input, IEnumerable<Scalar> values)
    {
        var type = (DataType)input.Type.TensorType.ElemType;
        int[] shape = [.. input.Type.TensorType.Shape.Dim.Select(axis => axis.DimValue > 0 ? (int)axis.DimValue : inputs.Length)];
        return new(type, shape, [.. values.Select(value => machine.Round(value, type))]);
    }
}
