using System.Runtime.InteropServices;
using Google.Protobuf;
using Microsoft.ML.OnnxRuntime;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Onnx.Tests;

public class RuntimeCheckTests
{
    private const string Node = $"Y = GRU x {Gru} hidden_size=4";

    [Theory]
    [InlineData($"Y = GRU x {Gru} linear_before_reset=1")]
    [InlineData($"Y = GRU x {Gru} clip=3.0")]
    [InlineData($"u = Mul x f:1.001; Y = GRU u {Gru}")]
    public void A_misreading_is_a_mismatch(string misread)
    {
        var (right, wrong) = (Read($"in x:T,1,3; {Node}; out Y"), Read($"in x:T,1,3; {misread}; out Y"));
        var result =
            CrossCheck(wrong with { FileMap = right.FileMap with { CancelledConstants = wrong.FileMap.CancelledConstants } });
        Assert.Equal(Agreement.Mismatch, result.Agreement);
        Assert.Contains("in ONNX Runtime", result.Reason, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(DataType.Float, 1e-6)]
    [InlineData(DataType.Float, 1e6)]
    [InlineData(DataType.Float16, 1)]
    public void The_tolerance_follows_the_scale_and_the_type(DataType type, double scale)
    {
        var model = ReadAndCheck(
            GraphText.Model(FormattableString.Invariant($"in x:T,1,3; {Node}; y = Mul Y f:{scale}; out y"), real: type));
        var network = model.Network;
        var misread = new Network(3, network.Units, network.NextState, [.. network.Outputs.Select(map => 1.1 * map)]);
        Assert.Equal(Agreement.Mismatch, CrossCheck(model with { Network = misread }).Agreement);
    }

    [Theory]
    [InlineData("Y", "Agrees")]
    [InlineData("H", "CouldNotRun")]
    public void A_chaotic_network_is_compared_only_while_rounding_allows(string output, string agreement) =>
        Assert.Equal(
            agreement,
            CrossCheck(
                Read($"in x:400,1,3; R = Mul w:1,64,64 f:1; W = Mul w:1,64,3 f:0.01; Y H = RNN x W R hidden_size=64; out {output}")).Agreement.ToString());

    [Theory]
    [InlineData("Y", 2)]
    [InlineData("Y", 9)]
    [InlineData("H", 2)]
    [InlineData("H", 9)]
    public void A_run_of_another_length_and_state_than_the_files_is_replayed(string output, int steps)
    {
        var model = Read($"in x:5,1,3; Y H = GRU x {Gru} hidden_size=4; out {output}");
        using var check = new RuntimeCheck(model);
        var run = RandomRun(model, steps);
        Assert.Equal(Agreement.Agrees, check.Replay(run, Token).Agreement);
        run.Outputs[^1][0] += 0.01;
        Assert.Equal(Agreement.CouldNotRun, check.Replay(run, Token).Agreement);
    }

    [Fact]
    public void A_run_that_the_file_does_not_make_is_a_mismatch()
    {
        var model = ReadAsset("tank/lstm8.onnx");
        using var check = new RuntimeCheck(model);
        var run = RandomRun(model, 20);
        run.Outputs[7][1] += 0.001;
        Assert.StartsWith("At step 8, output 1", check.Replay(run, Token).Reason, StringComparison.Ordinal);
    }

    [Fact]
    public void A_length_that_the_graph_spells_out_is_not_confirmed()
    {
        var model = Read($"in x:5,1,3; {Node}; y = Reshape Y i:5,4; out y");
        using var check = new RuntimeCheck(model);
        Assert.Equal(Agreement.Agrees, check.Replay(RandomRun(model, 3), Token).Agreement);
        Assert.Equal(Agreement.CouldNotRun, check.Replay(RandomRun(model, 6), Token).Agreement);
    }

    [Fact]
    public void A_run_too_large_to_repeat_is_not_started() =>
        Assert.Contains("too large", CrossCheck(Read($"in x:1000000000,1,3; {Node}; out Y")).Reason, StringComparison.Ordinal);

    [Fact]
    public async Task Threads_may_share_a_check()
    {
        using var check = new RuntimeCheck(ReadAsset("tank/gru8.onnx"));
        var results = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() => check.CrossCheck(Token))));
        Assert.All(results, result => Assert.Equal(Agreement.Agrees, result.Agreement));
    }

    [Fact]
    public void Telemetry_is_off_in_the_native_environment()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "There the managed environment is the native one.");
        CrossCheck(ReadAsset("tank/rnn4.onnx"));
        Assert.Equal("1", Marshal.PtrToStringUTF8(GetEnvironment("ORT_DISABLE_TELEMETRY\0"u8.ToArray())));
    }

    [DllImport("libc", EntryPoint = "getenv")]
    private static extern nint GetEnvironment(byte[] name);

    [Fact]
    public void ONNX_Runtime_clips_an_RNN_node_to_zero() =>
        Assert.Equal([0, 0, 0, 0], RunUnedited($"y = RNN x {Rnn} hidden_size=4 clip=0.0"));

    [Theory]
    [InlineData($"GRU x {Gru}")]
    [InlineData($"LSTM x {Lstm}")]
    public void ONNX_Runtime_refuses_a_clip_of_zero_in_a_gated_node(string node) =>
        Assert.Contains(
            "clip",
            Assert.Throws<OnnxRuntimeException>(() => RunUnedited($"y = {node} hidden_size=4 clip=0.0")).Message,
            StringComparison.Ordinal);

    [Fact]
    public void ONNX_Runtime_takes_the_largest_end_of_a_backward_Slice_for_the_beginning() =>
        Assert.Equal([3, 2, 1], RunUnedited("y = Slice x i:-1 i:2147483647 i:2 i:-1"));

    private static double[] RunUnedited(string nodes)
    {
        using var session = new Session(GraphText.Model($"in x:1,1,3; {nodes}; out y").ToByteArray());
        return session.Run([new("x", DataType.Float, [1, 1, 3], [1, 2, 3])], ["y"], Token)["y"];
    }
}
