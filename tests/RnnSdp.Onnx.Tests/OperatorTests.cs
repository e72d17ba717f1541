using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Operators;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>Each operator, on an input x of shape [2, 3, 4], against ONNX Runtime.</summary>
public class OperatorTests
{
    private static readonly (int Opset, string Nodes)[] Cases =
    [
        (17, "a = Tanh x; b = Sigmoid x; c = Relu x; d = Softsign x; e = Softplus x; f = Erf x; g = Abs x; y = Sum a b c d e f g"),
        (20, "a = Mish x; b = HardSwish x; c = Gelu x; d = Gelu x approximate=tanh; y = Concat a b c d axis=-1"),
        (17, "a = LeakyRelu x; b = LeakyRelu x alpha=-0.4; c = Elu x; d = Elu x alpha=2.0; y = Concat a b c d axis=1"),
        (17, "a = Selu x; b = Selu x alpha=1.1 gamma=0.7; c = Celu x alpha=0.3; d = HardSigmoid x; y = Concat a b c d axis=0"),
        (20, "a = Mish w:4; b = HardSwish w:4; c = Gelu w:4; d = Tanh w:4; s = Sum a b c d; y = Mul x s"),
        (24, "y = Swish x alpha=1.7"),
        (17, "a = HardSigmoid x alpha=-0.7 beta=0.1; b = PRelu x w:3,1; s = Div w:4 f:3; c = PRelu x s; y = Mean a b c"),
        (9, "a = Clip x min=-0.3 max=0.4; b = Clip x max=0.1; y = Sub a b"),
        (17, "a = Clip x f:-0.3 f:0.4; b = Clip x _ f:0.2; c = Clip x f:0.5 f:0.1; d = Clip x f:-Infinity; y = Concat a b c d axis=2"),
        (17, "n = Neg x; a = Max x n w:4; t = Tanh x; b = Min x t f:0.5; y = Mul a b"),
        (17, "a = Div x p:3,1; b = Pow x f:2; c = Pow x n:3; e = Pow p:4 f:-0.5; y = Sum a b c e"),
        (17, "a = Sqrt p:4; b = Reciprocal p:4; c = Exp w:4; d = Log p:4; s = Sum a b c d; y = Mul x s"),
        (17, "v = Mul w:4 f:5; a = Floor v; b = Ceil v; c = Round v; d = Sign v; s = Sum a b c d; y = Mul x s"),
        (17, "s = Mul x x; p = Add s f:0.5; a = Sqrt p; b = Reciprocal p; c = Exp x; d = Log p; e = Div x p; y = Concat a b c d e axis=0"),
        (17, "s = Mul x x; p = Add s f:0.5; a = Pow p f:-1.3; b = Pow p x; c = Pow f:2 x; d = Pow x f:11; y = Concat a b c d axis=0"),
        (17, "t = Tanh x; a = Sin x; b = Cos x; c = Tan t; d = Atan x; e = Sinh x; f = Cosh x; y = Concat a b c d e f axis=0"),
        (17, "t = Softsign x; p = Add t f:2.5; a = Asin t; b = Acos t; c = Atanh t; d = Asinh x; e = Acosh p; y = Concat a b c d e axis=0"),
        (17, "v = Mul x f:2; a = Floor v; b = Ceil v; c = Round v; d = Sign v; e = ThresholdedRelu v alpha=0.3; y = Concat a b c d e axis=0"),
        (17, "a = Less x f:0.25; b = GreaterOrEqual x f:-0.5; c = And a b; d = Not c; e = Equal x f:0.5; f = Or d e; g = Xor f a; t = Tanh x; y = Where g x t"),
        (17, "a = Greater x f:0.5; b = Cast a to=1; c = Cast x to=9; d = Cast c to=1; y = Add b d"),
        (17, "a = LayerNormalization x w:4 w:4; y = LayerNormalization a w:3,4 axis=1 epsilon=0.01"),
        (23, "y = RMSNormalization x w:4 epsilon=0.01"),
        (17, "a = InstanceNormalization x w:3 w:3; b = LpNormalization x; c = LpNormalization x p=1 axis=1; y = Concat a b c axis=0"),
        (21, "a = Transpose x perm=[0,2,1]; y = GroupNormalization a w:4 w:4 num_groups=2"),
        (13, "e = Exp x; a = ReduceL1 x axes=[1]; b = ReduceL2 x axes=[1]; c = ReduceSumSquare x axes=[1]; d = ReduceLogSum e axes=[1]; y = Concat a b c d axis=1"),
        (17, "k = Transpose x perm=[0,2,1]; s = MatMul x k; p = Softmax s; y = MatMul p x"),
        (17, "s = Einsum x x equation=bid,bjd->bij; o = Expand f:-Infinity i:3,3; m = Trilu o n:1; a = Add s m; p = Softmax a; y = MatMul p x"),
        (17, "s = Softmax x; a = Mul s f:2; b = Gather s i:0,0,1,1 axis=2; y = Add a b"),
        (17, "k = Reshape i:2,0,1,-1 i:2,1,2; a = GatherElements x k axis=1; j = Reshape i:1,2,0,0 i:2,2; b = GatherND x j; c = Flatten a; y = Concat b c axis=1"),
        (17, "k = Reshape i:2,0,1,-1 i:2,1,2; u = Slice x i:0,0 i:1,2 i:1,2; t = Tanh u; y = ScatterElements x k t axis=1"),
        (17, "p = Pow i:2,3 n:2; s = Gather p i:0; f = Concat i:6 s axis=0; y = Reshape x f"),
        (17, "r = Range f:1 f:9 f:2; y = Mul x r"),
        (11, "y = Softmax x"),
        (13, "y = Softmax x"),
        (13, "y = Softmax x axis=1"),
        (11, "y = LogSoftmax x"),
        (13, "a = LogSoftmax x axis=1; b = ReduceLogSumExp x axes=[2]; y = Add a b"),
        (13, "s = Softmax x axis=0; y = MatMul s w:4,2"),
        (17, "a = MatMul x w:4,5; b = MatMul w:2,3 a; c = MatMul b w:3,1,5,2; d = MatMul c w:2; y = MatMul w:2 d"),
        (17, "a = Tanh x; b = Transpose a perm=[0,2,1]; y = MatMul a b"),
        (17, "a = Flatten x; b = Gemm a w:5,12 w:5 transB=1 alpha=0.5 beta=-2.0; y = Gemm b w:2,3 w:5,1 transA=1"),
        (17, "a = Einsum x w:5,4 equation=abc,dc->dab; y = Einsum w:3,2 a equation=ij,...i->...j"),
        (17, "y = BatchNormalization x w:3 w:3 w:3 p:3 epsilon=0.1"),
        (17, "y = Conv x w:6,1,2 w:6 group=3 dilations=[2] pads=[2,1] strides=[2]"),
        (17, "a = Unsqueeze x i:0; b = Conv a w:2,2,2,3 auto_pad=SAME_UPPER; y = Conv b w:1,2,2,2 auto_pad=SAME_LOWER strides=[2,1]"),
        (17, "a = MaxPool x kernel_shape=[2] pads=[1,0]; y = AveragePool a kernel_shape=[3] pads=[1,1] strides=[2]"),
        (17, "y = AveragePool x kernel_shape=[3] pads=[1,1] count_include_pad=1"),
        (17, "a = GlobalAveragePool x; b = GlobalMaxPool x; y = Concat a b axis=2"),
        (11, "a = ReduceSum x axes=[0,2]; b = ReduceMax x axes=[-1]; c = ReduceMin x; y = Sum a b c"),
        (18, "a = ReduceMean x i:1 keepdims=0; b = ReduceProd x i:1 keepdims=0; c = ReduceSum a noop_with_empty_axes=1; y = Add b c"),
        (17, "n = ReduceL2 w:3,4 axes=[1]; y = Div x n"),
        (17, "a = CumSum x n:1; y = CumSum a n:-1 exclusive=1 reverse=1"),
        (17, "a = Transpose x; b = Reshape a i:0,-1,1; c = Squeeze b; d = Unsqueeze c i:-1,0; y = Flatten d axis=-2"),
        (11, "a = Unsqueeze x axes=[3,1]; b = Squeeze a axes=[1]; c = Dropout b ratio=0.5; y = Identity c"),
        (17, "a = Tile x i:1,2,3; b = Unsqueeze a i:1; y = Expand b i:2,1,2,1,1"),
        (9, "y = Slice x starts=[1,-3] ends=[1000,-1] axes=[1,2]"),
        (17, "a = Slice x i:-1,0 i:-1e18,4 i:1,-1 i:-1,3; y = Slice a i:9 i:0 i:1 i:-2"),
        (17, "k = Reshape i:2,-3,1,1 i:2,2; a = Gather x k axis=1; y = Gather a n:-1 axis=-1"),
        (11, "a b = Split x axis=2 split=[1,3]; c d = Split b; e = Mul a c; y = Add e d"),
        (18, "a b = Split x axis=1 num_outputs=2; c d = Split a i:3,1 axis=2; y = Add d b"),
        (10, "y = Pad x pads=[0,1,-1,0,0,2] value=0.5"),
        (19, "a = Pad x i:2,1 _ i:-1 mode=reflect; b = Pad a i:0,1,0,0,2,0 mode=edge; c = Pad b i:1,2 _ i:2 mode=wrap; y = Pad c i:1,0 f:2 i:0"),
        (17, "y = ReverseSequence x i:2,3 batch_axis=0 time_axis=1"),
        (17, "k = Reshape i:1,2,0,-2 i:2,2; u = Gather x n:0 axis=1; v = Tanh u; y = ScatterND x k v"),
        (17, "s = Shape x start=-2; a = ConstantOfShape s; n = Size x; m = CastLike n x; b = Add a m; y = Div x b"),
        (17, "a = Constant value_floats=[0.5,1.0,2.0,3.0]; b = Constant value_float=0.5; k = Constant value_ints=[4,6]; c = Mul x a; d = Add c b; y = Reshape d k"),
        (17, "r = Range n:7 n:-4 n:-3; a = Div r n:2; b = Mod r n:3; c = Abs r; d = Neg b; e = Max a d; f = Mul e c; g = Cast f to=1; y = Mul x g"),
        (17, "r = Range n:0 n:4 n:1; a = Less r n:1; b = Greater r n:2; c = Or a b; d = Equal r n:3; e = Xor c d; f = Not e; t = Tanh x; y = Where f x t"),
        (17, "a = LessOrEqual w:4 f:0; b = GreaterOrEqual w:4 f:-0.5; c = And a b; y = Where c f:1 x"),
        (17, "c = Less f:1 f:0; y = If c then_branch={ a = Sign x; out a } else_branch={ b = Tanh x; out b }"),
        (17, "a = Cast x to=11; b = Relu a; y = Cast b to=1"),
        (17, "q = QuantizeLinear w:4,2 f:0.01; w = DequantizeLinear q p:2; y = MatMul x w"),
        (17, "l = SplitToSequence x axis=1 keepdims=0; a = SequenceAt l n:-1; t = Tanh a; m = SequenceInsert l t n:1; y = ConcatFromSequence m axis=-1 new_axis=1"),
        (17, "l = SplitToSequence x n:3 axis=2; n = SequenceLength l; k = Sub n n:1; a = SequenceAt l k; m = SequenceConstruct a x; y = ConcatFromSequence m axis=2"),
        (17, "e = SequenceEmpty; l = SequenceInsert e x; y = SequenceAt l n:0"),
        (17, "h y = Scan w:2,4 x num_scan_inputs=1 scan_input_axes=[1] scan_input_directions=[1] scan_output_axes=[-1] scan_output_directions=[1] body={ in s:2,4 u:2,4; a = Mul s u; b = Sigmoid a; c = Neg b; out b c }"),
        (17, "_ y = Loop n:9 true x body={ in i::Int64 go::Bool s:2,3,4; f = Cast i to=1; a = Mul s f; b = Sigmoid a; c = Neg b; on = Less i n:2; out on b c }"),
    ];

    public static TheoryData<int, string> All => [.. Cases];

    [Theory]
    [MemberData(nameof(All))]
    public void The_reading_agrees_with_ONNX_Runtime(int opset, string nodes) =>
        Assert.NotEmpty(ReadAndCheck(GraphText.Model($"in x:2,3,4; {nodes}; out y", opset)).Network.Outputs);

    [Fact]
    public void The_manual_lists_the_operators_that_are_read_and_each_has_a_case()
    {
        string[] rows =
            [.. File.ReadLines(Path.Combine(Repository.Root, "docs", "onnx.md")).SkipWhile(line => line != "## Operators")
            .Skip(1).TakeWhile(line => !line.StartsWith('#')).Where(line => line.StartsWith("| ", StringComparison.Ordinal))];
        var listed = rows.SelectMany(row => row.Split('|')[1].Split('`').Where((_, at) => at % 2 == 1)).ToHashSet();
        var quoted = Directory.GetFiles(Path.Combine(Repository.Root, "src", "RnnSdp.Onnx", "Operators"))
            .SelectMany(file => File.ReadAllText(file).Split('"'));
        Assert.Equal(quoted.Where(word => OperatorTable.Find(word) is not null).Distinct().Order(), listed.Order());
        Assert.Equal(
            ["ConstantFill", "GRU", "LSTM", "RNN"], listed.Except(Cases.SelectMany(c => c.Nodes.Split(' ', ';'))).Order());
    }

    [Fact]
    public void PyTorchs_zero_state_of_opset_7_is_a_constant() =>
        Assert.All(
            Read(GraphText.Model(
                $"in x:T,1,3; h = ConstantFill i:1,1,4 input_as_shape=1 value=0.5; Y = RNN x {Rnn} _ h; out Y", 7)).FileState,
            own => Assert.Equal(0.5, own));

    [Theory]
    [InlineData("s = Sigmoid x; y = Mul x s", "Silu")]
    [InlineData("k = Mul x f:1.702; s = Sigmoid k; y = Mul s x", "Silu")]
    [InlineData("p = Softplus x; t = Tanh p; y = Mul x t", "Mish")]
    [InlineData("d = Div x f:1.4142135; e = Erf d; a = Add e f:1; m = Mul x a; y = Mul m f:0.5", "Gelu")]
    [InlineData("a = Abs x; d = Add a f:2; y = Div x d", "Softsign")]
    [InlineData("c = Greater x f:0; m = Cast c to=1; y = Mul x m", "Relu")]
    [InlineData("c = Greater x f:0; a = Mul x f:0.1; y = Where c x a", "Relu")]
    [InlineData("c = Less x f:0; y = Where c f:0 x", "Clip")]
    [InlineData("n = Neg x; e = Exp n; d = Add e f:1; y = Reciprocal d", "Sigmoid")]
    [InlineData("a = Max x f:0; y = Min a f:6", "Clip")]
    public void An_activation_that_is_spelled_out_becomes_one_unit(string nodes, string name)
    {
        var network = ReadAndCheck($"in u:1,3; v = MatMul u w:3,1; x = Div v f:3; {nodes}; out y").Network;
        Assert.Equal(name, Assert.IsType<ActivationUnit>(Assert.Single(network.Units)).Function.Name);
    }

    [Theory]
    [InlineData("k = Sub f:1 z; a = Mul k n; b = Mul z h; y = Add a b")]
    [InlineData("k = Sub f:1 z; a = Mul h z; b = Mul n k; y = Add a b")]
    [InlineData("d = Sub h n; a = Mul d z; y = Add a n")]
    [InlineData("d = Sub n h; a = Mul z d; y = Sub n a")]
    [InlineData("a = Mul z n; d = Sub n a; b = Mul z h; y = Add d b")]
    public void An_update_that_is_spelled_out_becomes_one_blend(string nodes)
    {
        var network =
            ReadAndCheck($"in x:1,3 h:1,4; p = MatMul x w:3,4; q = Add p h; z = Sigmoid q; n = Tanh p; {nodes}; out y").Network;
        Assert.Equal((4, 12), (network.Units.OfType<BlendUnit>().Count(), network.Units.Count));
    }

    [Fact]
    public void Folded_weights_hold_the_exact_value()
    {
        var weight = Read("in x:1; y = Div x f:3; out y").Network.Outputs[0].Weights[0];
        Assert.True(Math.FusedMultiplyAdd(weight.Lo, 3, -1) < 0 && Math.FusedMultiplyAdd(weight.Hi, 3, -1) > 0);
    }

    [Fact]
    public void A_jump_in_a_folded_weight_holds_what_the_device_gets() =>
        Assert.Equal(new(6, 7), Read("in x:1; a = Mul f:0.7 f:10; b = Floor a; y = Mul x b; out y").Network.Outputs[0].Weights[0]);

    [Fact]
    public void Units_are_shared_only_if_they_are_surely_the_same()
    {
        Assert.Single(Read("in x:1; a = Mul x f:3; b = Mul x f:3; c = Tanh a; d = Tanh b; y = Add c d; out y").Network.Units);

        // 1 + 2⁻⁶⁰ and 1 + 2⁻⁶¹ round to the same interval; shared, the two units would cancel.
        Assert.Equal(
            2, Read(
                "in x:1; p = Mul x f:8.67e-19; q = Mul x f:4.33e-19; a = Add x p; b = Add x q; c = Relu a; d = Relu b; y = Sub c d; out y")
            .Network.Units.Count);
    }

    [Theory]
    [InlineData("y = ArgMax x", NotLipschitz, "ArgMax node 'y'")]
    [InlineData("l = Tanh x; p = Softmax l; y = ArgMax p", NotLipschitz, "Set Output to 'l'")]
    [InlineData("m = Tanh x; r = RandomNormalLike x; y = Add m r", Unsupported, "Set Output to 'm'")]
    [InlineData("k = Cast x to=7; y = Cast k to=1", NotLipschitz, "Cast node 'k'")]
    [InlineData("q = QuantizeLinear x f:0.1; y = DequantizeLinear q f:0.1", NotLipschitz, "quantized activations")]
    [InlineData("y = Gather w:9,3 tokens", NotLipschitz, "'tokens'")]
    [InlineData("y = Gather w:9,3 tokens", NotLipschitz, "InputValue")]
    [InlineData("c = CastLike x true; y = Where c f:0 x", Unsupported, "Write a Cast to bool")]
    [InlineData("y = Det x", Unsupported, "Det node 'y'")]
    [InlineData("y = com.microsoft::FusedGemm x", Unsupported, "'com.microsoft'")]
    [InlineData("y = Tanh x alpha=2.0", Unsupported, "'alpha'")]
    [InlineData("y = Dropout x f:0.5 true", Unsupported, "training mode")]
    [InlineData("y = Slice x i:-1 i:2147483647 i:1 i:-1", Unsupported, "two ways")]
    [InlineData("a = Mul f:0.7 f:10; k = Cast a to=7; b = Cast k to=1; y = Mul x b", Unsupported, "is rounded")]
    [InlineData("a = Mul f:0.7 f:10; c = Less a f:7; y = Where c f:0 x", Unsupported, "is rounded")]
    [InlineData("y = MatMul x W", BadWeights, "weights")]
    [InlineData("y = Mul x f:Infinity", BadWeights, "infinite")]
    [InlineData("a = Mul f:Infinity f:0; y = Add x a", BadWeights, "infinite")]
    [InlineData("y = Div x f:0", BadWeights, "zero")]
    [InlineData("y = Add x w:2", Malformed, "do not fit")]
    [InlineData("y = Add x nothing", Malformed, "'nothing'")]
    [InlineData("y = Tanh x; y = Neg x", Malformed, "defined twice")]
    [InlineData("y = Tanh x x", Malformed, "more than 1 inputs")]
    internal void What_is_not_read_is_refused_with_its_node(string nodes, ModelErrorKind kind, string words) =>
        AssertRefused(kind, words, () => Read($"in x:1,3 W:3,3 tokens:1:Int64; {nodes}; out y"));

    [Theory]
    [InlineData("y = Round x", "Round node 'y'")]
    [InlineData("y = Sqrt x", "Sqrt node 'y'")]
    [InlineData("y = Div f:1 x", "Div node 'y'")]
    [InlineData("c = Less x f:0; y = Where c x f:1", "Less node 'c'")]
    public void A_node_whose_slope_needs_a_range_is_named(string nodes, string node)
    {
        var problem = new Core.AllInputsProblem(Read($"in x:1,3; {nodes}; out y").Network, 1);
        Outcome Prove(double lo, double hi) => AllInputsProver.Prove(
            problem with { InputRange = [new(lo, hi), new(lo, hi), new(lo, hi)] }, new(), TestContext.Current.CancellationToken);

        Assert.Equal((null, node), (Prove(-1, 1).Bound, Prove(-1, 1).Obstacle.NodeLabel));
        Assert.InRange(Prove(0.6, 1.4).Bound.Upper, 0, 2.8);
    }

    [Fact]
    public void Opsets_before_7_are_refused() =>
        AssertRefused(Unsupported, "Opset 6", () => Read(GraphText.Model("in x:1; y = Tanh x; out y", 6)));

    [Fact]
    public void A_function_of_the_model_is_executed_with_its_arguments()
    {
        var model =
            GraphText.Model($"in x:T,1,3; Y = RNN x {Rnn} hidden_size=4; a = own::Leak Y slope=0.3; y = own::Leak a; out y");
        var body = GraphText.Model("n = Neg p; q = LeakyRelu n alpha=@slope").Graph.Node;
        model.Functions.Add(new FunctionProto
        {
            Domain = "own",
            Name = "Leak",
            Input = { "p" },
            Output = { "q" },
            Attribute = { "slope" },
            Node =
                { body },
            OpsetImport = { model.OpsetImport },
        });
        model.OpsetImport.Add(new OperatorSetIdProto { Domain = "own", Version = 1 });
        Assert.Equal(ModelForm.Recurrence, ReadAndCheck(model).Form);
    }
}
