namespace RnnSdp.Configuration;

/// <summary>A kind of question that the gate answers, with the settings that go with it. Each has its own analysis.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="DefaultInitialState">Whether the initial state is disturbed where the settings do not say.</param>
/// <param name="RefusedSettings">The settings that are an error with this kind.</param>
/// <param name="IgnoredSettings">The settings that have no effect with this kind, and draw a warning.</param>
internal sealed record QuestionKind(
    string Name, InitialState DefaultInitialState, Setting[] RefusedSettings, Setting[] IgnoredSettings)
{
    /// <summary>The gain between any two runs within the declared ranges.</summary>
    public static QuestionKind AllInputs { get; } = new(
        "all inputs",
        InitialState.Perturbed,
        RefusedSettings:
            [Setting.Traces, Setting.Radius, Setting.TraceColumns, Setting.Stride, Setting.RunColumn, Setting.ProvenRuns],
        IgnoredSettings: []);

    /// <summary>The gain between a recorded run and any run within a radius of it.</summary>
    public static QuestionKind Traces { get; } = new(
        "Traces",
        InitialState.Exact,
        RefusedSettings: [],
        IgnoredSettings: [Setting.Horizon, Setting.InputRange, Setting.StateRange, Setting.Enclosure]);

    /// <summary>The settings that play no part in this kind of question.</summary>
    public IEnumerable<Setting> UnusedSettings => RefusedSettings.Concat(IgnoredSettings);

    /// <summary>Decides which kind of question some settings ask. No other code does.</summary>
    public static QuestionKind AskedBy(bool hasTraces) => hasTraces ? Traces : AllInputs;
}
