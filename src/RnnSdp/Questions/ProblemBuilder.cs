using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>Turns settings into the problem that they pose for a model. Where they do not fit it, it throws.</summary>
internal sealed class ProblemBuilder(string name, OnnxModel model, Settings settings)
{
    public bool UsesStateRange =>
        settings.Traces is null && (model.Network.NeedsRanges || settings.InputRange?.Any(range => !range.IsUnbounded) == true);

    /// <summary>Whether step 1 is all that the file really outputs, so that it must count whatever step is asked for.</summary>
    private bool StartsAfresh => model is { HasFrozenState: true, CarriesState: false };

    /// <summary>Outputs that are read from the last few steps exist only at the end of a call.</summary>
    private Gain Gain => model.LastStepsRead > 1 ? Gain.LastStep : settings.Gain;

    /// <summary>
    /// Each number that a double cannot hold is rounded so that the bound can only grow, and each switch has a margin for the
    /// file's own rounding.
    /// </summary>
    /// <param name="recordedRanges">With traces: where the recorded values of each input channel lie.</param>
    public Problem Outward(Lazy<Interval[]>? recordedRanges = null)
    {
        var problem = Pose(number => number.Below, number => number.Above);
        RequireDisturbance(problem);
        if (model.FileMap is not { } file || !SwitchMargins.HasSwitch(model.Network))
        {
            return problem;
        }

        var rounding = new FileRounding(file.Precision, file.Cancelled, file.CancelledWeights);
        if (recordedRanges is null)
        {
            Interval[] ranges = [.. problem.InputRange.Select(range => WithRoundedEnds(range, rounding))];
            var widened = SwitchMargins.Widen(problem, ranges, rounding, rangesAreRounded: true);
            return problem with { InputRange = ranges, Network = widened };
        }

        // While a radius is being sought, the margins are those of the recorded values.
        double radius = settings.Radius?.Above ?? 0;
        var recorded = model.Inputs.Expand(recordedRanges.Value);
        Interval[] disturbed =
            [.. recorded.Zip(problem.InputScale, (range, scale) => range + Interval.Around(0, radius * scale))];
        return problem with { Network = SwitchMargins.Widen(problem, disturbed, rounding, rangesAreRounded: false) };
    }

    /// <summary>Each number is the nearest double.</summary>
    public Problem Nearest() => Pose(number => number.Value, number => number.Value);

    private static Interval WithRoundedEnds(Interval range, FileRounding rounding)
    {
        foreach (double end in ((double[])[range.Lo, range.Hi]).Where(double.IsFinite))
        {
            range = range.Hull(StairActivation.Seen(end, rounding.IsHalf));
        }

        return range;
    }

    /// <summary>A gain of 0 that only follows from the settings would meet any threshold.</summary>
    private void RequireDisturbance(Problem problem)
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

        if (problem.InputsReachOutputs())
        {
            return;
        }

        string? remedy = (settings.InputValue, problem.InputScale.Contains(0)) switch
        {
            ([_, ..], _) => "Take the sensors out of InputValue, or hold the other inputs at values that let them through.",
            (_, true) => "Give a channel that the outputs depend on an InputScale above 0.",
            _ when problem.InputScale.Count == 0 => "It has no input but its state, so set InitialState to Perturbed.",
            _ => null,
        };
        if (remedy is not null)
        {
            throw new GateException(Ids.BadValue, $"Nothing that is disturbed reaches the outputs of {name}. {remedy}");
        }
    }

    private Problem Pose(Func<Number, double> down, Func<Number, double> up)
    {
        var (inputs, outputs) = (model.Inputs, model.Outputs);
        var problem = new Problem(model.Network, settings.Traces is null ? Horizon() : null)
        {
            Gain = StartsAfresh && settings is { Gain: Gain.LastStep, Traces: null } ? Gain.WorstStep : Gain,
            InitialState = settings.InitialState,
            Disturbance = settings.Disturbance,
            InputScale = inputs.Expand(Spread(Setting.InputScale, settings.InputScale, inputs.Names, up, 1)),
            OutputScale = outputs.Expand(Spread(Setting.OutputScale, settings.OutputScale, outputs.Names, down, 1)),
        };
        return settings.Traces is null ? WithRanges(problem, range => new(down(range.Lo), up(range.Hi))) : problem;
    }

    private Problem WithRanges(Problem problem, Func<NumberRange, Interval> enclose)
    {
        var inputRange = Spread(Setting.InputRange, settings.InputRange, model.Inputs.Names, enclose, Interval.Everything);
        var usual = new Interval(-1, 1);
        string[] ownStates = [.. model.StateNames.SkipLast(model.DelayStates)];
        Interval[] stateRange =
        [
            .. Spread(Setting.StateRange, ownStates is [] ? null : settings.StateRange, ownStates, enclose, usual),
            .. Enumerable.Repeat(usual, model.DelayStates),
        ];
        for (int i = 0; i < stateRange.Length; i++)
        {
            stateRange[i] = UsesStateRange ? stateRange[i].Hull(model.FileState[i] ?? stateRange[i]) : Interval.Everything;
        }

        return problem with
        {
            Enclosure = settings.Enclosure,
            InputRange = model.Inputs.Expand(inputRange),
            StateRange = stateRange,
        };
    }

    private int? Horizon() => model.Form switch
    {
        ModelForm.Window when settings.IsUnbounded => throw new GateException(
            Ids.BadValue,
            $"Horizon cannot be Unbounded for {name}: it is not a causal, repeating step, "
                + $"so only its window of {model.WindowLength} steps can be bounded. Leave Horizon out."),
        ModelForm.Window or ModelForm.Dense => 1,
        _ when settings.IsUnbounded && model.LastStepsRead > 1 => throw new GateException(
            Ids.BadValue,
            $"Horizon cannot be Unbounded for {name}: its outputs come from the last steps of a call. Give a count."),
        _ when settings is { IsUnbounded: true, Gain: Gain.LastStep } => throw new GateException(
            Ids.BadValue,
            "Horizon Unbounded does not go with Gain LastStep, since there is no last step. "
                + "Use WorstStep or Sequence, or a count."),
        _ when settings.IsUnbounded => null,
        _ when model.FixedLength is > 1 and int length && (settings.Horizon is not null || !model.CarriesState) =>
            Covering(length),
        _ => settings.Horizon ?? throw new GateException(
            Ids.HorizonMissing,
            $"{name} needs a Horizon, since the file does not fix how many steps it runs. "
                + "Give a count or Unbounded: Horizon=\"100\" on its item, or --horizon=100."),
    };

    /// <summary>The horizon that covers a whole call, and whose last step is one that the file outputs.</summary>
    private int Covering(int length)
    {
        int horizon = Math.Max(settings.Horizon ?? length, length);
        bool outputsEveryStep = model.StepOutputs.Length == model.Network.OutputSize;
        return Gain != Gain.LastStep || (model.CarriesState && outputsEveryStep) ? horizon
            : model.CarriesState ? (horizon + length - 1) / length * length
            : length;
    }

    /// <summary>One value for each channel, from one for all or one for each.</summary>
    private TValue[] Spread<T, TValue>(
        Setting setting, T[]? given, IReadOnlyList<string> channels, Func<T, TValue> convert, TValue fallback)
    {
        if (channels.Count == 2 && settings.CommaScales.Contains(setting))
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} is ambiguous: {name} has two channels, so its comma may part two scales. "
                    + "Write ';' between scales, or '.' in a number.");
        }

        if (given is { Length: > 1 } && given.Length != channels.Count)
        {
            throw new GateException(
                Ids.BadValue,
                $"{setting} has {given.Length} entries, but {name} has {Figures.Count(channels.Count, "channel")} there "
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
