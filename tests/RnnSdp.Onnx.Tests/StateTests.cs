using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>Which inputs are state, and which outputs are bounded.</summary>
public class StateTests
{
    /// <summary>A cell in basic operators: a [1, 3] and b [1, 4] give g.</summary>
    private const string Cell = "p = MatMul a w:3,4; q = MatMul b w:4,4; r = Add p q; g = Tanh r";

    private const string SquareCell = "p = MatMul a w:4,4; q = MatMul b w:4,4; r = Add p q; g = Tanh r";

    [Theory]
    [InlineData($"in a:1,3 h:1,4; b = Identity h; {Cell}; out g", "h=g", "g")]
    [InlineData($"in a:N,3 b:N,4; {Cell}; y = MatMul g w:4,4; out g y", "b=g", "y")]
    [InlineData($"in b:1,4 a:1,3; {Cell}; k = MatMul g w:4,3; y = Add k a; out y g", "b=g", "y")]
    [InlineData($"in a:1,3 b:1,4 u:1,2; {Cell}; k = MatMul g w:4,2; y = Add k u; out y g", "b=g", "y")]
    [InlineData($"in a:1,3 hx:1,4 c:1,4; b = Identity hx; {Cell}; m = Mul c g; cn = Add m g; e = Tanh cn; f = Sigmoid r; h = Mul e f; out cn h", "hx=h c=cn", "cn h")]
    [InlineData($"in a:1,4 h_in:1,4; b = Identity h_in; {SquareCell}; h_out = Identity g; y = Neg g; out h_out y", "h_in=h_out", "y")]
    [InlineData("in u:1,1 state:1,2; p = MatMul state w:2,2; next_state = Add p u; y = MatMul state w:2,1; out y next_state", "state=next_state", "y")]
    [InlineData($"in x:1,1,3 a:1,1,4 b:1,1,4; Y H C = LSTM x {Lstm} _ a b hidden_size=4; out C H Y", "a=H b=C", "Y")]
    [InlineData($"in x:T,1,3 s:2,1,4; a b = Split s; Y H C = LSTM x {Lstm} _ a b hidden_size=4; t = Concat H C axis=0; out t Y", "s=t", "Y")]
    [InlineData($"in x:1,1,3 h:1,1,4; a = Mul h f:0.5; Y H = RNN x {Rnn} _ a hidden_size=4; y = MatMul Y w:4,2; out y H", "h=H", "y")]
    public void Carried_state_is_found_from_the_graph(string text, string pairs, string outputs)
    {
        var model = ReadAndCheck(text);
        Assert.Equal(pairs, string.Join(' ', model.StatePairs.Select(pair => $"{pair.Input}={pair.Output}")));
        Assert.Equal(outputs, string.Join(' ', model.OutputTensors));
        Assert.Equal((ModelForm.Recurrence, false), (model.Form, model.HasFrozenState));
    }

    [Theory]
    [InlineData($"in a:1,4 b:1,4; {SquareCell}; out g", "'b=g'")]
    [InlineData($"in a:1,3 b:1,4; {Cell}; out g", "'b=g'")]
    [InlineData($"in a:1,3 b_in:1,4; b = Identity b_in; {Cell}; b_out = Neg g; out b_out", "'b_in=b_out'")]
    [InlineData($"in x:1,1,3 h:1,1,4; _ g = RNN x {Rnn} _ h; y = MatMul g w:4,4; out y", "'h=y'")]
    [InlineData($"in x:T,1,3 h:1,1,4; Y H = RNN x {Rnn} _ h; y = ReduceMean Y axes=[0]; out y H", "set State to None")]
    [InlineData($"in a:1,3 b:1,4 u:1,2; {Cell}; k = MatMul g w:4,2; s = Add k u; y = Tanh s; out y g", "'u=y'")]
    [InlineData($"in a:1,3 b:1,4; {Cell}; y = MatMul g w:4,4; v = MatMul g w:4,1; out y v", "'b=y'")]
    [InlineData($"in a:1,3 temp_c:1,4; b = Identity temp_c; {Cell}; out g", "'temp_c=g'")]
    [InlineData($"in state:1,4 a:1,3; b = Identity state; {Cell}; v = MatMul a w:3,1; out g v", "'state=g'")]
    public void A_pairing_that_the_graph_leaves_open_is_asked_for_and_the_answer_works(string text, string candidate)
    {
        AssertRefused(AmbiguousState, candidate, () => Read(text));

        StatePair[] answer = candidate.Trim('\'').Split('=') is [var input, var output] ? [new(input, output)] : [];
        Assert.Equal(answer, Read(text, FourSteps with { State = answer }).StatePairs);
    }

    [Theory]
    [InlineData("y = ArgMax m")]
    [InlineData("p = Softmax m; y = Multinomial p")]
    [InlineData("y i = TopK m i:2")]
    public void The_output_that_a_refusal_offers_can_be_bounded(string head)
    {
        string text = $"in x:1,3; m = Tanh x; {head}; out y";

        Assert.Contains("Output to 'm'", Assert.Throws<ModelException>(() => Read(text)).Message, StringComparison.Ordinal);
        Assert.Equal(["m"], ReadAndCheck(text, new() { Outputs = ["m"] }).OutputTensors);
    }

    [Fact]
    public void Naming_an_output_keeps_the_state_that_a_node_shows()
    {
        var model = ReadAndCheck(
            $"in z:1,1,4 x:2,1,3; _ H = RNN x {Rnn} _ z hidden_size=4; y = MatMul H w:4,2; out y:1,1,2 H:1,1,4",
                new() { Outputs = ["y"] });
        Assert.Equal(("z", "H"), (Assert.Single(model.StatePairs).Input, model.StatePairs[0].Output));
    }

    [Fact]
    public void An_inner_tensor_can_be_bounded_and_an_input_of_any_type_held()
    {
        const string Text =
            "in x:N,2 gear:N:Int64 on::Bool; k = Cast gear to=1; a = Mul x k; m = Where on a x; y = ArgMax m; out y";
        var model = ReadAndCheck(Text, new() { Outputs = ["m"], InputValues = [("gear", [3]), ("on", [1])] });

        Assert.Equal([3, 6], model.Network.Run([], [[1, 2]])[0]);
        AssertRefused(BadSetting, "InputValue does not fit", () => Read(Text, new() { InputValues = [("gear", [0.5])] }));
    }

    [Fact]
    public void State_settles_the_pairing()
    {
        const string Text = $"in a:1,4 b:1,4; {SquareCell}; out g";
        Assert.Equal(["b[0]", "b[1]", "b[2]", "b[3]"], ReadAndCheck(Text, new() { State = [new("a", "g")] }).Inputs.Names);
        Assert.Equal(ModelForm.Dense, ReadAndCheck(Text, new() { State = [] }).Form);
        AssertRefused(BadSetting, "It has 'a', 'b'", () => Read(Text, new() { State = [new("h", "g")] }));
        AssertRefused(BadSetting, "twice", () => Read(Text, new() { State = [new("a", "g"), new("a", "g")] }));
        AssertRefused(BadSetting, "one size", () => Read($"in a:1,3 b:1,4; {Cell}; out g", new() { State = [new("a", "g")] }));
    }

    [Fact]
    public void State_that_is_handed_back_crosswise_is_carried_as_the_caller_does()
    {
        var crosswise = new ReadOptions { Horizon = 4, State = [new("a", "C"), new("b", "H")] };
        const string Node = $"a:1,1,4 b:1,1,4; Y H C = LSTM x {Lstm} _ a b hidden_size=4; out Y H C";
        var model = ReadAndCheck($"in x:2,1,3 {Node}", crosswise);
        Assert.Equal((6, 3), (model.Network.InputSize, model.Inputs.Count));
        Assert.Contains("One step of the horizon is one whole call of 2 steps.", model.Notes);
        AssertRefused(BadSetting, "fixed length", () => Read($"in x:T,1,3 {Node}", crosswise));
    }

    [Fact]
    public void A_frozen_state_is_reported_and_its_cell_is_read()
    {
        var model = ReadAndCheck($"in x:1,1,3; Y = LSTM x {Lstm} _ w:1,1,4 w:1,1,4 hidden_size=4; out Y");
        Assert.Equal((ModelForm.Recurrence, true, false), (model.Form, model.HasFrozenState, model.CarriesState));
        AssertSameFunction(Read($"in x:T,1,3; Y = LSTM x {Lstm}; out Y"), model);
        Assert.All(model.FileState, own => Assert.NotEqual(0, own.Value.Lo));
    }

    [Fact]
    public void A_state_that_each_call_resets_is_not_carried()
    {
        const string Node = $"h:1,1,4; Y H = LSTM x {Lstm} _ h hidden_size=4; out Y H";
        var step = ReadAndCheck($"in x:1,1,3 {Node}");
        Assert.True(step.HasFrozenState);
        Assert.All(step.Network.NextState.Skip(4), next => Assert.True(next.IsConstant));
        Assert.Equal(Reading.Call, ReadAndCheck($"in x:3,1,3 {Node}").Interface.Reading);
        AssertRefused(AmbiguousState, "resets 'Y.c'", () => Read($"in x:T,1,3 {Node}"));
        Assert.False(ReadAndCheck($"in x:T,1,3 {Node}", new() { State = [] }).CarriesState);
    }

    [Theory]
    [InlineData($"a = Mul h f:2; y = RNN x {Rnn} _ a hidden_size=4", 0)]
    [InlineData($"Y = RNN x {Rnn} _ h hidden_size=4; y = Add Y h", 4)]
    [InlineData($"y = LSTM x {Lstm} _ h h hidden_size=4", 4)]
    [InlineData($"f = Slice x i:0 i:1; a = MatMul f w:3,4; y = RNN x {Rnn} _ a hidden_size=4", 0)]
    public void An_initial_state_that_is_computed_or_used_twice_makes_a_window(string nodes, int states)
    {
        var model = ReadAndCheck($"in x:T,1,3 h:1,1,4; {nodes}; out y");
        Assert.Equal((ModelForm.Window, states), (model.Form, model.Network.StateSize));
    }

    [Fact]
    public void Data_that_also_starts_the_state_stays_an_input() =>
        Assert.Equal(0, ReadAndCheck(
            "in x:3,1,4; f = Slice x i:0 i:1; y = RNN x w:1,4,4 w:1,4,4 _ _ f hidden_size=4; out y").Network.StateSize);

    [Fact]
    public void Steps_written_out_as_nodes_are_a_window() =>
        Assert.Equal(
            ModelForm.Window,
            ReadAndCheck(
                $"in x:2,1,3; a b = Split x; _ H = RNN a {Rnn} hidden_size=4; y = RNN b {Rnn} _ H hidden_size=4; out y").Form);

    [Fact]
    public void Final_states_and_copies_are_not_counted_as_outputs()
    {
        const string Node = $"in x:T,1,3; Y H C = LSTM x {Lstm} hidden_size=4; Z = Identity Y;";
        var model = ReadAndCheck($"{Node} out H Y Z C");
        Assert.Equal(["Y"], model.OutputTensors);
        Assert.Contains("'C'", Assert.Single(model.Notes), StringComparison.Ordinal);
        Assert.Equal(["H", "C"], ReadAndCheck($"{Node} out H C").OutputTensors);
        Assert.Equal(["C", "Y"], ReadAndCheck($"{Node} out H Y C", new() { Outputs = ["C", "Y"] }).OutputTensors);
    }

    [Theory]
    [InlineData($"in x:T,1,3; Y = RNN x {Rnn} hidden_size=4; l = Gather Y n:-1; v = MatMul l w:4,1; out l v", "l v")]
    [InlineData($"in x:T,1,3; Y action = RNN x {Rnn} hidden_size=4; v = MatMul action w:4,1; out action v", "action v")]
    public void A_result_that_happens_to_be_a_final_state_stays_bounded(string text, string outputs) =>
        Assert.Equal(outputs.Split(' '), ReadAndCheck(text).OutputTensors);

    [Theory]
    [InlineData($"in a:1,3 state:1,4; b = Identity state; {Cell}")]
    [InlineData($"in x:T,1,3; Y g = RNN x {Rnn} hidden_size=4")]
    public void A_constant_output_does_not_displace_the_state(string nodes) =>
        Assert.Equal(["g", "version"], ReadAndCheck($"{nodes}; version = Identity f:3; out g version").OutputTensors);

    [Fact]
    public void Output_leaves_out_what_it_does_not_need()
    {
        const string Text = $"in x:T,1,3; y = RNN x {Rnn} hidden_size=4; z = GRU x {Gru}; k = own::Unknown z; out y k";
        var network = ReadAndCheck(Text, new() { Outputs = ["y"] }).Network;
        Assert.Equal((4, 4), (network.StateSize, network.Units.Count));
        AssertRefused(Unsupported, "Unknown node 'k'", () => Read(Text));
        AssertRefused(BadSetting, "It has 'y', 'k'", () => Read(Text, new() { Outputs = ["Y"] }));
    }

    [Fact]
    public void Output_does_not_hide_the_state() =>
        Assert.True(ReadAndCheck($"in a:1,3 b:1,4; {Cell}; y = MatMul g w:4,2; out y g", new() { Outputs = ["y"] }).CarriesState);

    [Fact]
    public void Weights_that_are_also_listed_as_inputs_are_constants()
    {
        var proto = GraphText.Model($"in x:T,1,3 const0:1,4,3 const3:1,1,4; Y H = RNN x {Rnn} _ w:1,1,4 hidden_size=4; out Y H");
        Assert.Equal((3, false), ReadAndCheck(proto) is var model ? (model.Network.InputSize, model.CarriesState) : default);
        Assert.Contains("'const0', 'const3' is read as a weight", Assert.Single(Read(proto).Notes));
        var named = Read(proto, new() { InputShapes = [("const3", [1, 1, 4])] });
        Assert.Equal(["const3"], named.Interface.Names(InputRole.Carried));
        Assert.Equal(Read(proto).FileState, named.FileState);
        Assert.True(ReadAndCheck(proto, new() { State = [new("const3", "H")] }).CarriesState);
    }
}
