using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Problems;

/// <summary>
/// What the builders of all kinds of problem share: scales, rounding, and the check that something is disturbed.
/// </summary>
/// <param name="name">What messages call the model.</param>
/// <param name="model">The model as it was read.</param>
/// <param name="settings">The user's settings. Where they do not fit the model, a builder throws a GateException.</param>
internal abstract class ProblemBuilder(string name, OnnxModel model, Settings settings)
{
    /// <summary>How a decimal number that no double equals becomes a double.</summary>
    protected enum NumberRounding
    {
        /// <summary>In the direction that can only raise the bound.</summary>
        Outward,

        /// <summary>To the nearest double, so that a witness stays within the ranges as the user reads them.</summary>
        Nearest,
    }

    protected string Name => name;

    protected OnnxModel Model => model;

    protected Settings Settings => settings;

    /// <summary>The gain in effect. Outputs that are read from a call's last few steps exist only at its end.</summary>
    protected Gain Gain => model.LastStepsRead > 1 ? Gain.LastStep : settings.Gain;

    protected static double RoundDown(Number number, NumberRounding rounding) =>
        rounding == NumberRounding.Outward ? number.Below : number.Value;

    protected static double RoundUp(Number number, NumberRounding rounding) =>
        rounding == NumberRounding.Outward ? number.Above : number.Value;

    /// <summary>
    /// The scale of each input signal. Differences of inputs are divided by it, so a larger scale can only raise the gain, and
    /// outward means up.
    /// </summary>
    protected double[] InputScales(NumberRounding rounding)
    {
        var channels = model.Inputs;
        double[] scales = PerChannel(Setting.InputScale, settings.InputScale, channels.Names, s => RoundUp(s, rounding), 1);
        return channels.Expand(scales);
    }

    /// <summary>
    /// The scale of each output. Differences of outputs are divided by it, so a smaller scale can only raise the gain, and
    /// outward means down.
    /// </summary>
    protected double[] OutputScales(NumberRounding rounding)
    {
        var channels = model.Outputs;
        double[] scales = PerChannel(Setting.OutputScale, settings.OutputScale, channels.Names, s => RoundDown(s, rounding), 1);
        return channels.Expand(scales);
    }

    /// <summary>
    /// How the file's own arithmetic rounds, if the network has a switch: a function that jumps, such as a comparison, which a
    /// rounding error could flip. Null otherwise.
    /// </summary>
    protected FileRounding? RoundingBeforeSwitches()
    {
        if (model.FileMap is not { } file || !SwitchMargins.HasSwitch(model.Network))
        {
            return null;
        }

        return new(file.UnitRoundoff, file.CancelledConstants, file.CancelledWeights);
    }

    /// <summary>Refuses settings under which nothing is disturbed. Their gain of 0 would meet any threshold.</summary>
    protected void RequireDisturbance(Problem problem)
    {
        if (problem.InitialState == InitialState.Perturbed && model.Network.StateSize > 0)
        {
            return;
        }

        if (problem.InputScale.Count > 0 && problem.InputScale.All(scale => scale == 0))
        {
            throw new GateException(
                Ids.BadValue, $"Every InputScale of {name} is 0, so nothing is disturbed. Give a channel a scale above 0.");
        }

        if (!problem.HasDisturbedOutput() && RemedyForNoDisturbance(problem) is { } remedy)
        {
            throw new GateException(Ids.BadValue, $"Nothing that is disturbed reaches the outputs of {name}. {remedy}");
        }
    }

    /// <summary>One value for each channel, from a setting that gives one entry for all channels or one for each.</summary>
    /// <param name="setting">The setting, for messages.</param>
    /// <param name="entries">Its entries; null if it was not given.</param>
    /// <param name="channels">The channels' names.</param>
    /// <param name="convert">Turns an entry into a value.</param>
    /// <param name="fallback">The value if the setting was not given.</param>
    protected TValue[] PerChannel<TEntry, TValue>(
        Setting setting, TEntry[]? entries, IReadOnlyList<string> channels, Func<TEntry, TValue> convert, TValue fallback)
    {
        // A scale typed as 1,2 was parsed as the one number 1.2. Only with two channels could it also mean 1 and 2.
        if (channels.Count == 2 && settings.CommaScales.Contains(setting))
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} is ambiguous: {name} has two channels, so its comma may part two scales. "
                    + "Write ';' between scales, or '.' in a number.");
        }

        if (entries is null)
        {
            return [.. Enumerable.Repeat(fallback, channels.Count)];
        }

        if (entries.Length == 1)
        {
            return [.. Enumerable.Repeat(convert(entries[0]), channels.Count)];
        }

        if (entries.Length != channels.Count)
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} has {entries.Length} entries, but {name} has {Figures.Count(channels.Count, "channel")} there "
                    + $"({Figures.Shorten(string.Join(", ", channels))}). Give one entry for all, or one for each.");
        }

        return [.. entries.Select(convert)];
    }

    /// <summary>What to change if no disturbance reaches the outputs. Null if the model ignores its inputs anyway.</summary>
    private string? RemedyForNoDisturbance(Problem problem)
    {
        if (settings.InputValue.Length > 0)
        {
            return "Take the sensors out of InputValue, or hold the other inputs at values that let them through.";
        }

        if (problem.InputScale.Contains(0))
        {
            return "Give a channel that the outputs depend on an InputScale above 0.";
        }

        if (problem.InputScale.Count == 0)
        {
            return "It has no input but its state, so set InitialState to Perturbed.";
        }

        return null;
    }
}
