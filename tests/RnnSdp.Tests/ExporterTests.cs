namespace RnnSdp.Tests;

/// <summary>Graphs as today's exporters and converters write them. <c>export.py</c> makes the twins.</summary>
public class ExporterTests : PitfallTest
{
    [Theory]
    [InlineData("gru", "--traces=short.csv --radius=0.01")]
    [InlineData("gru", "--traces=short.csv --radius=0.01 --gain=last-step --disturbance=peak --stride=1")]
    [InlineData("gru", "--traces=short.csv --radius=0.01 --gain=sequence")]
    [InlineData("lstm", "--traces=short.csv --radius=0.01")]
    [InlineData("lstm", "--input-range=-1:1")]
    [InlineData("stacked-last", "--traces=short.csv --radius=0.01")]
    [InlineData("final-state", "--traces=short.csv --radius=0.01")]
    [InlineData("final-state", "--traces=short.csv --radius=0.01 --output=y;h_out")]
    [InlineData("carried", "--traces=short.csv --radius=0.01")]
    [InlineData("carried", "--horizon=10 --input-range=-1:1")]
    [InlineData("carried", "--traces=short.csv --radius=0.01 --state=None")]
    [InlineData("initial-state", "--traces=short.csv --radius=0.01")]
    [InlineData("initial-state", "--input-range=-1:1")]
    public void Written_out_steps_give_the_result_of_their_twin_with_a_node(string name, string flags)
    {
        var twin = Json(0, $"certify {name}.node.onnx {flags}");
        var written = Json(0, $"certify {name}.written.onnx {flags} --certificate=proof.json");

        Assert.Equal((double)twin["upper"], (double)written["upper"], 2e-3 * (double)twin["upper"]);
        Assert.Equal(twin["assumptions"].ToJsonString(), written["assumptions"].ToJsonString());
        Assert.Equal(IdsOf(twin).Except(["RNN0310"]), IdsOf(written).Except(["RNN0310"]));
        Assert.True((bool)written["witness"]["confirmed"] || (name, flags) is ("lstm", "--input-range=-1:1"));
        Json(0, $"check {name}.written.onnx proof.json");
    }

    [Theory]
    [InlineData("unrolled8.onnx", 8, false)]
    [InlineData("bidirectional.onnx", 5, true)]
    public void The_first_step_counts_although_the_exporter_folded_it(string file, int steps, bool isWindow)
    {
        var result = Json(0, $"certify {file}");

        Assert.Equal($"{steps}", (string)result["assumptions"]["horizon"]);
        Assert.Equal(isWindow, IdsOf(result).Contains("RNN0306"));
    }

    /// <summary>The recurrence disturbs an initial state that this file cannot have.</summary>
    [Fact]
    public void A_threshold_that_only_the_whole_window_meets_still_passes()
    {
        const string Arguments = "certify stacked-last.written.onnx --input-range=-0.1:0.1";
        double refuting = (double)Json(0, Arguments)["lower"];

        var result = Json(0, $"{Arguments} --max-lipschitz={0.9 * refuting} --certificate=proof.json");

        Assert.Contains("RNN0306", IdsOf(result));
        Json(0, "check stacked-last.written.onnx proof.json");
    }

    [Fact]
    public void Scales_that_count_the_initial_state_as_inputs_get_the_whole_window()
    {
        string scales = string.Join(';', Enumerable.Repeat(1, 3 + 8));

        var result = Json(0, $"certify initial-state.written.onnx --input-range=-1:1 --input-scale={scales}");

        Assert.Contains("RNN0306", IdsOf(result));
    }

    /// <summary>The whole window would keep the initial state within InputRange, and so meet this threshold.</summary>
    [Fact]
    public void A_state_range_is_not_lost_to_the_whole_window()
    {
        const string Model = "initial-state.written.onnx --input-range=-0.1:0.1";
        string scales = $"--input-scale={string.Join(';', Enumerable.Repeat(1, 3 + 8))}";
        double asWindow = Upper($"{Model} {scales}");

        Json(1, $"certify {Model} --state-range=-5:5 --max-lipschitz={1.5 * asWindow}");
        Refusal("RNN0102", $"{Model} {scales} --state-range=-5:5");
    }

    [Fact]
    public void A_certificate_that_takes_the_state_for_a_sensor_covers_no_state_range()
    {
        const string Model = "initial-state.written.onnx";
        string scales = string.Join(';', Enumerable.Repeat(1, 3 + 8));
        Json(0, $"certify {Model} --input-range=-0.1:0.1 --input-scale={scales} --certificate=proof.json");
        Files.Copy("pitfalls/initial-state.written.v2.certificate.json", "old.json");

        Json(0, $"check {Model} proof.json");
        Assert.Equal(["RNN0102"], IdsOf(Json(2, $"check {Model} proof.json --state-range=-5:5")));
        Assert.Equal(["RNN0402"], IdsOf(Json(1, $"check {Model} proof.json --input-scale=1 --state-range=-5:5")));
        Assert.Equal(["RNN0402"], IdsOf(Json(1, $"check {Model} old.json --state-range=-5:5")));
    }

    [Fact]
    public void A_certificate_of_format_2_covers_a_state_range_within_its_input_range()
    {
        const string Check = "check initial-state.written.onnx box.json";
        Files.Copy("gate/initial-state.written.v2.box.certificate.json", "box.json");

        Assert.Equal((double)Load("box.json")["upper"], (double)Json(0, Check)["upper"], 1e-6);
        Json(0, $"{Check} --state-range=-1:1");
        Assert.Equal(["RNN0402"], IdsOf(Json(1, $"{Check} --state-range=-2:2")));
    }

    /// <summary>The initial state still moves the 10th step by 2.56e-5. By the 10th call it is forgotten.</summary>
    [Fact]
    public void The_last_call_does_not_stand_in_for_the_last_step()
    {
        const string Arguments = "certify call.onnx --gain=LastStep --horizon=10 --input-scale=0 --input-range=-1:1";
        Files.Copy("deviation/call.onnx");

        var result = Json(1, $"{Arguments} --max-lipschitz=2.7e-5");

        Assert.InRange((double)result["upper"], 2.56e-5, 3.2e-5);
    }

    [Fact]
    public void A_certificate_of_the_reading_as_a_window_still_checks()
    {
        Files.Copy("gate/gru.written.v2.certificate.json", "proof.json");

        Assert.InRange((double)Json(0, "check gru.written.onnx proof.json")["upper"], 0.25, 0.5);
    }

    [Theory]
    [InlineData("lerp.onnx --traces=short.csv --radius=0.05", 0.3034, 0.31)]
    [InlineData("min-gru.onnx --traces=short.csv --radius=0.5", 0.3105, 0.4)]
    [InlineData("min-gru.onnx --horizon=5 --input-range=-1:1", 0.547, 0.74)]
    [InlineData("magnitude.onnx --traces=silence.csv --radius=0.01", 0.0848, 0.34)]
    [InlineData("unsorted-nodes.onnx --traces=tank.csv --radius=0.01", 0.4537, 0.457)]
    [InlineData("ring-buffer.onnx --traces=short.csv --radius=0.001", 0.2885, 0.292)]
    public void A_continuous_model_gets_a_bound(string arguments, double least, double most) =>
        Assert.InRange(Upper(arguments), least, most);

    [Fact]
    public void An_interpolated_table_is_not_said_to_jump() =>
        Assert.Contains("not supported", Refusal("RNN0202", "table-tanh.onnx --horizon=3"), StringComparison.Ordinal);
}
