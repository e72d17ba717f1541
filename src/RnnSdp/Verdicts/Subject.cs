using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;

namespace RnnSdp.Verdicts;

/// <summary>A model under settings: the question that the gate answers.</summary>
internal sealed class Subject
{
    /// <exception cref="GateException">The settings do not fit the model.</exception>
    public Subject(string name, OnnxModel model, Settings settings)
    {
        (Name, Model, Settings) = (name, model, settings);
        Nominal = Pose(number => number.Value, number => number.Value);
        Problem = Pose(number => number.Below, number => number.Above);
    }

    /// <summary>What messages call the model.</summary>
    public string Name { get; }

    public OnnxModel Model { get; }

    public Settings Settings { get; }

    /// <summary>What is proven: each number that a double cannot hold is rounded so that the bound can only grow.</summary>
    public Problem Problem { get; }

    /// <summary>The problem in the nearest doubles, so that a witness stays within the ranges as the user reads them.</summary>
    public Problem Nominal { get; }

    public bool UsesStateRange => Model.Network.IsGated || Settings.InputRange?.Any(range => !range.IsUnbounded) == true;

    /// <exception cref="GateException">The file is refused, or the settings do not fit it.</exception>
    public static Subject Open(string path, Settings settings, CancellationToken cancellation) =>
        new(Path.GetFileName(path), Read(path, settings, cancellation), settings);

    /// <exception cref="GateException">The file is refused.</exception>
    public static OnnxModel Read(string path, Settings settings, CancellationToken cancellation)
    {
        var options = new ReadOptions
        {
            Outputs = settings.Output,
            State = settings.State,
            Horizon = settings.Horizon,
            Gain = settings.Gain,
        };
        return Refusing(path, () => OnnxReader.Read(path, options, cancellation));
    }

    /// <exception cref="GateException">The file or its external data cannot be read.</exception>
    public static ModelIdentity Identify(string path) => Refusing(path, () => OnnxReader.Identify(path));

    /// <summary>The value that an assumption has in effect. Settings that mean the same give the same text.</summary>
    public string Assumed(Setting setting) => setting switch
    {
        Setting.Horizon => (Model.WindowLength ?? Problem.Horizon) is { } steps ? $"{steps}" : Settings.Unbounded,
        Setting.InputScale => Collapse(PerChannel(Model.Inputs, Nominal.InputScale).Select(Figures.Exact)),
        Setting.OutputScale => Collapse(PerChannel(Model.Outputs, Nominal.OutputScale).Select(Figures.Exact)),
        Setting.InputRange => Collapse(PerChannel(Model.Inputs, Nominal.InputRange).Select(Text)),
        Setting.StateRange => Collapse(Nominal.StateRange.Select(Text).DefaultIfEmpty(Settings.Unbounded)),
        Setting.Output => string.Join(';', Model.OutputTensors),
        Setting.State => Settings.Text([.. Model.StatePairs.OrderBy(pair => pair.Input, StringComparer.Ordinal)]),
        _ => Settings.Text(setting)!,
    };

    /// <summary>The gain, the horizon, the initial state, the ranges and any scales, for the end of a message.</summary>
    public string Describe()
    {
        bool hasState = Model.Network.StateSize > 0;
        string?[] parts =
        [
            Model.Form switch
            {
                ModelForm.Dense => "one call of a network without state",
                ModelForm.Window => $"all outputs of a window of {Assumed(Setting.Horizon)} steps",
                _ => $"{Part(Setting.Gain)}, {Part(Setting.Horizon)}",
            },
            hasState ? Part(Setting.InitialState) : null,
            Part(Setting.InputRange),
            hasState ? Part(Setting.StateRange) : null,
            Settings.InputScale is null ? null : Part(Setting.InputScale),
            Settings.OutputScale is null ? null : Part(Setting.OutputScale),
            Settings.Output is null ? null : Part(Setting.Output),
        ];
        return string.Join(", ", parts.OfType<string>());

        string Part(Setting setting) => $"{Names.Settings[(int)setting]} {Figures.Shorten(Assumed(setting))}";
    }

    /// <summary>The part of a witness's disturbance that lies in each input channel.</summary>
    public double[] ChannelShares(Witness witness)
    {
        var shares = new double[Model.Inputs.Count];
        for (int signal = 0; signal < witness.InputShares.Length; signal++)
        {
            shares[Model.Inputs.ChannelOf[signal]] += witness.InputShares[signal];
        }

        return shares;
    }

    private static T Refusing<T>(string path, Func<T> read)
    {
        Paths.RequireFile(path, "model");
        try
        {
            return read();
        }
        catch (ModelException e)
        {
            string id = e.Kind switch
            {
                ModelErrorKind.Unsupported => Ids.Unsupported,
                ModelErrorKind.NotLipschitz => Ids.NotLipschitz,
                ModelErrorKind.AmbiguousState or ModelErrorKind.BadSetting => Ids.BadValue,
                ModelErrorKind.NeedsHorizon => Ids.HorizonMissing,
                ModelErrorKind.OverLimit => Ids.TooLarge,
                _ => Ids.Unreadable,
            };
            throw new GateException(id, $"{Path.GetFileName(path)}: {e.Message}");
        }
    }

    private static T[] PerChannel<T>(Channels channels, IReadOnlyList<T> perSignal)
    {
        var values = new T[channels.Count];
        for (int signal = 0; signal < perSignal.Count; signal++)
        {
            values[channels.ChannelOf[signal]] = perSignal[signal];
        }

        return values;
    }

    private static string Collapse(IEnumerable<string> values) =>
        string.Join(';', values.Distinct().Count() == 1 ? values.Take(1) : values);

    private static string Text(Interval range) =>
        range == Interval.Everything ? Settings.Unbounded : $"{Figures.Exact(range.Lo)}:{Figures.Exact(range.Hi)}";

    private Problem Pose(Func<Number, double> down, Func<Number, double> up)
    {
        var (inputs, outputs) = (Model.Inputs, Model.Outputs);
        Interval Enclose(NumberRange range) => new(down(range.Lo), up(range.Hi));
        var inputRange = Spread(Setting.InputRange, Settings.InputRange, inputs.Names, Enclose, Interval.Everything);
        var stateRange = Spread(
            Setting.StateRange, Model.StateNames.Count > 0 ? Settings.StateRange : null, Model.StateNames, Enclose, new(-1, 1));
        for (int i = 0; i < stateRange.Length; i++)
        {
            stateRange[i] = UsesStateRange ? stateRange[i].Hull(Model.FileState[i] ?? stateRange[i]) : Interval.Everything;
        }

        return new(Model.Network, Horizon())
        {
            Gain = Settings.Gain,
            InitialState = Settings.InitialState,
            Enclosure = Settings.Enclosure,
            InputScale = inputs.Expand(Spread(Setting.InputScale, Settings.InputScale, inputs.Names, up, 1)),
            OutputScale = outputs.Expand(Spread(Setting.OutputScale, Settings.OutputScale, outputs.Names, down, 1)),
            InputRange = inputs.Expand(inputRange),
            StateRange = stateRange,
        };
    }

    private int? Horizon() => Model.Form switch
    {
        ModelForm.Window when Settings.IsUnbounded => throw new GateException(
            Ids.BadValue,
            $"Horizon cannot be Unbounded for {Name}: it is not a causal, repeating step, "
                + $"so only its window of {Model.WindowLength} steps can be bounded. Leave Horizon out."),
        ModelForm.Window or ModelForm.Dense => 1,
        _ when Settings is { IsUnbounded: true, Gain: Gain.LastStep } => throw new GateException(
            Ids.BadValue,
            "Horizon Unbounded does not go with Gain LastStep, since there is no last step. "
                + "Use WorstStep or Sequence, or a count."),
        _ when Settings.IsUnbounded => null,
        _ when Settings.Horizon is null && Model is { FixedLength: > 1, CarriesState: false } => Model.FixedLength,
        _ => Settings.Horizon ?? throw new GateException(
            Ids.HorizonMissing,
            $"{Name} needs a Horizon, since the file does not fix how many steps it runs. "
                + "Give a count or Unbounded: Horizon=\"100\" on its item, or --horizon=100."),
    };

    /// <summary>One value for each channel, from one for all or one for each.</summary>
    private TValue[] Spread<T, TValue>(
        Setting setting, T[]? given, IReadOnlyList<string> channels, Func<T, TValue> convert, TValue fallback)
    {
        if (channels.Count == 2 && Settings.CommaScales.Contains(setting))
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} is ambiguous: {Name} has two channels, so its comma may part two scales. "
                    + "Write ';' between scales, or '.' in a number.");
        }

        if (given is { Length: > 1 } && given.Length != channels.Count)
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} has {given.Length} entries, but {Name} has {Figures.Count(channels.Count, "channel")} there "
                    + $"({Figures.Shorten(string.Join(", ", channels))}). Give one entry for all, or one for each.");
        }

        var values = new TValue[channels.Count];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = given is null ? fallback : convert(given[given.Length == 1 ? 0 : i]);
        }

        return values;
    }
}
