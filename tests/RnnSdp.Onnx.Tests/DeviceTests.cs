using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Deviations.Checker;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Onnx.Values;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>The reading of a file as a device computes it, and the deviation that the checker proves from it.</summary>
public class DeviceTests
{
    private const double Float32Roundoff = 1.0 / (1 << 24);
    private const double Float16Roundoff = 1.0 / (1 << 11);

    private static readonly ReadOptions OnDevice = new() { Arithmetic = ModelArithmetic.Device, ActivationError = 1e-6 };

    [Theory]
    [MemberData(nameof(OperatorTests.All), MemberType = typeof(OperatorTests))]
    public void ONNX_Runtime_stays_within_the_rounding_of_each_operator(int opset, string nodes)
    {
        var proto = GraphText.Model($"in x:2,3,4; {nodes}; out y", opset);
        if (nodes.Contains("ReduceProd x", StringComparison.Ordinal))
        {
            AssertRefused(Unsupported, "rounding on a device is not modelled", () => Read(proto, OnDevice));
            return;
        }

        var model = Read(proto, OnDevice);
        var random = new Random(5);
        double[] inputs = [.. Enumerable.Range(0, model.Network.InputSize).Select(_ => (2 * random.NextDouble()) - 1)];
        var deviation = Prove(model, inputs);
        Assert.Null(deviation.Breakdown);

        double[] state = [.. model.FileState.Select(start => start?.Centre ?? 0)];
        double[] exact = model.Network.Run(state, [inputs])[0];
        using var runner = new DeviceRunner(model);
        var seen = runner.Run(state, [inputs], Token)[0];
        double distance = Vectors.Norm([.. exact.Zip(seen, (a, b) => a - b.Value)]);
        Assert.InRange(deviation.Upper, distance, 1e-3 * (1 + Vectors.Norm(exact)));
    }

    [Theory]
    [InlineData("y = Identity x", 1)]
    [InlineData("a = Neg x; y = Abs a", 1)]
    [InlineData("y = Mul x f:1", 2)]
    [InlineData("a = Add x f:1000; y = Sub a f:1000", 1003)]
    [InlineData("h = Cast x to=10; y = Cast h to=1", 2 + (Float16Roundoff / Float32Roundoff))]
    [InlineData("h = Cast x to=11; y = Cast h to=1", 2)]
    public void Each_node_rounds_at_the_size_of_its_own_result(string nodes, double roundoffs) =>
        AssertNear(roundoffs * Float32Roundoff, Prove($"in x:1; {nodes}; out y", [1]).Upper);

    [Theory]
    [InlineData("c = Concat x x axis=0; w = Constant value_floats=[1000.0,-1000.0]; y = MatMul c w")]
    [InlineData("y = Sum x f:1000 f:-1000")]
    [InlineData("s = Sum f:1000 f:-1000; y = Add x s")]
    public void Terms_that_cancel_in_a_sum_keep_their_rounding(string nodes) =>
        Assert.InRange(Prove($"in x:1; {nodes}; out y", [1]).Upper, 1000 * Float32Roundoff, 50_000 * Float32Roundoff);

    [Fact]
    public void Biases_that_cancel_in_a_gate_keep_their_rounding()
    {
        const string Biases = "v = Constant value_floats=[1000.0,-1000.0]; b = Reshape v i:1,2";
        var deviation = Prove($"in x:T,1,1; {Biases}; y = RNN x z:1,1,1 z:1,1,1 b; out y", [1], activationError: 0);
        Assert.InRange(deviation.Upper, 1000 * Float32Roundoff, 50_000 * Float32Roundoff);
    }

    [Theory]
    [InlineData("y = Tanh x", 0.01)]
    [InlineData("t = Sigmoid x; y = Mul t f:3", 0.03)]
    [InlineData("t = Tanh f:0.5; y = Mul x t", 0.005)]
    public void The_activation_error_enters_each_transcendental_function(string nodes, double expected) =>
        AssertNear(expected, Prove($"in x:1; {nodes}; out y", [0.5], activationError: 0.01).Upper);

    [Theory]
    [InlineData("", DataType.Int8, 21)]
    [InlineData("", DataType.Uint16, 21)]
    [InlineData("com.microsoft::", DataType.Int16, 17)]
    public void A_quantizer_errs_by_half_a_step_of_its_own_axis(string domain, DataType type, int opset)
    {
        var model = Read(Quantized(domain, type, opset), OnDevice);
        var deviation = Prove(model, [0.3, 0.7]);
        AssertNear(0.05, deviation.Upper, tolerance: 0.02);
        Assert.True(model.HasQuantizedSignals);
        Assert.Equal(("QuantizeLinear node 'q'", 8 * DataTypes.Width(type)), Costliest(deviation));
        AssertRefused(NotLipschitz, "MaxDeviation", () => Read(Quantized(domain, type, opset)));
    }

    [Fact]
    public void A_reference_has_the_clip_alone_and_a_quantizer_that_saturates_is_named()
    {
        var proto = Quantized("", DataType.Int8, 21);
        var reference = Read(proto, new() { Arithmetic = ModelArithmetic.Reference });
        Assert.Equal([0.31, (127 - 5) * 0.08], reference.Network.Run([], [[0.31, 100]])[0], (a, b) => Math.Abs(a - b) < 1e-6);

        var model = Read(proto, OnDevice);
        var run = RunOf(model, [0, 0, 0, 1, 0, 0.08 * (122 + 51)]);
        var saturated = Assert.Single(QuantizerSaturation.Find(model.Device, [run], Token));
        Assert.Equal(("QuantizeLinear node 'q'", new RunStep(0, 2), 1), (saturated.Node, saturated.First, saturated.Steps));
        AssertNear(51.0 / 255, saturated.Excess);
    }

    [Theory]
    [InlineData("a = Mul x f:300; y = Div a f:300", 300, "Mul node 'a'")]
    [InlineData("y = Tanh x", 70_000, "input 'x'")]
    public void A_possible_overflow_ends_the_proof_and_names_the_node(string nodes, double input, string node)
    {
        var model = Read(GraphText.Model($"in x:1; {nodes}; out y", real: DataType.Float16), OnDevice);
        Assert.Equal(new(1, BreakdownCause.Overflow, node), Prove(model, [1, input]).Breakdown);
    }

    [Fact]
    public void A_switch_that_rounding_could_throw_ends_the_proof()
    {
        const string Text = "in x:1; a = Add x f:1000; c = Greater a f:1001; y = Cast c to=1; out y";
        Assert.Equal(new(1, BreakdownCause.Switch, "Greater node 'c'"), Prove(Text, [1.1, 1.00001]).Breakdown);
    }

    [Fact]
    public void A_switch_on_an_input_allows_for_the_inputs_type()
    {
        const string Text = "in x:1; c = Greater x f:1; y = Where c f:2 f:3; out y";
        var half = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice);
        Assert.Null(Prove(Text, [1, 1.0001]).Breakdown);
        Assert.Equal(BreakdownCause.Switch, Prove(half, [1.0001]).Breakdown.Cause);
    }

    [Theory]
    [InlineData("a = Mul x f:0.1; y = Where c x a")]
    [InlineData("a = Mul x f:0.5; b = Mul x f:0.25; d = Add b b; y = Where c a d")]
    public void A_switch_at_which_the_output_does_not_jump_may_flip(string nodes) =>
        Assert.InRange(Prove($"in u:1; x = Sub u f:1; c = Greater x f:0; {nodes}; out y", [1]).Upper, 0, 10 * Float32Roundoff);

    [Theory]
    [InlineData("y = Mul a f:0")]
    [InlineData("y = Sub a a")]
    [InlineData("y = MatMul a z:1,1")]
    public void An_overflow_counts_even_where_the_exact_result_does_not_depend_on_it(string nodes)
    {
        var proto = GraphText.Model($"in x:1; a = Mul x f:300; {nodes}; s = Add y x; out s", real: DataType.Float16);
        Assert.Equal(new(0, BreakdownCause.Overflow, "Mul node 'a'"), Prove(Read(proto, OnDevice), [300]).Breakdown);
    }

    [Fact]
    public void A_state_that_only_a_zero_weight_reads_is_checked_for_overflow()
    {
        const string Text = "in x:1 h:1; a = Mul h f:300; h_out = Add a x; b = Mul h f:0; y = Add x b; out y h_out";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice with { State = [new("h", "h_out")] });
        Assert.Equal((0, 1), (model.Network.StateSize, model.Device.Network.StateSize));
        Assert.Equal(BreakdownCause.Overflow, Prove(model, [1, 1, 1, 1]).Breakdown.Cause);
    }

    /// <summary>In float16, 6.1 is 6.1015625. A device may take either.</summary>
    [Theory]
    [InlineData("y = Clip x max=6.1", 10)]
    [InlineData("p = Pad x pads=[0,0,0,0,0,1] value=6.1; y = Neg p", 10)]
    [InlineData("y = RNN x p:1,1,1 z:1,1,1 clip=6.1 activations=[Relu]", 17)]
    [InlineData("k = Constant value_float=6.1; c = Cast k to=10; y = Min x c", 17)]
    public void A_constant_may_be_rounded_to_the_nodes_type_or_not(string nodes, int opset)
    {
        var model = Read(GraphText.Model($"in x:1,1,1; {nodes}; out y", opset, DataType.Float16), OnDevice);
        Assert.InRange(Prove(model, [20]).Upper, 0.00156, 0.1);
    }

    /// <summary>In float16, 10⁻⁷ is 19% more. At −60,000 that moves a LeakyRelu by 0.00115.</summary>
    [Theory]
    [InlineData("y = LeakyRelu x alpha=0.0000001")]
    [InlineData("y = HardSigmoid x alpha=0.0000001")]
    [InlineData("y = RNN x p:1,1,1 z:1,1,1 activations=[LeakyRelu] activation_alpha=[0.0000001]")]
    public void A_factor_that_underflows_in_the_nodes_type_is_refused(string nodes)
    {
        string text = $"in x:1,1,1; {nodes}; out y";
        var half = GraphText.Model(text, real: DataType.Float16);

        AssertRefused(Unsupported, "too small or too large", () => Read(half, OnDevice));
        Assert.Null(Read(half).Device);
        Assert.Null(Prove(text, [-1]).Breakdown);
    }

    [Fact]
    public void A_variance_that_underflows_counts()
    {
        const string Text = "in x:1,1; y = BatchNormalization x p:1 z:1 z:1 z:1 epsilon=0.0000001; out y";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice);
        double exact = model.Network.Run([], [[0.001]])[0][0];

        // In float16 that epsilon is 2⁻²³, which is 19% more.
        Assert.InRange(Prove(model, [0.001]).Upper, 0.08 * exact, 0.2 * exact);
    }

    [Fact]
    public void A_computed_constant_is_quantized_with_either_level_near_a_tie()
    {
        const string Nodes = "q = QuantizeLinear s f:0.5; d = DequantizeLinear q f:0.5; y = Add x d; out y";
        Assert.InRange(Prove($"in x:1; s = Sum f:1 f:0.1; {Nodes}", [0]).Upper, 0, 1e-6);
        Assert.InRange(Prove($"in x:1; s = Sum f:1 f:0.25; {Nodes}", [0]).Upper, 0.5, 0.5001);
    }

    [Theory]
    [InlineData(2.5, 1, DataType.Float)]
    [InlineData(301.5, 3, DataType.Float16)]
    public void A_stored_weight_is_quantized_with_either_level_at_a_tie(double weight, double scale, DataType type)
    {
        string nodes = FormattableString.Invariant($"q = QuantizeLinear f:{weight} f:{scale}; d = DequantizeLinear q f:{scale}");
        var model = Read(GraphText.Model($"in x:1; {nodes}; y = Add x d; out y", 21, type), OnDevice);
        Assert.InRange(Prove(model, [0]).Upper, 0.99 * scale, 1.5 * scale);
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(3, 1)]
    public void A_level_at_a_tie_may_be_clipped(int highest, double expected)
    {
        string levels = $"q = QuantizeLinear f:2.5 f:1; m = Cast n:{highest} to=2; c = Clip q _ m";
        var deviation = Prove($"in x:1; {levels}; d = DequantizeLinear c f:1; y = Add x d; out y", [0]);
        Assert.InRange(deviation.Upper, expected, expected + 1e-5);
    }

    [Fact]
    public void A_constant_may_pass_through_float32_or_be_flushed_to_zero()
    {
        // This number rounds up in float16. In float32 it becomes a tie, which then rounds down.
        double aboveTie = 1 + Float16Roundoff + Math.ScaleB(1, -30);
        Assert.Equal(new(1, 1 + (2 * Float16Roundoff)), RoundingRules.Constant(aboveTie, DataType.Float16));
        Assert.Equal(new(0, Math.ScaleB(1, -130)), RoundingRules.Constant(Math.ScaleB(1, -130), DataType.Float));
        Assert.True(RoundingRules.Constant(1.5, DataType.Float16).IsPoint);
    }

    [Fact]
    public void A_batch_normalisation_may_overflow_before_its_scale_is_applied()
    {
        const string Text = "in x:1,1; s = Reshape f:0.01 i:1; y = BatchNormalization x s z:1 z:1 z:1 epsilon=0.0001; out y";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice);
        Assert.Equal(new(1, BreakdownCause.Overflow, "BatchNormalization node 'y'"), Prove(model, [600, 1000]).Breakdown);
    }

    [Theory]
    [InlineData(3, 0, 0)]
    [InlineData(3.5, 0, 0.5)]
    [InlineData(3, 0.6, 1.1)]
    public void An_integer_input_is_rounded_to_a_whole_number(double recorded, double radius, double expected)
    {
        var model = Read("in x:1:Int16; y = Cast x to=1; out y", OnDevice);
        var run = RunOf(model, [recorded]);
        var checker = new DeviationChecker(run.Problem, model.Device, radius, Token);
        Assert.InRange(checker.Check(run, [new(0, [0], [recorded])], null, Token).Upper, expected, expected + 1e-6);
    }

    [Fact]
    public void A_switch_on_an_integer_input_allows_for_its_rounding()
    {
        const string Text = "in x:1:Int16; a = Cast x to=1; c = GreaterOrEqual a f:3; y = Where c f:2 f:3; out y";
        Assert.Equal(new(1, BreakdownCause.Switch, "GreaterOrEqual node 'c'"), Prove(Text, [3, 2.6]).Breakdown);
    }

    [Fact]
    public void An_initial_state_that_is_constant_only_without_rounding_is_refused()
    {
        const string Text = "in x:2,1,1; a = Slice x i:0 i:1; h = Mul a f:0; "
            + "Y H = RNN x p:1,1,1 p:1,1,1 _ _ h direction=reverse; out H";
        Assert.Equal(1, Read(Text).Network.StateSize);
        AssertRefused(Unsupported, "Export that state as a constant", () => Read(Text, OnDevice));
    }

    [Fact]
    public void The_least_disturbance_of_a_state_may_cost_its_whole_rounding()
    {
        const string Text = "in x:1 h:1; h_out = Add h x; y = Max h x; out y h_out";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice with { State = [new("h", "h_out")] });
        var problem = new TraceProblem(model.Network) { Disturbance = Disturbance.Energy, InitialState = InitialState.Perturbed };
        var run = new RecordedRun(problem, [1], new double[] { 0, 0 });
        var deviation = new DeviationChecker(problem, model.Device, 0.001, Token).Check(run, [new(1, [0], [1])], null, Token);

        // The state and the first input share the radius, and the state and their sum are rounded besides.
        AssertNear((0.001 * Math.Sqrt(2)) + (2 * Float16Roundoff), deviation.Upper);
    }

    [Fact]
    public void Terms_of_earlier_steps_keep_their_sizes_in_a_delay_line()
    {
        // The last three steps have the same value, and their weights cancel.
        const string Text = "in x:6,1,1; Y = RNN x p:1,1,1 z:1,1,1 activations=[Relu]; s = Slice Y i:3 i:6 i:0; "
            + "f = Reshape s i:1,3; w = Constant value_floats=[1000.0,-1000.0,1.0]; y = MatMul f w; out y";
        var model = Read(Text, OnDevice);
        double value = model.Network.Run(new double[model.Network.StateSize], [[1], [1], [1]])[2][0];
        var roundings = Prove(model, [1, 1, 1, 1, 1, 1]).Budget.Nodes.ToDictionary(node => node.Node, node => node.Cost);

        // Three terms meet two products and, at half their size, two additions.
        Assert.Equal(3, model.LastStepsRead);
        AssertNear(3 * 2001 * value * Float32Roundoff, roundings["MatMul node 'y'"], tolerance: 0.02);
    }

    [Fact]
    public void Heads_that_are_written_out_for_the_last_steps_share_one_delay_line()
    {
        var heads = Enumerable.Range(3, 3).Select(k => $"s{k} = Slice Y i:{k} i:{k + 1} i:0; y{k} = Mul s{k} f:3");
        string text = $"in x:6,1,1; Y = RNN x p:1,1,1 p:1,1,1; {string.Join("; ", heads)}; y = Concat y3 y4 y5 axis=0; out y";
        var model = Read(text, OnDevice);
        Assert.Equal((3, 3), (model.LastStepsRead, model.Device.Network.StateSize));
    }

    [Fact]
    public void A_scan_in_float16_takes_its_state_through_a_cast()
    {
        const string Text = "in x:T,1:Float h:1:Float; a = Cast x to=10; b = Cast h to=10; "
            + "H Y = Scan b a num_scan_inputs=1 body={ in s:1 u:1; t = Add s u; n = Tanh t; o = Identity n; out n o }; "
            + "y = Cast Y to=1; h_out = Cast H to=1; out y h_out";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice);
        Assert.InRange(Prove(model, [0.5, 0.5]).Upper, Float16Roundoff, 10 * Float16Roundoff);
    }

    [Fact]
    public void A_recurrent_node_in_float16_takes_its_state_through_casts()
    {
        const string Text = "in x:T,1,3:Float h:1,1,4:Float; a = Cast x to=10; b = Cast h to=10; "
            + $"Y H = GRU a {Gru} _ b hidden_size=4; y = Cast Y to=1; h_out = Cast H to=1; out y h_out";
        var model = Read(GraphText.Model(Text, real: DataType.Float16), OnDevice);
        Assert.Equal((ModelForm.Recurrence, true), (model.Form, model.CarriesState));
        Assert.InRange(Prove(model, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]).Upper, Float16Roundoff, 100 * Float16Roundoff);
    }

    [Fact]
    public void The_parts_of_a_linear_recurrences_bound_are_known()
    {
        // y = h' = h / 2 + x, so over three steps an error in x counts 1.75 times. The reference is off by 0.25.
        var model = Read("in x:1 h:1; a = Mul h f:0.5; h_out = Add a x; y = Identity h_out; out y h_out", OnDevice);
        var run = RunOf(model, [1, 1, 1]);
        var checker = new DeviationChecker(run.Problem, model.Device, radius: 0.01, Token);
        var deviation = checker.Check(run, [new(2, [0], [1.5])], null, Token);
        AssertNear(0.0175, deviation.Budget.Sensors);
        AssertNear(0.25, deviation.Budget.Conversion);
        Assert.Equal(deviation.Upper, deviation.Budget.Sensors + deviation.Budget.Rounding + deviation.Budget.Conversion, 1e-6);
        Assert.Equal(deviation.Budget.Rounding, deviation.Budget.Nodes.Sum(node => node.Cost), 1e-12);
        Assert.All(deviation.Hints[0].Inputs, step => Assert.Equal(0.01, step[0], 1e-12));

        // The initial state counts an eighth.
        var perturbed = run with { Problem = run.Problem with { InitialState = InitialState.Perturbed } };
        checker = new DeviationChecker(perturbed.Problem, model.Device, radius: 0.01, Token);
        AssertNear(0.01875, checker.Check(perturbed, [new(2, [0], [1.75])], null, Token).Upper);
    }

    [Theory]
    [InlineData("q s z = DynamicQuantizeLinear x; y = DequantizeLinear q s z", NotLipschitz, "scales depend on the data")]
    [InlineData("y = QuantizeLinear x f:0.1", Unsupported, "floating-point inputs and outputs")]
    [InlineData("q = QuantizeLinear x f:0.1; a = Add q q; y = Cast a to=1", NotLipschitz, "QDQ format")]
    public void What_is_not_modelled_is_refused_with_its_cause(string nodes, object kind, string words) =>
        AssertRefused((ModelErrorKind)kind, words, () => Read($"in x:1,2; {nodes}; out y", OnDevice));

    /// <summary>Quantizes two channels with the steps 0.06 and 0.08, and the zero point 5.</summary>
    private static ModelProto Quantized(string domain, DataType type, int opset)
    {
        string nodes = $"q = {domain}QuantizeLinear x scale zero axis=1; y = {domain}DequantizeLinear q scale zero axis=1";
        var proto = GraphText.Model($"in x:1,2; {nodes}; out y", opset);
        proto.Graph.Initializer.Add(GraphText.Tensor("scale", DataType.Float, [2], [0.06, 0.08]));
        proto.Graph.Initializer.Add(GraphText.Tensor("zero", type, [2], [5, 5]));
        return proto;
    }

    private static (string, int?) Costliest(RunDeviation deviation) =>
        (deviation.Budget.Nodes[0].Node, deviation.Budget.Nodes[0].QuantizerBits);

    private static void AssertNear(double expected, double actual, double tolerance = 0.01) =>
        Assert.InRange(actual, expected * (1 - 1e-6), expected * (1 + tolerance));

    private static RecordedRun RunOf(OnnxModel model, double[] inputs)
    {
        var problem = new TraceProblem(model.Network) { Disturbance = Disturbance.Peak, InitialState = InitialState.Exact };
        return new(problem, [.. model.FileState.Select(start => start ?? 0)], inputs);
    }

    private static RunDeviation Prove(string text, double[] inputs, double activationError = 1e-6) =>
        Prove(Read(text, OnDevice with { ActivationError = activationError }), inputs);

    /// <summary>The deviation of a model from its own exact outputs, without a disturbance.</summary>
    private static RunDeviation Prove(OnnxModel model, double[] inputs)
    {
        var run = RunOf(model, inputs);
        var reference = new ReferenceChecker(run.Problem, Token).Enclose(run, null, Token);
        Assert.Null(reference.Breakdown);
        int[] outputs = [.. Enumerable.Range(0, model.Network.OutputSize)];
        DeviationTarget[] targets = [.. reference.Steps.Select((exact, step) => new DeviationTarget(step, [.. outputs], exact))];
        return new DeviationChecker(run.Problem, model.Device, radius: 0, Token).Check(run, targets, null, Token);
    }
}
