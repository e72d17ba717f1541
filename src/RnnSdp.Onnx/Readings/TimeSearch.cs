using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Finds how a graph treats time. First it looks for an axis along which one symbolic step stands for all. Failing that, it
/// writes one whole call out.
/// </summary>
internal sealed class TimeSearch(Subject subject)
{
    /// <summary>A length at which to tell a window from a batch, or from a broken graph when no horizon is given.</summary>
    private const int TrialLength = 32;

    private readonly List<TimeGuess> guesses = TimeGuess.For(subject.Inputs);
    private readonly Dictionary<TimeGuess, NotAStepException> obstacles = [];

    public Draft Read()
    {
        if (subject.HasRecurrentNode && guesses.Select(TryStep).FirstOrDefault(step => step is not null) is { } draft)
        {
            return draft;
        }

        if (guesses.Find(guess => guess.IsConfirmed) is { } time)
        {
            return time.FixedSize is { } size ? ReadCall(time, Steps(size)) : ReadFreeWindow(time);
        }

        // No recurrent node has shown the time axis, but another operator may still work along a free one.
        var free = guesses.Where(guess => guess.FixedSize is null).ToList();
        Draft single;
        try
        {
            single = ReadCall(null, 1);
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            // A kernel may be longer than one step.
            if (free.Find(guess => Try(guess, Steps(subject.Options.Horizon ?? TrialLength)) is not null) is { } longer)
            {
                return ReadFreeWindow(longer);
            }

            throw;
        }

        if (free.Find(guess => IsTime(guess, single)) is { } found)
        {
            return ReadFreeWindow(found);
        }

        // A kernel before the cell hides a fixed time axis. The network is the same; its length and channels get their names.
        var sliding = guesses.Find(g => g.FixedSize <= Limits.Steps && obstacles.GetValueOrDefault(g)?.IsSliding == true);
        return single.Form == ModelForm.Window && sliding is not null ? ReadCall(sliding, (int)sliding.FixedSize!) : single;
    }

    private static int Steps(long count) => count <= Limits.Steps ? (int)count : throw Symbolic.StateLedger.TooManySteps();

    /// <summary>Errors that a wrong guess can cause, as it gives the inputs other shapes than they have.</summary>
    private static bool MayBeWrongGuess(ModelException refusal) =>
        refusal.Kind is ModelErrorKind.Malformed or ModelErrorKind.OverLimit;

    private Draft? TryStep(TimeGuess guess)
    {
        try
        {
            return StepReading.Read(subject.Execute(guess, Shapes.Time));
        }
        catch (NotAStepException obstacle)
        {
            obstacles[guess] = obstacle;
            return null;
        }
        catch (ModelException refusal) when (MayBeWrongGuess(refusal))
        {
            return null;
        }
    }

    private Draft? Try(TimeGuess guess, int size)
    {
        try
        {
            return CallReading.Read(subject.Execute(guess, size), mayCarry: false);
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
    private bool IsTime(TimeGuess guess, Draft single)
    {
        bool isNamedBatch = guess.Input.IsNamedBatch(guess.Axis);

        // Rows seem to meet in a state input whose own batch axis the guess has missed.
        bool judgesRows = !isNamedBatch && (single.Form != ModelForm.Recurrence || subject.Inputs.Length == 1);
        if ((!judgesRows && !subject.HasRecurrentNode) || Try(guess, 2) is not { } pair)
        {
            return false;
        }

        return ShowsTime(pair) || (!isNamedBatch && ObstacleTo(guess) switch
        {
            { IsSliding: true } => true,
            { IsMixing: true } => Try(guess, TrialLength) is { } longer && ShowsTime(longer),
            _ => false,
        });

        bool ShowsTime(Draft wide) => wide.Trace.States.Steps > single.Trace.States.Steps
            || (judgesRows && RowFolding.Fold(wide, guess.Input.Name, guess.Axis) is null);
    }

    private NotAStepException? ObstacleTo(TimeGuess guess) =>
        obstacles.ContainsKey(guess) || TryStep(guess) is null ? obstacles.GetValueOrDefault(guess) : null;

    private Draft ReadFreeWindow(TimeGuess time)
    {
        string what = $"The graph is not one causal step that repeats{Why(time)}, and its length is free.";
        return subject.Options.State is { Count: > 0 }
            ? throw new ModelException(
                ModelErrorKind.BadSetting, $"{what} So it cannot carry State; export it with a fixed length.")
            : ReadCall(time, Steps(subject.Options.Horizon ?? throw new ModelException(
                ModelErrorKind.NeedsHorizon,
                $"{what} It can be certified for one length only: set Horizon to that count of steps.")));
    }

    private Draft ReadCall(TimeGuess? time, int size)
    {
        try
        {
            var draft = CallReading.Read(subject.Execute(time, size), mayCarry: time is not { FixedSize: null });
            return Why(time) is { Length: > 0 } why ? draft.Noting($"The graph is not one causal step that repeats{why}.")
                : draft;
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.OverLimit && Why(time).Length > 0)
        {
            throw new ModelException(refusal.Kind, $"{refusal.Message} Every step had to be written out{Why(time)}.");
        }
    }

    private string Why(TimeGuess? time) =>
        time is not null && obstacles.TryGetValue(time, out var why) ? $" ({why.Message})" : "";
}
