using RnnSdp.Core;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Finds how a graph treats time. First it looks for an axis along which one symbolic step stands for all. Failing that, it
/// writes one whole call out.
/// </summary>
internal sealed class TimeSearch(Subgraph cutout, BatchSearch batches)
{
    /// <summary>A length at which to tell a window from a batch, or from a broken graph when no horizon is given.</summary>
    public const int TrialLength = 32;

    private readonly List<TimeGuess> guesses = TimeGuess.For(cutout);
    private readonly Dictionary<TimeGuess, NotAStepException> obstacles = [];

    /// <summary>Those along which a recurrent node was seen to run.</summary>
    private readonly List<TimeGuess> confirmed = [];

    public NetworkDraft Read()
    {
        bool mayHaveCache = cutout.Inputs.Length > 1 && cutout.Plan.Exists(node => node.OpType == "Concat");
        var tried = guesses.Where(guess => cutout.HasRecurrentNode || (mayHaveCache && guess.FixedSize is null));
        if (tried.Select(TryStep).FirstOrDefault(step => step is not null) is { } draft)
        {
            return draft;
        }

        if (confirmed.FirstOrDefault() is { } recurrent && TryKeepingEarlierSteps(recurrent) is { } delayed)
        {
            return delayed;
        }

        if ((confirmed.FirstOrDefault() ?? DeclaredTime()) is { } time)
        {
            return time.FixedSize is { } size ? ReadCall(time, Steps(size)) : ReadFreeWindow(time);
        }

        // No recurrent node has shown the time axis, but another operator may still work along a free one.
        var free = guesses.FindAll(guess => guess.FixedSize is null);
        NetworkDraft single;
        try
        {
            single = ReadCall(null, 1);
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            // A kernel may be longer than one step.
            if (free.Find(guess => TryWindow(guess, Steps(cutout.Options.Horizon ?? TrialLength)) is not null) is { } longer)
            {
                return ReadFreeWindow(longer);
            }

            throw;
        }

        if (free.Find(guess => !batches.IsProven(guess.Axes[0], single.Use) && IsTime(guess, single)) is { } found)
        {
            return ReadFreeWindow(found);
        }

        // A kernel before the cell hides a fixed time axis. The network is the same; its length and channels get their names.
        var sliding = guesses.Find(g => g.FixedSize <= Limits.Steps && obstacles.GetValueOrDefault(g)?.IsSliding == true);
        return single.Use.Reading == Reading.Window && sliding is not null ? ReadCall(sliding, (int)sliding.FixedSize!) : single;
    }

    private static int Steps(long count) => count <= Limits.Steps ? (int)count : throw Symbolic.StateRegistry.TooManySteps();

    /// <summary>Of the ways in which other inputs may run along with the declared axis, the first that gives a window.</summary>
    private TimeGuess? DeclaredTime() => cutout.Options.TimeAxes is null ? null
        : guesses.SkipLast(1)
            .FirstOrDefault(g => TryWindow(g, Steps(g.FixedSize ?? cutout.Options.Horizon ?? TrialLength)) is not null)
            ?? guesses.LastOrDefault();

    private NetworkDraft? TryStep(TimeGuess guess)
    {
        try
        {
            var execution =
                cutout.Execute(guess.At(Shapes.Time), states => confirmed.AddRange(states.HasRecurrence ? [guess] : []));
            StepReading.RequireStep(execution);
            return NetworkDrafts.Read(cutout, RoleGuess.For(execution, guess, mayCarry: true));
        }
        catch (NotAStepException obstacle)
        {
            obstacles[guess] = obstacle;
            return null;
        }
        catch (ModelException refusal) when (refusal.Kind is ModelErrorKind.Malformed or ModelErrorKind.OverLimit)
        {
            // A wrong guess gives the inputs other shapes than they have.
            return null;
        }
    }

    /// <summary>A graph that outputs its last few steps is still one step that repeats, with a delay line behind it.</summary>
    private NetworkDraft? TryKeepingEarlierSteps(TimeGuess guess)
    {
        bool isAllowed = cutout.Options is { Edition: Edition.Latest, PrefersWindow: false };
        if (!isAllowed || obstacles.GetValueOrDefault(guess) is not { PicksEarlierSteps: true } obstacle)
        {
            return null;
        }

        cutout.Library.KeepsEarlierSteps = true;
        if (TryStep(guess) is not { } draft)
        {
            cutout.Library.KeepsEarlierSteps = false;
            obstacles[guess] = obstacle;
            return null;
        }

        int steps = draft.Execution.Interpreter.EarlierSteps.StepsRead;
        string note = $"The outputs come from the last {steps} steps of a call. They count together, whatever Gain says.";
        return draft with { Use = draft.Use.Noting(note) };
    }

    private NetworkDraft? TryWindow(TimeGuess guess, int size)
    {
        try
        {
            return NetworkDrafts.Read(cutout, RoleGuess.For(cutout.Execute(guess.At(size)), guess, mayCarry: false));
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            return null;
        }
    }

    /// <summary>
    /// A free axis is time if, at a larger size, a recurrent node takes more steps or the rows affect each other. A stride, a
    /// dilation or a delay hides that at size 2, so an axis that some operator works along is looked at again.
    /// </summary>
    private bool IsTime(TimeGuess guess, NetworkDraft single)
    {
        bool isNamedBatch = guess.Input.IsNamedBatch(guess.Axis);

        // A window would lose the state that a cell carries, so there it takes a node to show the time axis.
        bool judgesRows = !isNamedBatch && (single.Use.Reading is Reading.Window or Reading.Dense || cutout.Inputs.Length == 1);
        if (single.Use.Pairs.Count > 0 && !judgesRows)
        {
            return false;
        }

        if ((!judgesRows && !cutout.HasRecurrentNode) || TryWindow(guess, 2) is not { } pair)
        {
            return false;
        }

        if (ShowsTime(pair))
        {
            return true;
        }

        var obstacle = isNamedBatch ? null : ObstacleTo(guess);
        return obstacle is { IsSliding: true }
            || (obstacle is { IsMixing: true } && TryWindow(guess, TrialLength) is { } longer && ShowsTime(longer));

        bool ShowsTime(NetworkDraft wide) => wide.Execution.States.Steps > single.Execution.States.Steps
            || (judgesRows && RowFolding.Fold(wide, guess.Axes[0]) is null);
    }

    private NotAStepException? ObstacleTo(TimeGuess guess) =>
        obstacles.ContainsKey(guess) || TryStep(guess) is null ? obstacles.GetValueOrDefault(guess) : null;

    private NetworkDraft ReadFreeWindow(TimeGuess time)
    {
        string what = $"The graph is not one causal step that repeats{Why(time)}, and its length is free.";
        if (cutout.Options.State is { Count: > 0 })
        {
            throw Refusal.BadSetting($"{what} So it cannot carry State; give it a fixed length with InputShape.");
        }

        var window = ReadCall(time, Steps(cutout.Options.Horizon ?? throw new ModelException(
            ModelErrorKind.NeedsHorizon,
                $"{what} It can be certified for one length only: set Horizon to that count of steps.")));
        bool mayCarry = cutout.Options.State is null && !window.Execution.States.RunsInReverse;
        return mayCarry && new StatePairing(window.Execution).ShownByNodes().FirstOrDefault() is { } pair
            ? throw new ModelException(
                ModelErrorKind.AmbiguousState,
                $"{what} If {Refusal.Quote(pair.Output.Name)} is fed back, give the length of a call in InputShape. If not, set "
                    + "State to None.")
            : window;
    }

    private NetworkDraft ReadCall(TimeGuess? time, int size)
    {
        try
        {
            var use = RoleGuess.For(cutout.Execute(time?.At(size) ?? []), time, mayCarry: time is not { FixedSize: null });
            return NetworkDrafts.Read(
                cutout,
                Why(time) is { Length: > 0 } why ? use.Noting($"The graph is not one causal step that repeats{why}.") : use);
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.OverLimit && Why(time).Length > 0)
        {
            throw new ModelException(refusal.Kind, $"{refusal.Message} Every step had to be written out{Why(time)}.");
        }
    }

    private string Why(TimeGuess? time) =>
        time is not null && obstacles.TryGetValue(time, out var why) ? $" ({why.Message})" : "";
}
