using System.Text.Json;
using RnnSdp.Certificates;
using RnnSdp.Cli.Reports;

namespace RnnSdp.Tests;

/// <summary>Files and settings for which a true bound would be about another function than the one that runs.</summary>
public class WrongQuestionTests : PitfallTest
{
    /// <summary>In float32 both files take the branch with a gain of 78 at row 2, and in exact arithmetic that with 1.</summary>
    [Theory]
    [InlineData("switch-after-clip", "WorstStep")]
    [InlineData("switch-after-clip", "Sequence")]
    [InlineData("switch-after-product", "WorstStep")]
    [InlineData("switch-after-product", "Sequence")]
    public void A_switch_that_rounding_decides_has_no_bound(string name, string gain)
    {
        string arguments = $"{name}.onnx --radius=0.01 --input-scale=1;0 --state=None --gain={gain}";
        Files.Write("clear.csv", "x,mode\n0,0\n0.5,0.09\n");

        Assert.Contains("may flip", Refusal("RNN0203", $"{arguments} --traces={name}.csv"), StringComparison.Ordinal);
        Assert.InRange(Upper($"{arguments} --traces=clear.csv"), 1, 1.5);
    }

    /// <summary>Each file has a gain of 78 in ONNX Runtime at this value of g, and of 1 in exact arithmetic.</summary>
    [Theory]
    [InlineData("switch-after-cancelled-weights", "3")]
    [InlineData("switch-after-cancelled-signals", "3")]
    [InlineData("switch-after-one-cancelled-element", "33554432")]
    [InlineData("switch-between-cancelled-signals", "33554432")]
    [InlineData("switch-on-folded-constant", "0.10000000149011612")]
    [InlineData("switch-after-underflow", "1e-6")]
    public void Rounding_that_folding_hides_still_counts(string name, string value)
    {
        Files.Write("log.csv", $"x,g\n0.5,{value}\n");

        Assert.Matches(
            "may flip|signals cancel",
            Message(Json(2, $"certify {name}.onnx --traces=log.csv --radius=0.01 --input-scale=1;0 --state=None")));
    }

    [Fact]
    public void A_switch_that_is_computed_exactly_may_lie_on_its_threshold()
    {
        Files.Write("log.csv", "x,g\n0.5,3\n");

        Assert.InRange(
            Upper("switch-on-half-a-gear.onnx --traces=log.csv --radius=0.01 --input-scale=1;0 --state=None"), 1, 1.01);
    }

    [Fact]
    public void Holding_the_sensor_draws_a_warning_even_where_the_state_is_disturbed() => Assert.Contains(
        "holds every input",
        Json(0, "certify int8-sensor.onnx --horizon=5 --state=h=h_out --input-value=x=1")["diagnostics"].ToJsonString(),
        StringComparison.Ordinal);

    [Theory]
    [InlineData("0.1", 99, 101)]
    [InlineData("0.09", 1, 1.01)]
    public void A_range_s_end_counts_as_the_file_rounds_it(string end, double least, double most) => Assert.InRange(
        Upper($"switch-at-range-end.onnx --input-range=-1:1;0:{end} --input-scale=1;0 --state=None"), least, most);

    [Fact]
    public void A_declared_state_starts_from_its_stored_value() =>
        Assert.InRange(Upper("stored-start.onnx --traces=stored-start.csv --radius=0.01 --state=h0=hn"), 1.499, 1.51);

    /// <summary>h ← tanh(x + 3·h) starts from 1 in one row, and from 0 in the other, whose gain is √(81 + 9 + 1).</summary>
    [Fact]
    public void Each_row_of_a_batch_starts_from_its_own_stored_value()
    {
        Files.Write("log.csv", "a,b\n0,0\n0,0\n0,0\n");

        Assert.InRange(Upper("stored-start-by-row.onnx --traces=log.csv --radius=0.001 --state=h0=hn"), 9.539, 9.6);
    }

    /// <summary>
    /// Each file compares a value that is x in exact arithmetic, and that float32 has rounded at the size of 2²³. The rounding is
    /// that of a unit which no output needs, of a unit that equals another, or of a branch that equals the other.
    /// </summary>
    [Theory]
    [InlineData("switch-after-lost-unit", "signals cancel")]
    [InlineData("switch-after-merged-unit", "may flip")]
    [InlineData("switch-after-equal-branches", "may flip")]
    public void Rounding_in_what_the_network_leaves_out_still_counts(string name, string cause) => Assert.Contains(
        cause, Message(Json(2, $"certify {name}.onnx --input-range=0.3:0.4 --state=None")), StringComparison.Ordinal);

    [Fact]
    public void An_integer_that_may_be_fed_back_is_not_taken_for_a_sensor()
    {
        const string Arguments = "integer-state.onnx --horizon=50 --output=y";

        Assert.Contains("'h_out' may be fed back into 'h'", Refusal("RNN0102", Arguments), StringComparison.Ordinal);
        Assert.InRange(Upper($"{Arguments} --state=None"), 1.004, 1.01);
    }

    /// <summary>The threshold lies between the witness and the bound at step 4. After 4 calls the gain is far below it.</summary>
    [Fact]
    public void The_last_step_is_not_exchanged_for_the_last_call() =>
        Json(1, "certify forgetful-steps.onnx --horizon=4 --gain=LastStep --input-range=-1:1 --max-lipschitz=0.09");

    [Fact]
    public void An_integer_that_is_only_converted_is_disturbed() =>
        Assert.InRange(Upper("int8-sensor.onnx --horizon=20 --initial-state=exact --state=h=h_out"), 0.003973, 0.00593);

    [Theory]
    [InlineData("int8-sensor.onnx --horizon=20 --initial-state=exact --state=h=h_out --input-value=x=1")]
    [InlineData("tank.onnx --horizon=20 --initial-state=exact --input-scale=0")]
    [InlineData("tank.onnx --traces=tank.csv --radius=0.01 --input-scale=0")]
    public void A_question_without_a_disturbance_is_an_error(string arguments) =>
        Assert.Matches("(?i)nothing (that )?is disturbed", Refusal("RNN0102", arguments));

    [Theory]
    [InlineData("keep-mask.onnx --input-value=mask=false", true)]
    [InlineData("keep-mask.onnx --input-value=mask=true", false)]
    [InlineData("state-lost.onnx", true)]
    [InlineData("frozen-lstm.onnx", true)]
    [InlineData("min-gru.onnx", false)]
    public void A_model_that_has_lost_its_memory_draws_a_warning(string arguments, bool isLost) =>
        Assert.Equal(isLost, IdsOf(Json(0, $"certify {arguments} --traces=short.csv --radius=0.001")).Contains("RNN0301"));

    [Fact]
    public void No_value_is_suggested_for_a_flag() =>
        Assert.Contains("mask=VALUE", Refusal("RNN0203", "keep-mask.onnx --horizon=3"), StringComparison.Ordinal);

    [Fact]
    public void An_unscaled_log_draws_a_warning_that_names_its_columns()
    {
        var raw = Json(0, "certify window10.onnx --traces=unscaled.csv --radius=0.01 --max-lipschitz=0.2");
        var scaled = Json(0, "certify window10.onnx --traces=scaled.csv --radius=0.01 --max-lipschitz=0.2");

        var warning = Assert.Single(raw["diagnostics"].AsArray(), diagnostic => (string)diagnostic["id"] == "RNN0311");
        Assert.Matches("speed .*pressure ", (string)warning["message"]);
        Assert.DoesNotContain("RNN0311", IdsOf(scaled));
    }

    [Fact]
    public void A_row_whose_label_looks_like_a_comment_is_not_dropped()
    {
        const string Arguments = "window10.onnx --radius=0.01 --trace-columns=flow;level";
        Files.Write(
            "quoted.csv", "tag,flow,level\n" + string.Concat(Enumerable.Repeat("run 1,0.5,0.25\n\"# 2\",0.75,0.125\n", 5)));

        Assert.Contains("line 3", Refusal("RNN0108", $"{Arguments} --traces=tagged.csv"), StringComparison.Ordinal);
        Files.Write("ordinal.csv", "tag,flow,level\n1st,0.5,0.25\n# 2,0.75,0.125\n3rd,0.1,0.2\n");
        Assert.Contains("line 3", Refusal("RNN0108", $"{Arguments} --traces=ordinal.csv"), StringComparison.Ordinal);
        Assert.Equal(10, (int)Json(0, $"certify {Arguments} --traces=quoted.csv")["traces"][0]["rows"]);
    }

    [Theory]
    [InlineData("2026-01-01T10:00:00", "# 2", 2)]
    [InlineData("7", "# restart", 2)]
    [InlineData("2026-01-01T10:00:00", "# 2026-01-01T10:00:01", 0)]
    [InlineData("7", "# 8", 0)]
    public void A_row_counts_as_commented_out_only_if_it_starts_as_the_others_do(string label, string marked, int exitCode)
    {
        string rows = string.Concat(Enumerable.Repeat($"{label},0.5,0.25\n", 5));
        Files.Write("log.csv", $"time,flow,level\n{rows}{marked},0.75,0.125\n{rows}");

        var result = Json(exitCode, "certify window10.onnx --radius=0.01 --trace-columns=flow;level --traces=log.csv");

        Assert.Contains("line 7", result.ToJsonString(), StringComparison.Ordinal);
    }

    [Fact]
    public void A_certificate_whose_words_claim_more_is_refused_even_with_a_fitting_checksum()
    {
        Json(0, "certify tank.onnx --horizon=5 --input-range=-1:1 --certificate=proof.json");
        var file = Load("proof.json");
        file["assumptions"] = ((string)file["assumptions"]).Replace("Horizon 5", "Horizon Unbounded", StringComparison.Ordinal);
        file[Checksum.Field] = Checksum.Of(JsonElement.Parse(file.ToJsonString()));
        Files.Write("edited.json", file.ToJsonString());

        Json(0, "check tank.onnx proof.json");
        Assert.Contains("'assumptions'", Message(Json(1, "check tank.onnx edited.json")), StringComparison.Ordinal);
    }
}
