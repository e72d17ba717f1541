using RnnSdp.Core.Networks;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>Every attribute and optional input of RNN, GRU and LSTM is honoured, or refused by name.</summary>
public class RecurrentNodeTests
{
    [Theory]
    [InlineData($"RNN x {Rnn}")]
    [InlineData("RNN x w:1,4,3 w:1,4,4")]
    [InlineData($"RNN x {Rnn} _ w:1,1,4")]
    [InlineData($"RNN x {Rnn} clip=0.5")]
    [InlineData($"RNN x {Rnn} activations=[Relu]")]
    [InlineData($"RNN x {Rnn} activations=[Sigmoid,Tanh]")]
    [InlineData($"RNN x {Rnn} activations=[LeakyRelu] activation_alpha=[0.3]")]
    [InlineData($"GRU x {Gru}")]
    [InlineData($"GRU x {Gru} linear_before_reset=1")]
    [InlineData("GRU x w:1,12,3 w:1,12,4")]
    [InlineData("GRU x w:1,12,3 w:1,12,4 _ _ w:1,1,4 linear_before_reset=1")]
    [InlineData($"GRU x {Gru} clip=0.5")]
    [InlineData($"GRU x {Gru} clip=0.5 linear_before_reset=1")]
    [InlineData($"GRU x {Gru} activations=[hardsigmoid,SOFTSIGN]")]
    [InlineData($"GRU x {Gru} activations=[HardSigmoid,ScaledTanh] activation_alpha=[0.3,0.8] activation_beta=[0.4,1.5]")]
    [InlineData($"LSTM x {Lstm}")]
    [InlineData($"LSTM x {Lstm} _ w:1,1,4")]
    [InlineData($"LSTM x {Lstm} _ _ w:1,1,4 _")]
    [InlineData($"LSTM x {Lstm} _ _ _ w:1,12")]
    [InlineData($"LSTM x {Lstm} input_forget=1")]
    [InlineData($"LSTM x {Lstm} _ _ _ w:1,12 input_forget=1")]
    [InlineData($"LSTM x {Lstm} _ _ p:1,1,4 w:1,12 clip=0.5")]
    [InlineData($"LSTM x {Lstm} activations=[Relu,Tanh,Tanh]")]
    [InlineData($"LSTM x {Lstm} activations=[Sigmoid,Elu,LeakyRelu] activation_alpha=[0.7,0.2]")]
    [InlineData($"LSTM x {Lstm} activations=[Sigmoid,Softplus,Affine] activation_alpha=[0.7] activation_beta=[0.2]")]
    public void A_forward_node_is_a_recurrence(string node)
    {
        var model = ReadAndCheck($"in x:T,1,3; Y = {node} hidden_size=4; out Y");
        Assert.Equal((ModelForm.Recurrence, null, 4), (model.Form, model.FixedLength, model.Network.OutputSize));
    }

    [Theory]
    [InlineData($"RNN x {Rnn} direction=reverse")]
    [InlineData("RNN x w:2,4,3 w:2,4,4 w:2,8 _ w:2,2,4 direction=bidirectional activations=[Tanh,Relu]")]
    [InlineData("GRU x w:2,12,3 w:2,12,4 w:2,24 direction=bidirectional")]
    [InlineData("LSTM x w:2,16,3 w:2,16,4 w:2,32 _ w:2,2,4 w:2,2,4 w:2,12 direction=bidirectional")]
    [InlineData($"GRU x {Gru} j:3,3")]
    [InlineData($"RNN x {Rnn} j:5,2")]
    [InlineData("LSTM x w:2,16,3 w:2,16,4 w:2,32 j:2,4 direction=bidirectional")]
    public void A_reverse_node_or_a_short_sequence_is_a_window(string node)
    {
        var model = ReadAndCheck($"in x:5,2,3; Y H = {node} hidden_size=4; y = Neg H; out Y y");
        Assert.Equal((ModelForm.Window, 5, 5), (model.Form, model.FixedLength, model.WindowLength));
    }

    [Theory]
    [InlineData("x:5,1,3", "L = Identity j:5")]
    [InlineData("x:T,1,3", "s = Shape x end=1; L = Cast s to=6")]
    public void Sequence_lengths_that_cover_the_input_change_nothing(string input, string lengths) =>
        Assert.Equal(ModelForm.Recurrence, ReadAndCheck($"in {input}; {lengths}; Y = GRU x {Gru} L hidden_size=4; out Y").Form);

    [Theory]
    [InlineData($"RNN x {Rnn}", "")]
    [InlineData("LSTM x w:2,16,3 w:2,16,4 w:2,32", "direction=bidirectional")]
    public void Layout_1_is_layout_0_with_the_batch_first(string node, string direction)
    {
        string state = direction == "" ? "w:1,3,4" : "w:2,3,4";
        var expected = ReadAndCheck(
            $"in x:5,3,3; h = Identity {state}; S F = {node} _ h hidden_size=4 {direction}; y = Neg S; g = Neg F; out y g");
        var actual = Read($"""
            in t:5,3,3; x = Transpose t perm=[1,0,2]; h = Transpose {state} perm=[1,0,2]; Y H = {node} _ h layout=1 {direction}
            S = Transpose Y perm=[1,2,0,3]; F = Transpose H perm=[1,0,2]; y = Neg S; g = Neg F; out y g
            """);
        Assert.Equal(expected.FileState.Select(h => h.Value.Lo).Order(), actual.FileState.Select(h => h.Value.Lo).Order());
        var inputs = RandomRun(expected, expected.Form == ModelForm.Window ? 1 : 3).Inputs;
        Assert.Equal(Outputs(expected), Outputs(actual), (a, b) => Math.Abs(a - b) < 1e-12);

        double[] Outputs(OnnxModel model) => model.Network.Run([.. model.FileState.Select(h => h.Value.Lo)], inputs)[^1];
    }

    [Theory]
    [InlineData($"RNN x {Rnn}")]
    [InlineData($"LSTM x {Lstm}")]
    public void A_clip_of_zero_is_no_clip_and_is_reported(string node)
    {
        var model = ReadAndCheck($"in x:T,1,3; Y = {node} hidden_size=4 clip=0.0; out Y");
        AssertSameFunction(Read($"in x:T,1,3; Y = {node}; out Y"), model);
        Assert.EndsWith("node 'Y'", Assert.Single(model.ZeroClipNodes), StringComparison.Ordinal);
    }

    [Fact]
    public void An_LSTM_multiplies_bare_gates()
    {
        var network = Read($"in x:T,1,3; Y = LSTM x {Lstm}; out Y").Network;
        Assert.Equal(12, network.Units.OfType<ProductUnit>().Count());
        Assert.All(network.Units.OfType<ProductUnit>().SelectMany(unit => unit.Operands), map =>
            Assert.True(Values.Maps.BareSignal(map) >= 0));
    }

    [Theory]
    [InlineData($"GRU x {Gru}")]
    [InlineData($"LSTM x {Lstm} input_forget=1")]
    public void An_update_gate_enters_once(string node) =>
        Assert.Equal(4, Read($"in x:T,1,3; Y = {node}; out Y").Network.Units.OfType<BlendUnit>().Count());

    [Theory]
    [InlineData($"RNN x {Rnn} activations=[Swish]", Unsupported, "activations='Swish'")]
    [InlineData($"RNN x {Rnn} activations=[ThresholdedRelu]", NotLipschitz, "ThresholdedRelu")]
    [InlineData($"RNN x {Rnn} activations=[ScaledTanh]", Malformed, "activation_alpha")]
    [InlineData($"RNN x {Rnn} output_sequence=1", Unsupported, "'output_sequence'")]
    [InlineData($"RNN x {Rnn} linear_before_reset=1", Unsupported, "'linear_before_reset'")]
    [InlineData($"RNN x {Rnn} direction=sideways", Unsupported, "direction='sideways'")]
    [InlineData($"RNN x {Rnn} clip=-1.0", Unsupported, "'clip'")]
    [InlineData($"RNN x {Rnn} clip=1", Malformed, "'clip'")]
    [InlineData($"RNN x {Rnn} hidden_size=5", Malformed, "hidden_size")]
    [InlineData($"RNN x {Rnn} layout=2", Malformed, "'layout'")]
    [InlineData($"RNN x {Rnn} lens", Unsupported, "sequence_lens is a graph input")]
    [InlineData($"RNN x {Rnn} j:9", Unsupported, "sequence_lens must lie")]
    [InlineData("RNN x w:1,4,3 w:1,4,4 B", BadWeights, "weights B")]
    [InlineData($"GRU x {Gru} activations=[Sigmoid]", Malformed, "2 entries")]
    [InlineData($"GRU x {Gru} activations=[Sigmoid,LeakyRelu] activation_alpha=[0.0,0.2]", Unsupported, "two ways")]
    internal void What_is_not_honoured_is_refused_by_name(string node, ModelErrorKind kind, string words) =>
        AssertRefused(kind, words, () => Read($"in x:5,1,3 lens:1:Int32 B:1,8; Y = {node}; out Y"));
}
