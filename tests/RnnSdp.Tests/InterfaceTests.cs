namespace RnnSdp.Tests;

/// <summary>What results say of a model's interface, and which steps they cover.</summary>
public class InterfaceTests : ToolTest
{
    [Fact]
    public void A_result_shows_the_interface_and_inspect_declares_it()
    {
        const string Line = "recurrent-goal-policy.onnx --horizon=10 --state=h_in=h_out";
        const string Summary = "disturbs obs, goal; bounds action, value; carries h_out into h_in";
        Files.Copy("gate/recurrent-goal-policy.onnx");

        var (result, model) = (Json(0, $"certify {Line}"), Json(0, $"inspect {Line}"));

        Assert.InRange((double)result["upper"], 10.002, 11.7);
        Assert.Contains(Summary, Message(result));
        Assert.Contains(Summary, Run($"certify {Line}").Output);
        Assert.Equal("carried", (string)model["interface"]["inputs"][2]["role"]);
        Assert.EndsWith("""Outputs="action;value" State="h_in=h_out" TimeAxis="None" />""", (string)model["declaration"]);
    }

    [Theory]
    [InlineData("tank/rnn8.onnx")]
    [InlineData("forms/policy-step.onnx")]
    [InlineData("forms/cell-unrolled.onnx")]
    [InlineData("forms/time-first.onnx")]
    [InlineData("gate/window.onnx")]
    [InlineData("gate/frozen-state.onnx")]
    [InlineData("gate/partial-carry.onnx")]
    public void The_declaration_gives_the_reading_that_was_guessed(string asset)
    {
        Files.Copy(asset, "model.onnx");
        var guessed = Json(0, "inspect model.onnx");
        var flags = System.Xml.Linq.XElement.Parse((string)guessed["declaration"]).Attributes().Skip(1)
            .Select(setting => $"--{setting.Name.LocalName.Replace("Outputs", "Output")}={setting.Value}");

        var declared = Json(0, $"inspect model.onnx {string.Join(' ', flags)}");

        string[] fields = ["form", "fixedLength", "inputNames", "stateNames", "outputNames", "state", "declaration"];
        Assert.All(fields, field => Assert.Equal(guessed[field]?.ToJsonString(), declared[field]?.ToJsonString()));
    }

    /// <summary>The file runs three steps, and its gain at the third is 2.2008.</summary>
    [Theory]
    [InlineData("--horizon=50 --gain=last-step", "RNN0303")]
    [InlineData("--horizon=1", "RNN0304")]
    [InlineData("--horizon=2 --gain=last-step", "RNN0304")]
    public void The_step_that_the_file_outputs_is_covered_whatever_the_horizon(string flags, string id)
    {
        Files.Copy("gate/last-step-fixed.onnx", "three.onnx");

        var result = Json(0, $"certify three.onnx {flags} --input-range=-0.05:0.05 --state-range=0:0 --initial-state=exact");

        Assert.InRange((double)result["upper"], 2.2008, 2.21);
        Assert.Equal([id, "RNN0003"], IdsOf(result));
    }

    [Fact]
    public void A_witness_at_a_step_that_is_never_output_points_to_LastStep()
    {
        Files.Copy("gate/last-step-only.onnx");

        Assert.Contains("set Gain to LastStep", Message(Json(1, "certify last-step-only.onnx --max-lipschitz=0.6")));
        Json(0, "certify last-step-only.onnx --max-lipschitz=0.6 --gain=last-step");
    }

    [Fact]
    public void A_state_that_is_partly_reset_is_said_to_be()
    {
        Files.Copy("gate/half-frozen-lstm.onnx");

        Assert.Contains("resets the rest", Json(0, "inspect half-frozen-lstm.onnx")["diagnostics"][0]["message"].ToString());
    }

    /// <summary>A call takes four rows of x and one of s, carries its state, and outputs 2·tanh(x₄) + s.</summary>
    [Theory]
    [InlineData("0 0 0 5 0 0 0 5 0 0", "worst-step", 0.001)]
    [InlineData("5 5 5 5 5 5 5 0 5 5", "last-step", 2.01)]
    public void Around_a_trace_only_the_rows_that_a_call_outputs_count(string values, string gain, double most)
    {
        string line = $"certify last-of-four.onnx --traces=x.csv --radius=0.01 --gain={gain} --input-scale=1;0";
        Files.Copy("gate/last-of-four.onnx");
        Files.Write("x.csv", string.Concat(values.Split(' ').Select(x => $"{x};1\n")));

        var result = Json(0, line);

        Assert.InRange((double)result["upper"], most / 3, most);
        Assert.Contains("2 rows left over", result["diagnostics"].ToJsonString());
        Files.Write("x.csv", "0;1\n0;1\n0;2\n0;1\n");
        Assert.Contains("once for each call", Message(Json(2, line)));
    }
}
