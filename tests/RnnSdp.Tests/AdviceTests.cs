using System.Text.RegularExpressions;

namespace RnnSdp.Tests;

/// <summary>Each setting that a refusal suggests leads to a bound.</summary>
public class AdviceTests : PitfallTest
{
    private const string Wide = "window10.onnx --traces=wide.csv --radius=0.01";

    [Fact]
    public void Each_time_axis_that_is_offered_works()
    {
        const string Arguments = "fixed-conv.onnx --traces=fixed-conv.npy --radius=1e-4";

        string advice = Refusal("RNN0108", Arguments).Split("set TimeAxis to")[1];

        string[] offered = [.. Regex.Matches(advice, "'(.*?)'").Select(match => match.Groups[1].Value)];
        Assert.Equal(["x:1", "x:2"], offered);
        Assert.All(offered, axis => Assert.True(Upper($"{Arguments} --time-axis={axis}") > 0));
    }

    [Fact]
    public void No_time_axis_is_offered_that_would_not_help() => Assert.DoesNotContain(
        "TimeAxis", Refusal("RNN0108", "fixed-conv.onnx --traces=short.csv --radius=1e-4"), StringComparison.Ordinal);

    [Fact]
    public void An_input_shape_is_offered_for_an_axis_that_is_too_short()
    {
        const string Arguments = "reflect-pad.onnx --horizon=3 --input-range=-1:1";

        Assert.Contains("InputShape", Refusal("RNN0202", Arguments), StringComparison.Ordinal);
        Assert.True(Upper($"{Arguments} --input-shape=input=1x32") > 0);
    }

    [Fact]
    public void The_nearest_column_is_offered()
    {
        Assert.Contains("mean 'pressure'", Refusal("RNN0108", $"{Wide} --trace-columns=presure;speed"), StringComparison.Ordinal);
        Assert.True(Upper($"{Wide} --trace-columns=pressure;speed") > 0);
    }

    [Theory]
    [InlineData("8-9")]
    [InlineData("8:9")]
    [InlineData("pressure..speed")]
    public void A_range_of_columns_is_the_list_of_them(string range) =>
        Assert.Equal(Upper($"{Wide} --trace-columns=8;9"), Upper($"{Wide} --trace-columns={range}"));

    [Fact]
    public void A_range_of_the_wrong_length_is_refused() =>
        Assert.Contains("3 columns", Refusal("RNN0102", $"{Wide} --trace-columns=7-9"), StringComparison.Ordinal);

    [Fact]
    public void Causes_go_by_the_log_s_column_names()
    {
        var result = Json(1, $"certify {Wide} --trace-columns=8;9 --max-lipschitz=0.01");

        Assert.Matches("% in (pressure|speed)", Message(result));
        Assert.Equal("""["pressure","speed"]""", result["inputChannels"].ToJsonString());
    }
}
