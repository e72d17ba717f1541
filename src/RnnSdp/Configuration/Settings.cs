using System.Globalization;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Configuration;

/// <summary>What the user asked for. Only <see cref="SettingsParser"/> sets it; null stands for "not given".</summary>
internal sealed record Settings
{
    // The words that some settings take in place of a value.
    public const string Unbounded = "Unbounded";
    public const string None = "None";
    public const string All = "All";

    /// <summary>It leaves room for a float32 tanh or sigmoid that is off by several units in the last place.</summary>
    private static readonly Number DefaultActivationError = Number.Parse("1e-6");

    public static Settings Default { get; } = new();

    /// <summary>The count of steps; null if none was given, or with <see cref="IsUnbounded"/>.</summary>
    public int? Horizon { get; init; }

    /// <summary>Whether <c>Horizon</c> is <c>Unbounded</c>, which asks for a bound for all time.</summary>
    public bool IsUnbounded { get; init; }

    /// <summary>The threshold that the bound on the gain must not exceed.</summary>
    public double? MaxLipschitz { get; init; }

    /// <summary>The threshold that the bound on the deviation must not exceed.</summary>
    public double? MaxDeviation { get; init; }

    /// <summary>The threshold for the kind of question that is asked.</summary>
    public double? Threshold => Kind.Threshold == Setting.MaxDeviation ? MaxDeviation : MaxLipschitz;

    /// <summary>The path of the reference as the user gave it, which is how certificates and messages state it.</summary>
    public string? GivenReference { get; init; }

    /// <summary>The full path of the model whose exact outputs count as right; null for the judged model itself.</summary>
    public string? Reference => GivenReference is null ? null : Path.GetFullPath(GivenReference);

    /// <summary>The value that the user gave. Only the deviation may have one.</summary>
    public Number? GivenActivationError { get; init; }

    /// <summary>The largest absolute error of the device's tanh, sigmoid and other transcendental functions.</summary>
    public Number ActivationError => GivenActivationError ?? DefaultActivationError;

    /// <summary>
    /// Whether these are the settings of a certificate for the deviation. Nothing else need show that, since a certificate holds
    /// no threshold and may have no reference. The user cannot set this.
    /// </summary>
    public bool IsCertifiedDeviation { get; init; }

    /// <summary>What a bound over the threshold does to the build, or to the exit code.</summary>
    public Severity Severity { get; init; } = Severity.Error;

    public Gain Gain { get; init; }

    /// <summary>The value that the user gave. Without one, the kind of question decides.</summary>
    public InitialState? GivenInitialState { get; init; }

    public InitialState InitialState => GivenInitialState ?? Kind.DefaultInitialState;

    public Disturbance Disturbance { get; init; }

    /// <summary>The files of recorded runs, as paths and globs.</summary>
    public string[]? Traces { get; init; }

    /// <summary>
    /// The size of the largest disturbance that a bound around recorded runs covers. Where none is given, the kind of question
    /// may have a default.
    /// </summary>
    public Number? Radius { get => field ?? Kind.DefaultRadius; init; }

    /// <summary>For each input channel, the name or number of its column in the recorded runs.</summary>
    public string[]? TraceColumns { get; init; }

    /// <summary>The rows between the starts of two windows; null for the length of a window.</summary>
    public int? Stride { get; init; }

    /// <summary>The name or number of the column whose changes start a new run.</summary>
    public string? RunColumn { get; init; }

    /// <summary>How many of the most sensitive runs are proven; null for all.</summary>
    public int? ProvenRuns { get; init; }

    /// <summary>
    /// What counts as one unit of each input channel: differences are divided by it. A channel with 0 is not disturbed.
    /// </summary>
    public Number[]? InputScale { get; init; }

    /// <summary>What counts as one unit of each output channel.</summary>
    public Number[]? OutputScale { get; init; }

    /// <summary>Where the inputs lie at every step, in the file's own units.</summary>
    public NumberRange[]? InputRange { get; init; }

    /// <summary>Where the initial state lies.</summary>
    public NumberRange[]? StateRange { get; init; }

    public Enclosure Enclosure { get; init; }

    public string[]? Output { get; init; }

    /// <summary>The outputs that are fed back into inputs. Empty stands for <c>None</c>; null leaves it to the reader.</summary>
    public StatePair[]? State { get; init; }

    /// <summary>The inputs' time axes. Empty stands for <c>None</c>; null leaves it to the reader.</summary>
    public InputAxis[]? TimeAxis { get; init; }

    /// <summary>A size of 0 leaves an axis as the file has it.</summary>
    public (string Name, int[] Sizes)[] InputShape { get; init; } = [];

    public (string Name, double[] Values)[] InputValue { get; init; } = [];

    /// <summary>Which release's rules read the model. The user cannot set this: a certificate's format decides it.</summary>
    public Edition Edition { get; init; }

    /// <summary>
    /// See <see cref="ReadOptions.PrefersWindow"/>. The user cannot set this: the gate falls back on that reading, and a
    /// certificate notes it.
    /// </summary>
    public bool PrefersWindow { get; init; }

    /// <summary>How far above the optimum, as a share of it, the solver may stop.</summary>
    public double Tolerance { get; init; } = 1e-3;

    /// <summary>The time limit in seconds.</summary>
    public double TimeLimit { get; init; } = 120;

    public string? Certificate { get; init; }

    /// <summary>
    /// The scales that were typed like <c>1,2</c>. That is read as the one number 1.2, but is refused as ambiguous if the model
    /// has just two channels.
    /// </summary>
    public IReadOnlyList<Setting> CommaScales { get; init; } = [];

    public QuestionKind Kind => QuestionKind.AskedBy(
        hasTraces: Traces is not null,
        asksDeviation: MaxDeviation is not null || GivenReference is not null || IsCertifiedDeviation);

    public static string Text(StatePair[] pairs) =>
        pairs is [] ? None : string.Join(';', pairs.Select(pair => $"{pair.Input}={pair.Output}"));

    /// <summary>The value as the parser reads it back; null if it was not given and has no fixed default.</summary>
    public string? Text(Setting setting) => setting switch
    {
        Setting.Horizon => IsUnbounded ? Unbounded : Horizon?.ToString(CultureInfo.InvariantCulture),
        Setting.MaxLipschitz => MaxLipschitz is { } threshold ? Figures.Exact(threshold) : null,
        Setting.MaxDeviation => MaxDeviation is { } threshold ? Figures.Exact(threshold) : null,
        Setting.Reference => GivenReference,
        Setting.ActivationError => ActivationError.Text,
        Setting.Severity => Severity.ToString(),
        Setting.Gain => Gain.ToString(),
        Setting.InitialState => InitialState.ToString(),
        Setting.InputScale => Join(InputScale),
        Setting.OutputScale => Join(OutputScale),
        Setting.InputRange => Join(InputRange),
        Setting.StateRange => Join(StateRange),
        Setting.Enclosure => Enclosure.ToString(),
        Setting.Output => Join(Output),
        Setting.State => State is null ? null : Text(State),
        Setting.Tolerance => Figures.Exact(Tolerance),
        Setting.TimeLimit => Figures.Exact(TimeLimit),
        Setting.Disturbance => Disturbance.ToString(),
        Setting.Traces => Join(Traces),
        Setting.Radius => Radius?.Text,
        Setting.TraceColumns => Join(TraceColumns),
        Setting.TimeAxis => TimeAxis is [] ? None : Join(TimeAxis),
        Setting.InputShape => Join(InputShape, 'x', size => size == 0 ? "?" : $"{size}"),
        Setting.InputValue => Join(InputValue, ' ', Figures.Exact),
        Setting.Stride => Stride?.ToString(CultureInfo.InvariantCulture),
        Setting.RunColumn => RunColumn,
        Setting.ProvenRuns => ProvenRuns?.ToString(CultureInfo.InvariantCulture),
        Setting.Certificate => Certificate,
        _ => throw new ArgumentOutOfRangeException(nameof(setting)),
    };

    /// <summary>
    /// Whether a setting has its default value. Those of <c>InitialState</c> and <c>Radius</c> depend on the kind of question,
    /// so they cannot be read from <see cref="Default"/>.
    /// </summary>
    public bool IsDefault(Setting setting) => setting switch
    {
        Setting.InitialState => InitialState == Kind.DefaultInitialState,
        Setting.Radius => Radius == Kind.DefaultRadius,
        _ => Text(setting) == Default.Text(setting),
    };

    /// <summary>
    /// The settings that differ from the defaults, as far as it takes to solve the same problem again. Each has a text, since
    /// that is null only for a setting that was not given. <c>MaxDeviation</c> is among them, since it may be all that asks for
    /// the deviation.
    /// </summary>
    public IEnumerable<(Setting Setting, string Text)> Stated() =>
        Kind.Assumptions.Concat([Setting.MaxDeviation, Setting.Tolerance, Setting.TimeLimit, Setting.Certificate])
            .Where(setting => !IsDefault(setting))
            .Select(setting => (setting, Text(setting)!));

    private static string? Join<T>((string Name, T[] Values)[] inputs, char separator, Func<T, string> text) =>
        inputs is []
            ? null
            : string.Join(';', inputs.Select(input => $"{input.Name}={string.Join(separator, input.Values.Select(text))}"));

    private static string? Join(object[]? values) => values is null ? null : string.Join(';', values);
}
