using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>When one step stands for all, and when only the whole window is right.</summary>
public class TimeTests
{
    /// <summary>A batch-first RNN: x [B, T, 3] gives s [B, T, 4], and the final state H.</summary>
    private const string Cell =
        $"t = Transpose x perm=[1,0,2]; Y H = RNN t {Rnn} hidden_size=4; q = Squeeze Y i:1; s = Transpose q perm=[1,0,2]";

    /// <summary>Within a body: the state h and the input u give g.</summary>
    private const string Update = "a = MatMul u w:3,4; b = MatMul h w:4,4; c = Add a b; g = Tanh c; e = Neg g";

    [Theory]
    [InlineData("y = Gather s n:-1 axis=1")]
    [InlineData("y = Slice s i:-1 i:2147483647 i:1")]
    [InlineData("d = Shape s; n = Gather d n:1; k = Sub n n:1; y = Gather s k axis=1")]
    [InlineData("y = Identity H")]
    [InlineData("f = Reshape s i:-1,4; g = Identity f; d = Shape x end=2; e = Concat d i:-1 axis=0; y = Reshape g e")]
    [InlineData("d = Shape s; z = ConstantOfShape d; y = Add s z")]
    [InlineData("y = Squeeze s")]
    public void The_last_step_and_every_step_are_the_same_output(string head)
    {
        var model = ReadAndCheck($"in x:B,T,3; {Cell}; {head}; out y");
        Assert.Equal(ModelForm.Recurrence, model.Form);
        AssertSameFunction(Read($"in x:B,T,3; {Cell}; out s"), model);
    }

    [Theory]
    [InlineData("y = Gather s n:0 axis=1")]
    [InlineData("y = Gather s n:2 axis=1")]
    [InlineData("l = Slice s i:-2 i:-1 i:1; y = Add s l")]
    [InlineData("l = Slice s i:-2 i:1e18 i:1; y = Softmax l axis=2")]
    [InlineData("y = Slice s i:0 i:5 i:1")]
    [InlineData("y = Slice s i:-1 i:-1e19 i:1 i:-1")]
    [InlineData("y = ReduceMean s axes=[1]")]
    [InlineData("y = CumSum s n:1")]
    [InlineData("y = Softmax s axis=1")]
    [InlineData("y = Flatten s")]
    [InlineData("l = Transpose H perm=[1,0,2]; y = Sub s l")]
    [InlineData("l = Slice s i:-1 i:1e18 i:1; y = Mul l s")]
    [InlineData("d = Shape s; n = Gather d n:1; f = Cast n to=1; y = Div s f")]
    [InlineData("y = RNN q w:1,4,4 w:1,4,4 _ _ H hidden_size=4")]
    [InlineData("k = Transpose s perm=[0,2,1]; y = Conv k w:2,4,2")]
    public void What_mixes_steps_is_a_window_of_the_horizon(string head)
    {
        string text = $"in x:B,T,3; {Cell}; {head}; out y";
        var model = ReadAndCheck(text);
        Assert.Equal((ModelForm.Window, null, 4), (model.Form, model.FixedLength, model.WindowLength));
        Assert.Equal([0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2], model.Inputs.ChannelOf);
        AssertRefused(NeedsHorizon, "set Horizon", () => Read(text, new()));
    }

    /// <summary>A head that is the same at each step is computed once, and only its results are kept.</summary>
    [Theory]
    [InlineData("T", "y = Slice s i:-3 i:1e18 i:1", 3, 8, 4)]
    [InlineData("6", "l = Slice s i:3 i:6 i:1; m = MatMul l w:4,2; y = Add m w:2", 3, 4, 2)]
    [InlineData("6", "l = Slice s i:-4 i:-1 i:1; a = MatMul l w:4,5; r = Tanh a; y = MatMul r w:5,1", 4, 3, 1)]
    [InlineData("6", "l = Slice s i:-3 i:1e18 i:1; f = Flatten l; a = MatMul f w:12,2; y = Relu a", 3, 6, 2)]
    [InlineData("6", "a = Gather s n:-1 axis=1; b = Gather s n:0 axis=1; y = Mul a b", 6, 20, 4)]
    [InlineData("T", "y = Gather s i:-2,-1 axis=1", 2, 4, 4)]
    public void A_graph_that_outputs_its_last_few_steps_is_a_recurrence_with_a_delay_line(
        string length, string head, int steps, int delayStates, int channels)
    {
        string text = $"in x:B,{length},3; {Cell}; {head}; out y";

        var model = Read(text);

        var window = Read(text, FourSteps with { Edition = Core.Edition.Second });
        Assert.Equal((ModelForm.Recurrence, ModelForm.Window), (model.Form, window.Form));
        Assert.Equal((steps, delayStates, channels), (model.LastStepsRead, model.DelayStates, model.Outputs.Count));
        Assert.Equal(window.Outputs.Names, model.Outputs.Names);
        Assert.Equal(Runtime.Agreement.Agrees, CrossCheck(model).Agreement);
    }

    [Fact]
    public void A_horizon_that_is_shorter_than_the_last_steps_is_a_window() =>
        Assert.Equal(4, ReadAndCheck($"in x:B,T,3; {Cell}; y = Slice s i:-5 i:1e18 i:1; out y").WindowLength);

    [Fact]
    public void The_rows_of_a_fixed_batch_keep_their_last_steps_apart()
    {
        var model = Read($"in x:2,6,3; {Cell}; y = Slice s i:-2 i:1e18 i:1; out y");

        Assert.Equal((ModelForm.Recurrence, 3, 8), (model.Form, model.Network.InputSize, model.Network.OutputSize));
        Assert.Equal(Runtime.Agreement.Agrees, CrossCheck(model).Agreement);
    }

    [Fact]
    public void Last_steps_beside_an_output_of_every_step_stay_one_window() =>
        Assert.Equal(ModelForm.Window, ReadAndCheck($"in x:B,6,3; {Cell}; y = Slice s i:-2 i:1e18 i:1; out y; out s").Form);

    [Fact]
    public void A_fixed_window_overrides_the_horizon_and_keeps_its_channels()
    {
        var model = ReadAndCheck("in c:1,3,6; x = Transpose c perm=[0,2,1]; " + Cell + "; y = Mul s w:6,1; out y");
        Assert.Equal((ModelForm.Window, 6, 6), (model.Form, model.FixedLength, model.WindowLength));
        Assert.Equal([.. Enumerable.Range(0, 18).Select(signal => 10 * (signal / 6))], model.Inputs.Expand([0, 10, 20]));
        Assert.Equal(["y[0]", "y[1]", "y[2]", "y[3]"], model.Outputs.Names);
        Assert.Equal([0.0, 0, 0, 0], model.FileState.Select(own => own.Value.Lo));
    }

    [Theory]
    [InlineData("y = Tanh x", "Dense", 3)]
    [InlineData("t = Tanh x; y = ReduceSum t i:1", "Window", 12)]
    [InlineData("t = Transpose x perm=[0,2,1]; y = Conv t w:2,3,3", "Window", 12)]
    public void A_free_axis_without_a_cell_is_a_batch_unless_its_rows_meet(string nodes, string form, int inputs)
    {
        var model = ReadAndCheck($"in x:N,T,3; {nodes}; out y");
        Assert.Equal((form, inputs), (model.Form.ToString(), model.Network.InputSize));
    }

    [Theory]
    [InlineData("B,3,T", 4)]
    [InlineData("1,3,8", 8)]
    public void A_kernel_before_the_cell_does_not_hide_the_time_axis(string shape, int length)
    {
        var model = ReadAndCheck($"in u:{shape}; k = Conv u w:3,3,3; x = Transpose k perm=[0,2,1]; {Cell}; out H");
        Assert.Equal((length, 3), (model.WindowLength, model.Inputs.Count));
    }

    [Theory]
    [InlineData("y = Conv u w:2,3,2 dilations=[40] pads=[40,0]")]
    [InlineData("p = Pad u i:0,0,3,0,0,0; d = Slice p i:0 i:-3 i:2; a = Add u d; y = Mul a w:3,1")]
    [InlineData($"k = Conv u w:3,3,3 strides=[2] pads=[1,1]; x = Transpose k perm=[0,2,1]; {Cell}; y = Neg s")]
    [InlineData($"k = Slice u i:0 i:1e18 i:2 i:2; x = Transpose k perm=[0,2,1]; {Cell}; y = Neg s")]
    [InlineData($"k = ReduceSum u i:2; x = Transpose k perm=[0,2,1]; {Cell}; y = Neg s")]
    public void A_stride_a_dilation_a_delay_or_a_sum_does_not_pass_time_off_as_a_batch(string nodes)
    {
        var model = ReadAndCheck($"in u:1,3,T; {nodes}; out y");
        Assert.Equal((ModelForm.Window, 4, 12), (model.Form, model.WindowLength, model.Network.InputSize));
    }

    [Theory]
    [InlineData("in x:1,T,1; a = Add x w:1,10,1; b = Flatten a; y = MatMul b w:10,1; out y")]
    [InlineData("in x:1,T,1; a = Squeeze x; b = Reshape a i:1,1,-1; y = Conv b w:1,1,2 dilations=[2] pads=[2,0]; out y")]
    public void An_axis_that_only_seems_a_batch_at_a_small_size_is_asked_about(string text) =>
        AssertRefused(BadSetting, "is no batch", () => Read(text));

    [Fact]
    public void An_input_that_is_held_along_free_time_needs_its_size()
    {
        const string Text = "in x:1,T,1 dt:1,T,1; m = ReduceMean x axes=[1]; t = ReduceSum dt i:1; y = Mul m t; out y";
        var held = FourSteps with { InputValues = [("dt", [1])] };

        AssertRefused(BadSetting, "may be time", () => Read(Text, held));
        var sized = ReadAndCheck(Text, held with { InputShapes = [("x", [1, 4, 1]), ("dt", [1, 4, 1])] });
        Assert.Equal(1, sized.Network.Outputs[0].Weights[0]);
    }

    [Fact]
    public void The_free_batch_of_a_one_step_file_stays_a_batch() =>
        Assert.True(ReadAndCheck($"in x:N,1,3; {Cell}; out s").HasFrozenState);

    [Fact]
    public void A_second_free_axis_that_a_node_runs_along_needs_its_size()
    {
        const string Text = $"in x:B,T,3; {Cell}; y = RNN s w:1,4,4 w:1,4,4 hidden_size=4; out y";
        AssertRefused(BadSetting, "Give its size in InputShape", () => Read(Text));
        Assert.Equal(24, ReadAndCheck(Text, FourSteps with { InputShapes = [("x", [2, 0, 3])] }).Network.InputSize);
    }

    [Fact]
    public void A_kernel_within_one_step_is_not_taken_for_time() =>
        Assert.True(
            ReadAndCheck($"in u:1,1,5 h:1,1,4; x = Conv u w:1,1,3; Y H = RNN x {Rnn} _ h hidden_size=4; out Y H").CarriesState);

    [Theory]
    [InlineData("y = Identity s", 3)]
    [InlineData("y = Mul s w:2,1,1", 6)]
    [InlineData("y = ReduceSum s i:0", 6)]
    [InlineData("y = Slice s i:-1 i:-9 i:0 i:-1", 6)]
    public void One_row_of_a_fixed_batch_stands_for_all_only_if_they_are_alike_and_apart(string head, int inputs) =>
        Assert.Equal(inputs, ReadAndCheck($"in x:2,T,3; {Cell}; {head}; out y").Network.InputSize);

    [Fact]
    public void Rows_that_start_from_different_states_are_kept() =>
        Assert.Equal(8, ReadAndCheck($"in x:T,2,3; Y = RNN x {Rnn} _ w:1,2,4 hidden_size=4; out Y").Network.StateSize);

    [Theory]
    [InlineData("a:B,T,2 b:B,T,1", "Identity b")]
    [InlineData("a:n1,n2,2 b:n3,n4,1", "Identity b")]
    [InlineData("a:n1,n2,2 b:n3,n4,1", "Transpose b perm=[1,0,2]")]
    [InlineData("a:1,5,2 b:1,5", "Unsqueeze b i:2")]
    public void Several_sequences_run_side_by_side(string inputs, string second)
    {
        var model = ReadAndCheck($"in {inputs}; c = {second}; x = Concat a c axis=2; {Cell}; out s");
        Assert.Equal((ModelForm.Recurrence, 3, false), (model.Form, model.Inputs.Count, model.HasFrozenState));
    }

    [Theory]
    [InlineData("y = Add H u", Gain.Sequence, "Recurrence")]
    [InlineData("y = Add s u", Gain.WorstStep, "Recurrence")]
    [InlineData("y = Add s u", Gain.Sequence, "Window")]
    [InlineData("y = Add s u", null, "Window")]
    [InlineData("v = Add q u; y = RNN v w:1,4,4 w:1,4,4 hidden_size=4", Gain.LastStep, "Window")]
    public void An_input_that_is_given_once_is_never_paid_for_at_every_step(string head, Gain? gain, string form) =>
        Assert.Equal(
            form, ReadAndCheck($"in x:1,T,3 u:1,4; {Cell}; {head}; out y", FourSteps with { Gain = gain }).Form.ToString());

    [Theory]
    [InlineData("T", "n", "on = Identity go", "Recurrence")]
    [InlineData("T", "_", "on = Less j n", "Recurrence")]
    [InlineData("T", "n:9e18", "f = Cast j to=1; m = Cast n to=1; p = Less f m; r = Less i n; on = And p r", "Recurrence")]
    [InlineData("3", "n:3", "on = Less i n:3", "Recurrence")]
    [InlineData("T", "n", "on = Less j n:3", "Window")]
    [InlineData("5", "_", "on = Less j n:4", "Window")]
    [InlineData("T", "n:3", "on = Identity go", "Window")]
    public void A_Loop_is_a_recurrence_if_it_turns_once_for_each_step(string length, string trips, string condition, string form)
    {
        var model = ReadAndCheck($$"""
            in x:{{length}},1,3; d = Shape x; n = Gather d n:0; start = Less n:0 n
            K H V Y = Loop {{trips}} start n:0 z:1,4 p:4 body={
              in i::Int64 go::Bool k::Int64 h:1,4 v:4; u = Gather x k; j = Add k n:1; {{condition}}; {{Update}}; o = Mul e v; w = Identity v
              out on j g w o }
            out Y
            """);
        Assert.Equal((form, 4), (model.Form.ToString(), model.Network.StateSize));
    }

    [Theory]
    [InlineData("r = Gather x i; f = Cast i to=1; u = Mul r f")]
    [InlineData("r = Gather x i; l = Gather x n:-1; u = Add r l")]
    [InlineData("r = Gather x i; l = Gather x n:-1; u = Sub r l")]
    [InlineData("k = Sub n:-1 i; u = Gather x k")]
    public void A_Loop_whose_turns_differ_is_a_window(string input) =>
        Assert.Equal(ModelForm.Window, ReadAndCheck($$"""
            in x:5,1,3; H = Loop n:5 true z:1,4 body={ in i::Int64 go::Bool h:1,4; {{input}}; {{Update}}; on = Identity go; out on g }; out H
            """).Form);

    [Theory]
    [InlineData("z = Sigmoid zs; r = Sigmoid rs")]
    [InlineData("z3 = Add zs f:3; z6 = Clip z3 f:0 f:6; z = Div z6 f:6; r = HardSigmoid rs")]
    public void A_GRU_in_the_manner_of_Keras_is_a_recurrence(string gates)
    {
        var model = ReadAndCheck($$"""
            in x:unk1,unk2,3; t = Transpose x perm=[1,0,2]; d = Shape t; d32 = Cast d to=6; n1 = Slice d32 i:0 i:1; n = Squeeze n1 i:0
            b = Slice d32 i:1 i:2; e = Concat b j:4 axis=0; e64 = Cast e to=7; h0 = Expand f:0 e64
            most = Cast n to=7; zero = Cast n:0 to=6; one = Cast n:1 to=6; start = Less zero n
            K H Y = Loop most start zero h0 body={
              in i::Int64 go::Bool k::Int32 h:1,4; at = Unsqueeze k i:0; u1 = Gather t at; u = Squeeze u1 i:0
              p = Gemm u w:3,12 w:12; q = Gemm h w:4,12 w:12; pz pr ph = Split p axis=1; qz qr qh = Split q axis=1
              zs = Add pz qz; rs = Add pr qr; {{gates}}; m = Mul r qh; c = Add ph m; new = Tanh c
              kept = Mul z h; rest = Sub f:1 z; added = Mul rest new; g = Add kept added; o = Identity g
              j = Add k one; on = Less j n; out on j g o }
            s = Transpose Y perm=[1,0,2]; l = Slice s i:-1 i:2147483647 i:1; v = MatMul l w:4,3; y = LogSoftmax v; out y
            """);
        Assert.Equal((ModelForm.Recurrence, 4, 3), (model.Form, model.Network.StateSize, model.Network.InputSize));
    }

    [Fact]
    public void A_list_that_a_Loop_appends_to_is_a_sequence()
    {
        var model = Read($$"""
            in x:T,1,3; l = SplitToSequence x keepdims=0; n = SequenceLength l; none = SequenceEmpty
            H L = Loop n true z:1,4 none body={ in i go h m; u = SequenceAt l i; {{Update}}; r = SequenceInsert m e; out go g r }
            y = ConcatFromSequence L axis=0 new_axis=1; out y
            """);
        var scan = ReadAndCheck($$"""in x:T,1,3; H y = Scan z:1,4 x num_scan_inputs=1 body={ in h:1,4 u:1,3; {{Update}}; out g e }; out y""");
        Assert.Equal((ModelForm.Recurrence, ModelForm.Recurrence), (model.Form, scan.Form));
        AssertSameFunction(scan, model);
    }

    [Fact]
    public void A_Scan_may_emit_its_state_and_delay_its_input_without_a_copy()
    {
        var model = ReadAndCheck($$"""
            in x:T,1,3; H D y = Scan z:1,4 z:1,3 x num_scan_inputs=1 body={ in h:1,4 u:1,3 v:1,3; {{Update}}; out g v g }; out y
            """);
        Assert.Equal((ModelForm.Recurrence, 7), (model.Form, model.Network.StateSize));
    }

    [Fact]
    public void A_node_of_one_step_within_a_Scan_is_part_of_the_step()
    {
        var model = ReadAndCheck($$"""
            in x:T,1,1,3; H y = Scan z:1,1,4 x num_scan_inputs=1 body={ in h:1,1,4 u:1,1,3; e g = GRU u {{Gru}} _ h hidden_size=4; out g e }; out y
            """);
        Assert.Equal((ModelForm.Recurrence, 4), (model.Form, model.Network.StateSize));
    }
}
