using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp;

/// <summary>
/// The settings of an <c>RnnModel</c> item. One that is left null has its default, or, in a check, the certificate's value.
/// </summary>
public sealed class GateOptions
{
    /// <summary>The <see cref="Horizon"/> that asks for one bound for all time.</summary>
    public const int Unbounded = int.MaxValue;

    /// <summary>
    /// The steps covered, or <see cref="Unbounded"/>. Required, unless there are <see cref="Traces"/>, or the file fixes its
    /// length and carries no state.
    /// </summary>
    public int? Horizon { get; init; }

    /// <summary>
    /// The threshold: the highest gain that passes. The gain is the largest ratio of the change in the outputs to the disturbance
    /// that causes it. Without a threshold, the verdict is <see cref="Verdict.Measured"/>.
    /// </summary>
    public double? MaxLipschitz { get; init; }

    /// <summary>
    /// The threshold on the deviation: how far the outputs that a device computes may lie from the exact outputs of the
    /// <see cref="Reference"/>, in units of <see cref="OutputScale"/>. It asks for the deviation in place of the gain, needs
    /// <see cref="Traces"/>, and does not go with <see cref="MaxLipschitz"/>.
    /// </summary>
    public double? MaxDeviation { get; init; }

    /// <summary>
    /// The path of the model whose exact outputs count as right; by default the judged model itself. Like
    /// <see cref="MaxDeviation"/>, it asks for the deviation in place of the gain.
    /// </summary>
    public string? Reference { get; init; }

    /// <summary>
    /// For the deviation: the largest absolute error of the device's tanh, sigmoid and other transcendental functions; by default
    /// 1e-6.
    /// </summary>
    public double? ActivationError { get; init; }

    /// <summary>Which outputs the bound is about; by default the worst step's.</summary>
    public Gain? Gain { get; init; }

    /// <summary>Whether the initial state is disturbed too; by default it is, except with <see cref="Traces"/>.</summary>
    public InitialState? InitialState { get; init; }

    /// <summary>
    /// What counts as one unit of input: one number for all channels, or one for each. Differences of inputs are divided by it. A
    /// channel whose scale is 0 is never disturbed.
    /// </summary>
    public IReadOnlyList<double>? InputScale { get; init; }

    /// <summary>What counts as one unit of output: one number for all channels, or one for each.</summary>
    public IReadOnlyList<double>? OutputScale { get; init; }

    /// <summary>Where the inputs lie: one range for all channels, or one for each. By default they are unbounded.</summary>
    public IReadOnlyList<(double Low, double High)>? InputRange { get; init; }

    /// <summary>
    /// Where the initial state lies; by default in [−1, 1]. Applies only with an input range, a gated cell, or a function whose
    /// slope has no global bound.
    /// </summary>
    public IReadOnlyList<(double Low, double High)>? StateRange { get; init; }

    /// <summary>
    /// Which kind of set encloses the values that the network can reach from the ranges; by default zonotopes. The bounds on the
    /// slopes of its activations and products are taken over that set.
    /// </summary>
    public Enclosure? Enclosure { get; init; }

    /// <summary>The graph outputs or inner tensors to bound; by default all that do not just hand back state.</summary>
    public IReadOnlyList<string>? Output { get; init; }

    /// <summary>The graph inputs and outputs that carry state between calls; by default found from the graph.</summary>
    public IReadOnlyList<(string Input, string Output)>? State { get; init; }

    /// <summary>Which axis of which input is time, as in <c>x:1</c>, or <c>None</c>; by default found from the graph.</summary>
    public string? TimeAxis { get; init; }

    /// <summary>Sizes for free axes, as in <c>input=1x512</c>, with <c>;</c> between inputs.</summary>
    public string? InputShape { get; init; }

    /// <summary>Inputs of any type to hold constant, as in <c>sr=16000;is_init=false</c>.</summary>
    public string? InputValue { get; init; }

    /// <summary>How the size of a disturbance is measured; by default by its energy.</summary>
    public Disturbance? Disturbance { get; init; }

    /// <summary>Paths and globs of recorded inputs. The bound then compares each recorded run with its disturbances.</summary>
    public IReadOnlyList<string>? Traces { get; init; }

    /// <summary>
    /// The largest disturbance of a recorded run. The gain around <see cref="Traces"/> requires it. For the deviation it is 0 by
    /// default.
    /// </summary>
    public double? Radius { get; init; }

    /// <summary>The traces' column for each input channel, by name or by number from 1; by default all, in order.</summary>
    public IReadOnlyList<string>? TraceColumns { get; init; }

    /// <summary>
    /// For a model that starts afresh on each window of a fixed length: the rows of a trace between the starts of two windows,
    /// where 1 is a sliding window; by default the window's length.
    /// </summary>
    public int? Stride { get; init; }

    /// <summary>The traces' column, by name or by number from 1, whose every change starts a new run; by default none.</summary>
    public string? RunColumn { get; init; }

    /// <summary>
    /// How many runs are proven: those with the highest small-signal gains. The bound then covers only these. By default all.
    /// </summary>
    public int? ProvenRuns { get; init; }

    /// <summary>How far above the optimum of the semidefinite program the bound may lie, relatively; by default 0.001.</summary>
    public double? Tolerance { get; init; }

    /// <summary>When to settle for the best bound that is proven so far; by default after two minutes.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>
    /// The options as text, so that they go through the same parser and the same checks as every other spelling.
    /// </summary>
    internal Settings ToSettings(Settings start) => SettingsParser.Parse(
        [
            (nameof(Horizon), Horizon == Unbounded ? Settings.Unbounded : Text(Horizon)),
            (nameof(MaxLipschitz), Text(MaxLipschitz)),
            (nameof(MaxDeviation), Text(MaxDeviation)),
            (nameof(Reference), Reference ?? ""),
            (nameof(ActivationError), Text(ActivationError)),
            (nameof(Gain), $"{Gain}"),
            (nameof(InitialState), $"{InitialState}"),
            (nameof(InputScale), List(InputScale, Figures.Exact)),
            (nameof(OutputScale), List(OutputScale, Figures.Exact)),
            (nameof(InputRange), List(InputRange, Text)),
            (nameof(StateRange), List(StateRange, Text)),
            (nameof(Enclosure), $"{Enclosure}"),
            (nameof(Output), List(Output, name => name)),
            (nameof(State), State is null ? "" : Settings.Text([.. State.Select(p => new StatePair(p.Input, p.Output))])),
            (nameof(TimeAxis), TimeAxis ?? ""),
            (nameof(InputShape), InputShape ?? ""),
            (nameof(InputValue), InputValue ?? ""),
            (nameof(Disturbance), $"{Disturbance}"),
            (nameof(Traces), List(Traces, path => path)),
            (nameof(Radius), Text(Radius)),
            (nameof(TraceColumns), List(TraceColumns, name => name)),
            (nameof(Stride), Text(Stride)),
            (nameof(RunColumn), RunColumn ?? ""),
            (nameof(ProvenRuns), Text(ProvenRuns)),
            (nameof(Tolerance), Text(Tolerance)),
            (nameof(TimeLimit), Text(TimeLimit?.TotalSeconds)),
        ],
        start);

    private static string Text(double? value) => value is { } given ? Figures.Exact(given) : "";

    private static string Text((double Low, double High) range) => $"{Text(range.Low)}:{Text(range.High)}";

    private static string List<T>(IReadOnlyList<T>? values, Func<T, string> text) => string.Join(';', values?.Select(text) ?? []);
}
