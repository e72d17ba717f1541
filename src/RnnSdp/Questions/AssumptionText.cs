using RnnSdp.Configuration;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>What a subject assumes, in words.</summary>
internal static class AssumptionText
{
    /// <summary>The value that an assumption has in effect; null if it does not apply. Like meanings give like texts.</summary>
    public static string? Assumed(this Subject subject, Setting setting) => setting switch
    {
        _ when (subject.Recording is null ? Settings.OnlyWithTraces : Settings.IdleWithTraces).Contains(setting) => null,
        Setting.Horizon => (subject.Model.WindowLength ?? subject.Problem.Horizon) is { } steps ? $"{steps}" : Settings.Unbounded,
        Setting.InputScale => Collapse(PerChannel(subject.Model.Inputs, subject.Nominal.InputScale).Select(Figures.Exact)),
        Setting.OutputScale => Collapse(PerChannel(subject.Model.Outputs, subject.Nominal.OutputScale).Select(Figures.Exact)),
        Setting.InputRange => Collapse(PerChannel(subject.Model.Inputs, subject.Nominal.InputRange).Select(Text)),
        Setting.StateRange =>
            Collapse(subject.Nominal.StateRange.SkipLast(subject.Model.DelayStates)
                .Select(Text).DefaultIfEmpty(Settings.Unbounded)),
        Setting.Output => string.Join(';', subject.Model.OutputTensors),
        Setting.State => Settings.Text([.. subject.Model.StatePairs.OrderBy(pair => pair.Input, StringComparer.Ordinal)]),
        Setting.Gain => $"{subject.Problem.Gain}",
        Setting.TimeAxis => subject.Model.Interface.TimeAxes(),
        Setting.Radius => subject.Settings.Radius is { } radius ? Figures.Exact(radius.Value) : null,
        Setting.ProvenRuns when subject.ProvenRunCount == subject.Recording!.Places.Count => Settings.All,
        _ => subject.Settings.Text(setting),
    };

    /// <summary>
    /// The gain, the runs or the horizon, the initial state, the ranges and any scales, for the end of a message.
    /// </summary>
    /// <param name="subject">The subject.</param>
    /// <param name="naming">Gives the names of the traces and of their run column, if they are not the subject's own.</param>
    public static string Describe(this Subject subject, Settings? naming = null)
    {
        bool hasState = subject.Model.Network.StateSize > 0;
        string length = subject.Model.FixedLength is null && subject.Recording is not null
            ? "each run's length"
            : $"{subject.Model.WindowLength} steps";
        string?[] parts =
        [
            subject.Recording is null ? null : $"one of the two runs is {ProvenRuns(subject)} recorded in {Part(Setting.Traces)}",
            Part(Setting.RunColumn),
            Part(Setting.Stride),
            Part(Setting.Radius),
            subject.Model.Form switch
            {
                ModelForm.Dense => "one call of a network without state",
                ModelForm.Window => $"all outputs of a window of {length}",
                _ => Part(Setting.Gain),
            },
            subject.Model.Form == ModelForm.Recurrence ? Part(Setting.Horizon) : null,
            subject.Recording is null && subject.Settings.Disturbance == Disturbance.Energy ? null : Part(Setting.Disturbance),
            hasState ? Part(Setting.InitialState) : null,
            subject.Recording is not null && subject.Model.FileState.Contains(null) ? "starting from zeros" : null,
            Part(Setting.InputRange),
            hasState ? Part(Setting.StateRange) : null,
            subject.Settings.InputScale is null ? null : Part(Setting.InputScale),
            subject.Settings.OutputScale is null ? null : Part(Setting.OutputScale),
            subject.Settings.Output is null ? null : Part(Setting.Output),
            Part(Setting.InputShape),
            Part(Setting.InputValue),
        ];
        return string.Join(", ", parts.OfType<string>());

        string? Part(Setting setting)
        {
            bool isName = setting is Setting.Traces or Setting.RunColumn;
            string? value = naming is not null && isName ? naming.Text(setting) : subject.Assumed(setting);
            return value is null ? null : $"{setting} {Figures.Shorten(value)}";
        }
    }

    private static string ProvenRuns(Subject subject)
    {
        int all = subject.Recording!.Places.Count;
        return subject.ProvenRunCount switch
        {
            1 when all == 1 => "the run",
            1 => $"the most sensitive of the {Figures.Whole(all)} runs",
            int proven when proven < all => $"one of the {Figures.Whole(proven)} most sensitive of the {Figures.Whole(all)} runs",
            _ => $"one of the {Figures.Whole(all)} runs",
        };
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
}
