using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Onnx.Tests;

/// <summary>The cross-check of a network that has quantizers on signals as clips.</summary>
public class QuantizedCrossCheckTests
{
    private const string Node = $"in x:T,1,3; Y = GRU x {Gru} hidden_size=4";

    /// <summary>The scales of <see cref="PerAxis"/>. They are so small that the larger signals are clipped.</summary>
    private const string Scales = "s = Mul p:4 f:0.002; z = Cast i:-100,0,50,120 to=3";

    private const string PerAxis =
        $"{Node}; {Scales}; q = QuantizeLinear Y s z axis=3; y = DequantizeLinear q s z axis=-1; out y";

    private static readonly ReadOptions AsClips = FourSteps with { Arithmetic = ModelArithmetic.Reference };

    [Theory]
    [InlineData(PerAxis)]
    [InlineData($"{Node}; q = QuantizeLinear Y f:0.002; y = DequantizeLinear q f:0.002; out y")]
    [InlineData($"{Node}; q = QuantizeLinear Y f:0.00001 output_dtype=5; y = DequantizeLinear q f:0.003; out y")]
    [InlineData(
        $"{Node}; z = Cast n:60000 to=4; q = com.microsoft::QuantizeLinear Y f:0.00002 z; "
            + "y = com.microsoft::DequantizeLinear q f:0.00002 z; out y")]
    [InlineData($"in x:1,4,3; {Scales}; q = QuantizeLinear x s z; u = DequantizeLinear q s z; y = Tanh u; out y")]
    [InlineData(
        "in x:2,3; q = QuantizeLinear x f:0.01; t = Transpose q; u = DequantizeLinear t f:0.01; "
            + "k = QuantizeLinear p:2 f:0.3; w = DequantizeLinear k f:0.3; y = Mul u w; out y")]
    [InlineData(
        "in x:T,3; last y = Scan z:3 x num_scan_inputs=1 body={ in h:3 v:3; a = Add h v; q = QuantizeLinear a f:0.005; "
            + "g = DequantizeLinear q f:0.005; o = Tanh g; out g o }; out y")]
    public void Quantizers_are_compared_without_their_rounding(string text)
    {
        var model = ReadAsClips(text);
        Assert.True(model.HasQuantizedSignals);
        Assert.Equal(new(Agreement.Agrees, ""), CrossCheck(model));
    }

    [Fact]
    public void Quantizers_in_a_function_are_compared_too() => Assert.Equal(
        new(Agreement.Agrees, ""), CrossCheck(WithFunction("in x:3; t = local::Coarse x; y = local::Coarse t; out y")));

    [Fact]
    public void A_misreading_far_below_one_level_is_a_mismatch()
    {
        var right = ReadAsClips(PerAxis);
        var wrong = ReadAsClips(PerAxis.Replace("f:0.002", "f:0.002002", StringComparison.Ordinal));
        Assert.Equal(Agreement.Mismatch, CrossCheck(wrong with { FileMap = right.FileMap }).Agreement);
    }

    [Fact]
    public void A_quantizer_of_both_a_constant_and_a_signal_cannot_be_checked()
    {
        var result = CrossCheck(WithFunction("in x:3; k = local::Coarse p:3; u = local::Coarse x; y = Mul u k; out y"));
        Assert.Equal(Agreement.CouldNotRun, result.Agreement);
        Assert.Contains("used in several ways", result.Reason, StringComparison.Ordinal);
    }

    private static OnnxModel WithFunction(string text)
    {
        var body = GraphText.Model("s = Constant value_float=0.01; q = QuantizeLinear a s; b = DequantizeLinear q s", opset: 21);
        var proto = GraphText.Model(text, opset: 21);
        proto.OpsetImport.Add(new OperatorSetIdProto { Domain = "local", Version = 1 });
        proto.Functions.Add(new FunctionProto
        {
            Domain = "local",
            Name = "Coarse",
            Input = { "a" },
            Output = { "b" },
            Node = { body.Graph.Node },
            OpsetImport = { body.OpsetImport },
        });
        return Read(proto, AsClips);
    }

    private static OnnxModel ReadAsClips(string text)
    {
        var proto = GraphText.Model(text, opset: 21);
        proto.OpsetImport.Add(new OperatorSetIdProto { Domain = "com.microsoft", Version = 1 });
        return Read(proto, AsClips);
    }
}
