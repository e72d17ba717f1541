using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Problems;

/// <summary>Turns settings into the problem over all inputs that they pose for a model.</summary>
internal sealed class AllInputsProblemBuilder(string name, OnnxModel model, Settings settings)
    : ProblemBuilder(name, model, settings)
{
    /// <summary>The default <c>StateRange</c>, which holds every output of tanh.</summary>
    private static readonly Interval DefaultStateRange = new(-1, 1);

    /// <summary>
    /// Whether the initial state is confined to a range. That gains nothing if the inputs are unbounded and every slope has a
    /// bound without ranges, as in a network without gates.
    /// </summary>
    public bool UsesStateRange => Model.Network.NeedsRanges || Settings.InputRange?.Any(range => !range.IsUnbounded) == true;

    /// <summary>
    /// The problem to prove. Its numbers are rounded outward, and each switch has a margin for the file's rounding. A switch is a
    /// function that jumps, such as a comparison; see <see cref="SwitchMargins"/>.
    /// </summary>
    public AllInputsProblem Outward()
    {
        var problem = Build(NumberRounding.Outward);
        RequireDisturbance(problem);
        if (RoundingBeforeSwitches() is not { } rounding)
        {
            return problem;
        }

        Interval[] ranges = [.. problem.InputRange.Select(range => WithRoundedEnds(range, rounding))];

        // The checker takes its inputs from these ranges, which now hold the rounded ends. So a switch that reads only inputs
        // needs no margin for their rounding to the file's type.
        var widened = SwitchMargins.Widen(problem, ranges, rounding, rangesAreRounded: true);
        return problem with { InputRange = ranges, Network = widened };
    }

    /// <summary>The problem to seek witnesses for. Each number is the nearest double.</summary>
    public AllInputsProblem Nearest() => Build(NumberRounding.Nearest);

    /// <summary>An input at the end of its range is rounded to the file's type, and may so leave the range.</summary>
    private static Interval WithRoundedEnds(Interval range, FileRounding rounding)
    {
        double[] ends = [range.Lo, range.Hi];
        foreach (double end in ends.Where(double.IsFinite))
        {
            range = range.Hull(StairActivation.WithRounding(end, rounding.IsHalf));
        }

        return range;
    }

    private static Interval ToInterval(NumberRange range, NumberRounding rounding) =>
        new(RoundDown(range.Lo, rounding), RoundUp(range.Hi, rounding));

    private AllInputsProblem Build(NumberRounding rounding)
    {
        // A file with a frozen state starts each call from a constant, so all that it ever outputs is step 1 of the recurrence.
        // LastStep would leave that step out, so WorstStep takes its place.
        bool startsAfresh = Model.HasFrozenState && !Model.CarriesState;
        return new(Model.Network, Horizon())
        {
            Gain = startsAfresh && Settings.Gain == Gain.LastStep ? Gain.WorstStep : Gain,
            InitialState = Settings.InitialState,
            Disturbance = Settings.Disturbance,
            InputScale = InputScales(rounding),
            OutputScale = OutputScales(rounding),
            Enclosure = Settings.Enclosure,
            InputRange = InputRanges(rounding),
            StateRange = StateRanges(rounding),
        };
    }

    private Interval[] InputRanges(NumberRounding rounding)
    {
        var ranges = PerChannel(
            Setting.InputRange,
            Settings.InputRange,
            Model.Inputs.Names,
            range => ToInterval(range, rounding),
            fallback: Interval.Everything);
        return Model.Inputs.Expand(ranges);
    }

    /// <summary>The declared range of each state, widened to hold the initial state that the file stores.</summary>
    private Interval[] StateRanges(NumberRounding rounding)
    {
        // The states that the reader has added to keep earlier steps come last, and the user gives no range for them.
        string[] declaredStates = [.. Model.StateNames.SkipLast(Model.DelayStates)];

        // Without any other state, StateRange is ignored, and not refused for its number of entries.
        var entries = declaredStates.Length > 0 ? Settings.StateRange : null;
        var declared =
            PerChannel(Setting.StateRange, entries, declaredStates, range => ToInterval(range, rounding), DefaultStateRange);

        // The added states start at 0, which the default range holds.
        Interval[] ranges = [.. declared, .. Enumerable.Repeat(DefaultStateRange, Model.DelayStates)];
        if (!UsesStateRange)
        {
            Array.Fill(ranges, Interval.Everything);
            return ranges;
        }

        for (int state = 0; state < ranges.Length; state++)
        {
            if (Model.FileState[state] is { } stored)
            {
                ranges[state] = ranges[state].Hull(stored);
            }
        }

        return ranges;
    }

    /// <summary>The number of steps of the network that the bound must cover; null for all time.</summary>
    private int? Horizon()
    {
        // A network without state or time is the same at every step, so for it one step already covers all time.
        if (Settings.IsUnbounded && Model.Form != ModelForm.Dense)
        {
            RequireUnboundedAllowed();
            return null;
        }

        // The network of a window, or of a file without state, is a single step.
        if (Model.Form != ModelForm.Recurrence)
        {
            return 1;
        }

        // If each call starts afresh, a run is one call, whose length is the default horizon. If the state is carried, a run may
        // have any number of calls, so the user must give a Horizon.
        if (Model.FixedLength is { } callLength && callLength > 1 && (Settings.Horizon is not null || !Model.CarriesState))
        {
            return HorizonCovering(callLength);
        }

        return Settings.Horizon ?? throw new GateException(
            Ids.HorizonMissing,
            $"{Name} needs a Horizon, since the file does not fix how many steps it runs. "
                + "Give a count or Unbounded: Horizon=\"100\" on its item, or --horizon=100. "
                + "For a GRU or LSTM, rather name the file in an RnnModel item with Traces and Radius.");
    }

    private void RequireUnboundedAllowed()
    {
        if (Model.Form == ModelForm.Window)
        {
            throw new GateException(
                Ids.BadValue,
                $"Horizon cannot be Unbounded for {Name}: it is not a causal, repeating step, "
                    + $"so only its window of {Model.WindowLength} steps can be bounded. Leave Horizon out.");
        }

        if (Model.LastStepsRead > 1)
        {
            throw new GateException(
                Ids.BadValue,
                $"Horizon cannot be Unbounded for {Name}: its outputs come from the last steps of a call. Give a count.");
        }

        if (Settings.Gain == Gain.LastStep)
        {
            throw new GateException(
                Ids.BadValue,
                "Horizon Unbounded does not go with Gain LastStep, since there is no last step. "
                    + "Use WorstStep or Sequence, or a count.");
        }
    }

    /// <summary>The horizon that covers a whole call, and whose last step is one that the file outputs.</summary>
    private int HorizonCovering(int callLength)
    {
        int horizon = Math.Max(Settings.Horizon ?? callLength, callLength);
        if (Gain != Gain.LastStep)
        {
            return horizon;
        }

        if (!Model.CarriesState)
        {
            // Every run is then exactly one call, so its last step is the call's, whatever Horizon says.
            return callLength;
        }

        bool outputsEveryStep = Model.StepOutputs.Length == Model.Network.OutputSize;
        if (outputsEveryStep)
        {
            return horizon;
        }

        // Some outputs exist only at the end of a call, so the horizon is rounded up to whole calls.
        int calls = (horizon + callLength - 1) / callLength;
        return calls * callLength;
    }
}
