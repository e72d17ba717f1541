using Google.Protobuf;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>Small files that claim too much. The project file caps the heap at 1 GB.</summary>
[Collection(nameof(LimitTests))]
[CollectionDefinition(nameof(LimitTests), DisableParallelization = true)]
public class LimitTests
{
    [Theory]
    [InlineData("a = ConstantOfShape i:100000,100000; y = Add x a", "elements in a tensor")]
    [InlineData("y = Expand x i:0,1000000,1000000,3", "elements in a tensor")]
    [InlineData("y = Tile x i:1,1e15", "elements in a tensor")]
    [InlineData("y = Pad x i:0,0,0,1e15", "elements in a tensor")]
    [InlineData("a = Range n:0 n:1e15 n:1; y = Gather x a", "elements in a tensor")]
    [InlineData("y = Reshape x i:1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,3", "rank")]
    [InlineData("y = Expand x i:1000000,3", "size of the output")]
    [InlineData("a = ConstantOfShape i:2000,2000; b = MatMul a a; y = Add x b", "work")]
    [InlineData("a = ConstantOfShape i:8000000; b = Tile a i:1; c = Slice b i:1 i:1e9; d = Slice c i:1 i:1e9; y = Add x d", "memory")]
    [InlineData("r = Range n:0 n:100000 n:1; s = Cast r to=1; t = Unsqueeze s i:1; a = Add x t; b = Tanh a; y = ReduceSum b", "units")]
    [InlineData("y = Loop _ true x body={ in i go h; g = Neg h; out go g }", "steps")]
    [InlineData("y = Loop n:9e18 _ x body={ in i go h; g = Concat h h axis=0; out go g }", "limit")]
    [InlineData("y = Loop n:9999 _ x body={ in i go h; g = Loop n:9999 _ h body={ in j on k; out on k }; out go g }", "work")]
    [InlineData("a = Expand x i:20000,1,3; y = RNN a w:1,4,3 w:1,4,4", "steps")]
    public void A_claim_is_refused_before_it_is_met(string nodes, string words) =>
        AssertRefused(OverLimit, words, () => Read($"in x:1,3; {nodes}; out y"));

    [Fact]
    public void A_huge_input_is_refused() =>
        AssertRefused(OverLimit, "input 'x'", () => Read("in x:100000,100000; y = Tanh x; out y"));

    [Fact]
    public void A_long_fixed_length_costs_nothing() =>
        Assert.Equal(1_000_000_000, Read($"in x:1000000000,1,3; Y = RNN x {Rnn}; out Y").FixedLength);

    [Fact]
    public void A_window_is_not_written_out_for_any_horizon() =>
        AssertRefused(OverLimit, "steps", () =>
            Read($"in x:T,1,3; Y = RNN x {Rnn} direction=reverse; out Y", new() { Horizon = 1_000_000 }));

    [Fact]
    public void A_stored_tensor_cannot_claim_more_than_it_holds()
    {
        var proto = GraphText.Model("in x:1; y = Mul x w:1; out y");
        proto.Graph.Initializer[0].Dims[0] = 8_000_000;
        AssertRefused(Malformed, "does not hold", () => Read(proto));
    }

    [Theory]
    [InlineData(17)]
    [InlineData(200)]
    public void Subgraphs_cannot_nest_without_end(int depth)
    {
        string nested = Enumerable.Range(0, depth)
            .Aggregate("y = Tanh x; out y", (inner, _) => $"y = If true then_branch={{ {inner} }}; out y");
        AssertRefused(OverLimit, "depth", () => Read($"in x:1; {nested}"));
    }

    [Fact]
    public void A_function_cannot_call_itself()
    {
        var proto = GraphText.Model("in x:1; y = own::Again x; out y");
        proto.Functions.Add(
            new FunctionProto { Domain = "own", Name = "Again", Input = { "x" }, Output = { "y" }, Node = { proto.Graph.Node } });
        AssertRefused(OverLimit, "depth", () => Read(proto));
    }

    [Theory]
    [InlineData(0x0A, "nodes")]
    [InlineData(0x2A, "parsed graph")]
    public void Millions_of_empty_messages_are_refused_before_they_are_parsed(byte tag, string words)
    {
        byte[] graph = [.. Enumerable.Repeat<byte[]>([tag, 0], 4_000_000).SelectMany(pair => pair)];
        using var file = new MemoryStream();
        using (var writer = new CodedOutputStream(file, leaveOpen: true))
        {
            writer.WriteTag(ModelProto.GraphFieldNumber, WireFormat.WireType.LengthDelimited);
            writer.WriteBytes(ByteString.CopyFrom(graph));
        }

        AssertRefused(OverLimit, words, () => Read(file.ToArray()));
    }

    [Fact]
    public void A_long_chain_needs_no_deep_stack() =>
        Assert.Equal(
            30_000,
            Read($"in v0:1; {string.Join(';', Enumerable.Range(0, 30_000).Select(k => $"v{k + 1} = Tanh v{k}"))}; out v30000").Network.Units.Count);

    [Fact]
    public void Reading_stops_when_it_is_cancelled() =>
        Assert.Throws<OperationCanceledException>(() =>
            OnnxReader.Read(Repository.Asset("tank/rnn4.onnx"), new(), new(canceled: true)));
}
