using RnnSdp.Cli.Builds;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Tests;

public class SettingsTests
{
    [Theory]
    [InlineData("MaxLipschitz", "0,85", "0.85")]
    [InlineData("maxlipschitz", " 0,850\u00A0", "0.85")]
    [InlineData("max-lipschitz", "1.500", "1.5")]
    [InlineData("MaxLipschitz", "1,5000", "1.5")]
    [InlineData("Tolerance", "1E-3", "0.001")]
    [InlineData("Horizon", "1e3", "1000")]
    [InlineData("Horizon", "10\u202F000", "10000")]
    [InlineData("Horizon", "UNBOUNDED", "Unbounded")]
    [InlineData("Gain", "last-step", "LastStep")]
    [InlineData("InputRange", " \u22120,5 : 1 ; 0:INF; ", "-0.5:1;0:inf")]
    [InlineData("InputScale", "0,5; 2", "0.5;2")]
    [InlineData("State", "h = h2, c=c2", "h=h2;c=c2")]
    [InlineData("Certificate", @"proofs\tank.json", "proofs/tank.json")]
    [InlineData("MaxDeviation", "0,02", "0.02")]
    [InlineData("Reference", @"last release\a;b.onnx", "last release/a;b.onnx")]
    [InlineData("Reference", "none", null)]
    public void A_value_is_read_as_people_type_it(string name, string typed, string? expected) =>
        Assert.Equal(expected, SettingsParser.Parse([(name, typed)]).Text((Setting)Names.Find(name, Names.Settings)));

    [Theory]
    [InlineData("MaxLipschitz", "1,500", "ambiguous. Write 1.5 or 1500")]
    [InlineData("MaxLipschitz", "1,234.5", "not a finite number")]
    [InlineData("MaxLipschitz", "NaN", "not a finite number")]
    [InlineData("MaxLipschitz", "1e999", "not a finite number")]
    [InlineData("MaxLipschitz", "-1", "negative")]
    [InlineData("Horizon", "1.000", "ambiguous")]
    [InlineData("Horizon", "2.5", "whole number")]
    [InlineData("Horizon", "0", "whole number")]
    [InlineData("Horizon", "99999999999", "whole number")]
    [InlineData("Gain", "1", "WorstStep, LastStep or Sequence")]
    [InlineData("Severity", "Info", "Error or Warning")]
    [InlineData("InputRange", "1:-1", "empty")]
    [InlineData("InputRange", "-1,1", "low:high")]
    [InlineData("InputScale", "1,2,3", "';'")]
    [InlineData("InputScale", "1;;3", "empty entry")]
    [InlineData("OutputScale", "0", "positive")]
    [InlineData("Tolerance", "0", "above 0")]
    [InlineData("State", "h", "input=output")]
    [InlineData("Horzion", "5", "Did you mean Horizon?")]
    [InlineData("Threshold", "5", "Did you mean MaxLipschitz?")]
    [InlineData("Deviation", "5", "Did you mean MaxDeviation?")]
    [InlineData("MaxDeviation", "-1", "negative")]
    [InlineData("ActivationError", "-1e-6", "from 0 to 1")]
    [InlineData("Reference", "a\0.onnx", "path of a file")]
    public void A_doubtful_value_is_refused_with_the_reason(string name, string typed, string words) =>
        Assert.Contains(words, Assert.Throws<GateException>(() => SettingsParser.Parse([(name, typed)])).Message);

    [Theory]
    [InlineData("Traces=a.csv MaxDeviation=0.02", 0.02)]
    [InlineData("Traces=a.csv Reference=b.onnx", null)]
    [InlineData("Traces=a.csv Reference=None MaxDeviation=0 Radius=0", 0.0)]
    public void MaxDeviation_or_Reference_asks_for_the_deviation_with_a_radius_of_0(string given, double? threshold)
    {
        var settings = SettingsParser.Parse(Pairs(given));

        settings.RequireCoherent();
        Assert.Same(QuestionKind.Deviation, settings.Kind);
        Assert.Equal((threshold, 0, 1e-6), (settings.Threshold, settings.Radius!.Above, settings.ActivationError.Value));
    }

    [Theory]
    [InlineData("MaxDeviation=1", "Name them in Traces")]
    [InlineData("Reference=b.onnx Horizon=5", "Name them in Traces")]
    [InlineData("Traces=a.csv MaxDeviation=1 MaxLipschitz=1", "but MaxDeviation asks")]
    [InlineData("Traces=a.csv Reference=b.onnx MaxLipschitz=1", "but Reference asks")]
    [InlineData("Traces=a.csv MaxDeviation=1 Gain=Sequence", "Use WorstStep or LastStep")]
    [InlineData("Traces=a.csv Radius=1 ActivationError=1e-6", "without MaxDeviation or Reference")]
    [InlineData("Horizon=5 ActivationError=0.001", "without MaxDeviation or Reference")]
    [InlineData("Traces=a.csv Radius=0", "needs a disturbance")]
    [InlineData("Horizon=5 Radius=0", "Radius is given without Traces")]
    public void Settings_that_do_not_go_together_are_refused(string given, string words) =>
        Assert.Contains(words, Assert.Throws<GateException>(SettingsParser.Parse(Pairs(given)).RequireCoherent).Message);

    [Theory]
    [InlineData("MaxDeviation=1", "MaxLipschitz=2", "MaxDeviation=1")]
    [InlineData("Reference=a", "MaxLipschitz=2", "Reference=a")]
    [InlineData("Reference=a", "MaxLipschitz=2 MaxDeviation=3", "MaxDeviation=3 Reference=a")]
    [InlineData("MaxLipschitz=1", "MaxDeviation=2 Reference=a ActivationError=0 Radius=3", "Radius=3 MaxLipschitz=1")]
    [InlineData("Reference=None", "MaxLipschitz=2 Reference=a", "MaxLipschitz=2 Reference=None")]
    [InlineData("Radius=1", "MaxLipschitz=2 MaxDeviation=3", "MaxLipschitz=2 MaxDeviation=3 Radius=1")]
    public void Only_an_item_s_own_choice_sets_aside_the_defaults_of_the_other_question(
        string own, string defaults, string expected) =>
        Assert.Equal(Pairs(expected), QuestionChoice.WithDefaults(Pairs(own), Pairs(defaults)));

    [Fact]
    public void The_reference_and_the_activation_error_are_assumptions_of_the_deviation_alone()
    {
        Assert.Equal(QuestionKind.AllInputs.Assumptions, QuestionKind.Traces.Assumptions);
        Assert.Equal(
            [Setting.Reference, Setting.ActivationError],
            QuestionKind.Deviation.Assumptions.Except(QuestionKind.Traces.Assumptions));
    }

    [Theory]
    [InlineData("-1", true)]
    [InlineData("0", true)]
    [InlineData("2.50e-1", true)]
    [InlineData("0.1", false)]
    [InlineData("1.00000000000000000001", false)]
    [InlineData("1e-999", false)]
    public void A_number_is_widened_only_where_its_double_is_not_exact(string text, bool isExact)
    {
        var number = Number.Parse(text);

        Assert.Equal((!isExact, !isExact), (number.Below < number.Value, number.Above > number.Value));
    }

    [Theory]
    [InlineData(1.17301, null, "1.174", "1.173")]
    [InlineData(1.5, null, "1.5", "1.5")]
    [InlineData(0.99999, null, "1", "0.9999")]
    [InlineData(2.00001e7, null, "2.001e7", "2e7")]
    [InlineData(1.10004, 1.1, "1.101", "1.10004")]
    [InlineData(1.17301, 1.1731, "1.1731", "1.173")]
    public void Printed_bounds_round_outward_and_keep_their_side_of_the_threshold(
        double value, double? threshold, string up, string down) =>
        Assert.Equal((up, down), (Figures.RoundedUp(value, threshold), Figures.RoundedDown(value, threshold)));

    [Theory]
    [InlineData("*", true)]
    [InlineData("*.{cs,onnx}", true)]
    [InlineData("models/t[a-c]n?.onnx", true)]
    [InlineData("/models/**", true)]
    [InlineData("**/tank.onnx", true)]
    [InlineData("/tank.onnx", false)]
    [InlineData("other/*.onnx", false)]
    [InlineData("[!t]ank.onnx", false)]
    [InlineData("*.{onnx", false)]
    public void An_EditorConfig_section_matches_by_its_glob(string glob, bool matches) =>
        Assert.Equal(matches, EditorConfig.Matches(glob, "models/tank.onnx"));

    private static (string Name, string Value)[] Pairs(string text) =>
        [.. text.Split(' ').Select(word => word.Split('=')).Select(parts => (parts[0], parts[1]))];
}
