using Onnx;
using RnnSdp.Analyses.Deviations;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

public class DeviationWitnessTests
{
    private const double Radius = 0.01;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData("Basic", Disturbance.Peak, InitialState.Exact)]
    [InlineData("Basic", Disturbance.Energy, InitialState.Perturbed)]
    [InlineData("StepNode", Disturbance.Peak, InitialState.Perturbed)]
    [InlineData("Sequence", Disturbance.Energy, InitialState.Exact)]
    [InlineData("Window", Disturbance.Peak, InitialState.Exact)]
    public void A_witness_is_a_run_within_the_radius_and_near_the_bound(string form, Disturbance kind, InitialState initialState)
    {
        var recipe = new ModelRecipe(Seed: 1, "GRU", Enum.Parse<CellForm>(form)) { Inputs = 3, QuantizesWeights = true };
        var posed = Pose(recipe, steps: 12);
        double[] scales = [.. posed.InputScale.Select((_, input) => input % 3 * 0.5)];
        posed = posed with { Disturbance = kind, InitialState = initialState, InputScale = scales, OutputScale = 0.25 };
        var proven = posed.Prove();
        var found = proven.FindWitness();
        var witness = found.Best;
        Assert.InRange(witness.Gain, 0.8 * proven.Proof.Upper, proven.Proof.Upper);
        Assert.Equal(witness.Gain, found.Seen[0][found.BestTarget]);
        Assert.Equal(witness.Gain, found.Seen[0].Max());
        Assert.Equal(posed.Inputs[..witness.Step], witness.First.Inputs);

        // The disturbance is measured here from the two runs alone. One of an input with the scale 0 would be infinite.
        double[][] inputs = [.. witness.Second.Inputs.Zip(posed.Inputs, InScales)];
        double[] entries = [.. inputs.SelectMany(step => step)];
        double stateNorm = EmulatedRun.Norm(witness.Second.InitialState);
        double[] parts = [stateNorm, .. entries];
        double size = kind == Disturbance.Peak ? parts.Max(Math.Abs) : EmulatedRun.Norm(parts);
        Assert.InRange(size, 0.99 * Radius, Radius);
        Assert.Equal(size, witness.Size, 1e-12);
        Assert.True(initialState == InitialState.Perturbed || stateNorm == 0);

        // The emulator gives the same deviation for that disturbance.
        posed = posed with { Inputs = witness.First.Inputs };
        var offsets = new Offsets(witness.Second.InitialState, inputs);
        var device = new EmulatedRun(posed.Model, recipe, posed, new RoundingMachine(activationError: 0), offsets);
        var reference = new EmulatedRun(posed.Reference, recipe, posed, new ExactMachine(), offsets: null);
        Assert.Equal(EmulatedRun.Norm(device.Difference(reference, witness.Step - 1)), witness.Gain, 1e-5);
        Assert.Equal(reference.Outputs[^1][0].Value, witness.First.Outputs[^1][0], 1e-9);
        Assert.Equal(device.Outputs[^1][0].Value, witness.Second.Outputs[^1][0], 1e-5);

        double[] InScales(double[] disturbed, double[] recorded) =>
            [.. disturbed.Select((value, i) => value == recorded[i] ? 0 : (value - recorded[i]) / scales[i])];
    }

    [Fact]
    public void A_state_that_the_file_fixes_is_not_disturbed()
    {
        var posed = Pose(new(Seed: 1, "LSTM", CellForm.Sequence), steps: 4) with { InitialState = InitialState.Perturbed };
        var witness = posed.Prove().FindWitness().Best;
        Assert.Equal(new double[6], witness.Second.InitialState);
    }

    [Fact]
    public void The_quantizers_round_in_a_witness()
    {
        var posed = Pose(new(Seed: 1, "RNN", CellForm.Basic) { SignalBits = 8 }, steps: 12);
        var witness = (posed with { Reference = posed.Model, Radius = 0 }).Prove().FindWitness().Best;
        Assert.Equal(witness.First.Inputs, witness.Second.Inputs);
        Assert.InRange(witness.Gain, 0.005, 0.2);
    }

    [Fact]
    public void Without_hints_offsets_still_find_a_witness()
    {
        var proven = Pose(new(Seed: 2, "RNN", CellForm.Basic), steps: 12).Prove();
        var blind = proven with { Run = proven.Run with { Hints = [], Upper = double.PositiveInfinity } };
        Assert.InRange(blind.FindWitness().Best.Gain, 0.5 * proven.Proof.Upper, proven.Proof.Upper);
    }

    [Theory]
    [InlineData("Add")]
    [InlineData("Sub")]
    public void An_infinity_or_a_NaN_is_an_infinite_deviation(string operation)
    {
        // The second input is too large for float16. The sum of two infinities is infinite, and their difference is NaN.
        var proven = new PosedRun(Model(DataType.Float16), Model(DataType.Float), [[1], [1e5], [1]]).Prove();
        var found = proven.FindWitness();
        Assert.Equal(double.PositiveInfinity, found.Best.Gain);
        Assert.Equal(1, found.BestTarget);
        Assert.False(double.IsFinite(found.Best.Second.Outputs[^1][0]));

        ModelProto Model(DataType type)
        {
            var graph = new GraphWriter();
            string x = graph.Input("x", type, 1, 1);
            graph.Output("y", graph.Node(operation, [x, graph.Node("Relu", [x])]));
            return graph.ToModel();
        }
    }

    [Theory]
    [InlineData(0, true, 1)]
    [InlineData(0, false, 1)]
    [InlineData(4, true, 0)]
    public void A_step_is_measured_even_if_a_whole_run_in_one_call_would_not_show_it(int length, bool carriesState, int result)
    {
        // The state decays, so with a larger weight the first step lies farthest from the reference. The ten steps are no whole
        // number of calls of four.
        double[][] inputs = [[0.5], .. Enumerable.Repeat<double[]>([0], 9)];
        var proven = new PosedRun(Model(weight: 1.1), Model(weight: 1), inputs).Prove();
        var witness = proven.FindWitness().Best;
        Assert.Equal(1, witness.Step);
        Assert.Equal(Math.Tanh(0.55) - Math.Tanh(0.5), witness.Gain, 1e-6);

        ModelProto Model(double weight)
        {
            var graph = new GraphWriter();
            string x = graph.Input("x", DataType.Float, length, 1, 1);
            string h = carriesState ? graph.Input("h", DataType.Float, 1, 1, 1) : "";
            string w = graph.Constant(DataType.Float, [1, 1, 1], weight);
            string r = graph.Constant(DataType.Float, [1, 1, 1], 0.5);
            string[] results = graph.Node("", "RNN", [x, w, r, "", "", h], outputs: 2, GraphWriter.Attribute("hidden_size", 1));
            graph.Output("y", graph.Node("Neg", [results[result]]));
            if (carriesState)
            {
                graph.Output("h_out", results[1]);
            }

            return graph.ToModel();
        }
    }

    [Fact]
    public void Of_thousands_of_runs_those_with_the_highest_bounds_are_tried_and_always_the_same()
    {
        var proven = Pose(new(Seed: 3, "GRU", CellForm.Basic), steps: 100).Prove();
        WitnessRun[] runs =
            [.. Enumerable.Range(0, 5000).Select(number => proven.Run with { RunNumber = number, Upper = number })];
        var search = new DeviationWitnessSearch(proven.Model, runs);
        var first = search.Find(Radius, Timeout.InfiniteTimeSpan, Token);
        var second = search.Find(Radius, Timeout.InfiniteTimeSpan, Token);
        Assert.InRange(first.Seen.Count, 2, 100);
        Assert.Equal(Enumerable.Range(runs.Length - first.Seen.Count, first.Seen.Count), first.Seen.Keys.Order());
        Assert.Equal(first.Seen.SelectMany(run => run.Value), second.Seen.SelectMany(run => run.Value));
    }

    [Fact]
    public void A_file_that_the_runtime_cannot_load_gives_the_reason_and_no_witness()
    {
        var posed = Pose(new(Seed: 1, "RNN", CellForm.Basic), steps: 2);
        posed.Model.IrVersion = 1000;
        var found = posed.Prove().FindWitness();
        Assert.Null(found.Best);
        Assert.StartsWith("ONNX Runtime reports", found.Failure, StringComparison.Ordinal);
    }

    private static PosedRun Pose(ModelRecipe recipe, int steps)
    {
        var random = new Random(5);
        bool isWindow = recipe.Form == CellForm.Window;
        int width = recipe.Inputs * (isWindow ? ModelRecipe.WindowLength : 1);
        double[][] inputs = [.. Enumerable.Range(0, isWindow ? 1 : steps).Select(_ => Row())];
        return new(RandomModel.Of(recipe), RandomModel.Of(recipe.Trained()), inputs) { Radius = Radius };

        double[] Row() => [.. Enumerable.Range(0, width).Select(_ => random.NextDouble() - 0.5)];
    }
}
