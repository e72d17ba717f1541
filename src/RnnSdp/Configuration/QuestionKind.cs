namespace RnnSdp.Configuration;

/// <summary>A kind of question that the gate answers, with the settings that go with it. Each has its own analysis.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="Threshold">The setting that the bound is held against.</param>
/// <param name="DefaultInitialState">Whether the initial state is disturbed where the settings do not say.</param>
/// <param name="DefaultRadius">The radius where the settings give none, if this kind has a default for it.</param>
/// <param name="Assumptions">
/// The settings that change what a bound means. Results list them, a certificate fixes them, and the cache is keyed by them.
/// </param>
/// <param name="RefusedSettings">The settings that are an error with this kind.</param>
/// <param name="IgnoredSettings">The settings that have no effect with this kind, and draw a warning.</param>
internal sealed record QuestionKind(
    string Name,
    Setting Threshold,
    InitialState DefaultInitialState,
    Number? DefaultRadius,
    Setting[] Assumptions,
    Setting[] RefusedSettings,
    Setting[] IgnoredSettings)
{
    private static readonly Setting[] AssumptionsOfGain =
    [
        Setting.Horizon, Setting.Gain, Setting.InitialState, Setting.InputScale, Setting.OutputScale, Setting.InputRange,
        Setting.StateRange, Setting.Enclosure, Setting.Output, Setting.State, Setting.Disturbance, Setting.Traces,
        Setting.Radius, Setting.TraceColumns, Setting.TimeAxis, Setting.InputShape, Setting.InputValue, Setting.Stride,
        Setting.RunColumn, Setting.ProvenRuns,
    ];

    private static readonly Setting[] OnlyForAllInputs =
        [Setting.Horizon, Setting.InputRange, Setting.StateRange, Setting.Enclosure];

    private static readonly Setting[] OnlyWithTraces =
        [Setting.Traces, Setting.Radius, Setting.TraceColumns, Setting.Stride, Setting.RunColumn, Setting.ProvenRuns];

    /// <summary>The gain between any two runs within the declared ranges.</summary>
    public static QuestionKind AllInputs { get; } = new(
        "all inputs",
        Setting.MaxLipschitz,
        InitialState.Perturbed,
        DefaultRadius: null,
        AssumptionsOfGain,
        RefusedSettings: [.. OnlyWithTraces, .. QuestionChoice.OnlyForDeviation],
        IgnoredSettings: []);

    /// <summary>The gain between a recorded run and any run within a radius of it.</summary>
    public static QuestionKind Traces { get; } = new(
        "Traces",
        Setting.MaxLipschitz,
        InitialState.Exact,
        DefaultRadius: null,
        AssumptionsOfGain,
        RefusedSettings: QuestionChoice.OnlyForDeviation,
        IgnoredSettings: OnlyForAllInputs);

    /// <summary>The distance between a device's outputs near a recorded run and a reference's exact outputs on it.</summary>
    public static QuestionKind Deviation { get; } = new(
        "the deviation",
        Setting.MaxDeviation,
        InitialState.Exact,
        DefaultRadius: Number.Parse("0"),
        Assumptions: [.. AssumptionsOfGain, Setting.Reference, Setting.ActivationError],
        RefusedSettings: [Setting.MaxLipschitz],
        IgnoredSettings: OnlyForAllInputs);

    /// <summary>The settings that play no part in this kind of question.</summary>
    public IEnumerable<Setting> UnusedSettings => RefusedSettings.Concat(IgnoredSettings);

    /// <summary>Decides which kind of question some settings ask. No other code does.</summary>
    public static QuestionKind AskedBy(bool hasTraces, bool asksDeviation)
    {
        if (asksDeviation)
        {
            return Deviation;
        }

        return hasTraces ? Traces : AllInputs;
    }
}
