using RnnSdp.Core;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Finds which axis of a graph's inputs is time, and reads the graph accordingly.</summary>
/// <remarks>
/// The best reading is one symbolic step that stands for all, since its bound holds for every length. Each guess at the time axis
/// is tried for that first. Failing that, one whole call is written out. Its time axis is then the one that a recurrent node ran
/// along, or that <c>TimeAxis</c> declares, or a free axis whose entries affect each other. A dense network has none.
/// </remarks>
internal sealed class TimeSearch(Subgraph subgraph, BatchSearch batches)
{
    /// <summary>
    /// A length at which to tell a window from a batch, or from a broken graph when no horizon is given. A greater length would
    /// show longer kernels and delays, but the graph is written out at it.
    /// </summary>
    public const int TrialLength = 32;

    private readonly List<AxisGroup> guesses = AxisGroup.CandidatesForTime(subgraph);

    /// <summary>For each guess that failed as a symbolic step, the reason.</summary>
    private readonly Dictionary<AxisGroup, NotAStepException> obstacles = [];

    /// <summary>The first guess along which a recurrent node was seen to run.</summary>
    private AxisGroup? recurrentAxis;

    /// <summary>The length at which a free time axis is tried.</summary>
    private int FreeLength => subgraph.Options.Horizon ?? TrialLength;

    /// <summary>Gives the first reading that fits: a symbolic step, such a step with a delay line, or a whole call.</summary>
    public NetworkDraft Read()
    {
        if (FindSymbolicStep() is { } step)
        {
            return step;
        }

        if (recurrentAxis is not null && TryKeepingEarlierSteps(recurrentAxis) is { } delayed)
        {
            return delayed;
        }

        if ((recurrentAxis ?? DeclaredTime()) is { } time)
        {
            return time.FixedSize is { } size ? ReadCall(time, CheckedSteps(size)) : ReadFreeWindow(time);
        }

        return ReadWithoutKnownTime();
    }

    private static int CheckedSteps(long count)
    {
        if (count > Limits.Steps)
        {
            throw Symbolic.StateRegistry.TooManySteps();
        }

        return (int)count;
    }

    /// <summary>
    /// Reads one symbolic step (see <see cref="StepReading"/>) along the first guess that allows it. A step needs a recurrent
    /// node, or a cache: an input that is joined to a free time axis by a Concat.
    /// </summary>
    private NetworkDraft? FindSymbolicStep()
    {
        bool mayHaveCache = subgraph.Inputs.Length > 1 && subgraph.Nodes.Exists(node => node.OpType == "Concat");
        foreach (var guess in guesses)
        {
            bool mayRecur = subgraph.HasRecurrentNode || (mayHaveCache && guess.IsFree);
            if (mayRecur && TryStep(guess) is { } step)
            {
                return step;
            }
        }

        return null;
    }

    /// <summary>No recurrent node has shown the time axis, but another operator may still work along a free one.</summary>
    private NetworkDraft ReadWithoutKnownTime()
    {
        var freeAxes = guesses.FindAll(guess => guess.IsFree);
        NetworkDraft atSizeOne;
        try
        {
            atSizeOne = ReadCall(time: null, size: 1);
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            // A kernel may be longer than one step, so that the graph only runs at a greater length.
            if (freeAxes.Find(guess => TryWindow(guess, CheckedSteps(FreeLength)) is not null) is { } longer)
            {
                return ReadFreeWindow(longer);
            }

            throw;
        }

        foreach (var guess in freeAxes)
        {
            if (!batches.IsProven(guess.Axes[0], atSizeOne.Roles) && IsTime(guess, atSizeOne))
            {
                return ReadFreeWindow(guess);
            }
        }

        // A convolution or pooling before the recurrent node stops the symbolic step before that node can show a fixed time axis.
        // Reading the call along that axis gives the same network, but tells its steps from its channels.
        if (atSizeOne.Roles.Reading == Reading.Window && guesses.Find(IsFixedAxisOfKernel) is { } sliding)
        {
            // IsFixedAxisOfKernel is false for a free axis, and holds the size to Limits.Steps.
            return ReadCall(sliding, (int)sliding.FixedSize!);
        }

        return atSizeOne;
    }

    private bool IsFixedAxisOfKernel(AxisGroup guess) =>
        guess.FixedSize <= Limits.Steps && obstacles.GetValueOrDefault(guess) is { IsSliding: true };

    /// <summary>Of the ways in which other inputs may share the declared axis, the first that gives a window.</summary>
    private AxisGroup? DeclaredTime()
    {
        if (subgraph.Options.TimeAxes is null)
        {
            return null;
        }

        // The last way needs no trial. If it fails too, the user is shown its error.
        foreach (var guess in guesses.SkipLast(1))
        {
            if (TryWindow(guess, CheckedSteps(guess.FixedSize ?? FreeLength)) is not null)
            {
                return guess;
            }
        }

        return guesses.LastOrDefault();
    }

    /// <summary>Reads one symbolic step along a guess. Null if that fails, and any obstacle is then recorded.</summary>
    private NetworkDraft? TryStep(AxisGroup guess)
    {
        try
        {
            var execution = subgraph.Execute(guess.At(Shapes.Time), NoteRecurrence);
            StepReading.RequireStep(execution);
            return NetworkDrafts.Read(subgraph, RoleGuess.For(execution, guess, mayCarry: true));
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

        void NoteRecurrence(Symbolic.StateRegistry states)
        {
            if (states.HasRecurrence)
            {
                recurrentAxis ??= guess;
            }
        }
    }

    /// <summary>A graph that outputs its last few steps is still one step that repeats, with a delay line behind it.</summary>
    private NetworkDraft? TryKeepingEarlierSteps(AxisGroup guess)
    {
        // An older edition must rebuild the network that its certificates are for, and so goes on to the window.
        bool isAllowed = subgraph.Options is { Edition: Edition.Latest, PrefersWindow: false };
        if (!isAllowed || obstacles.GetValueOrDefault(guess) is not { PicksEarlierSteps: true } obstacle)
        {
            return null;
        }

        subgraph.Cache.KeepsEarlierSteps = true;
        if (TryStep(guess) is not { } draft)
        {
            // The window that is read instead is explained by the first obstacle.
            subgraph.Cache.KeepsEarlierSteps = false;
            obstacles[guess] = obstacle;
            return null;
        }

        int steps = draft.Execution.Interpreter.EarlierSteps.StepsRead;
        string note = $"The outputs come from the last {steps} steps of a call. They count together, whatever Gain says.";
        return draft with { Roles = draft.Roles.WithNote(note) };
    }

    /// <summary>Reads a window of some length along a guess. Null if the graph's shapes clash at that length.</summary>
    private NetworkDraft? TryWindow(AxisGroup guess, int size)
    {
        try
        {
            var execution = subgraph.Execute(guess.At(size));
            return NetworkDrafts.Read(subgraph, RoleGuess.For(execution, guess, mayCarry: false));
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            return null;
        }
    }

    /// <summary>
    /// A free axis is time if, at a larger size, a recurrent node takes more steps or the rows affect each other.
    /// </summary>
    private bool IsTime(AxisGroup guess, NetworkDraft atSizeOne)
    {
        // A window of free length carries no state. So where the reading at size 1 is a recurrence with several inputs, rows that
        // affect each other are not enough: only a recurrent node can show the axis to be time.
        bool mayBecomeWindow = atSizeOne.Roles.Reading is Reading.Window or Reading.Dense || subgraph.Inputs.Length == 1;
        bool rowsCanShowTime = mayBecomeWindow && !guess.IsNamedBatch;
        bool nodeCanShowTime = subgraph.HasRecurrentNode && atSizeOne.Roles.Pairs.Count == 0;
        if (!rowsCanShowTime && !nodeCanShowTime)
        {
            return false;
        }

        if (TryWindow(guess, size: 2) is not { } atSizeTwo)
        {
            return false;
        }

        if (ShowsTime(atSizeTwo))
        {
            return true;
        }

        if (guess.IsNamedBatch || ObstacleTo(guess) is not { } obstacle)
        {
            return false;
        }

        // A stride, a dilation or a delay hides time at size 2, so an axis that some operator works along is looked at again.
        return obstacle.IsSliding || (obstacle.IsMixing && TryWindow(guess, TrialLength) is { } longer && ShowsTime(longer));

        bool ShowsTime(NetworkDraft window)
        {
            bool takesMoreSteps = window.Execution.States.Steps > atSizeOne.Execution.States.Steps;
            return takesMoreSteps || (rowsCanShowTime && RowFolding.Fold(window, guess.Axes[0]) is null);
        }
    }

    /// <summary>Why a guess is no symbolic step. It is tried now if no reason is known yet.</summary>
    private NotAStepException? ObstacleTo(AxisGroup guess)
    {
        if (!obstacles.ContainsKey(guess))
        {
            TryStep(guess);
        }

        return obstacles.GetValueOrDefault(guess);
    }

    /// <summary>Reads a window along a free axis, at the length of <c>Horizon</c>. Such a window cannot carry state.</summary>
    private NetworkDraft ReadFreeWindow(AxisGroup time)
    {
        string cause = $"The graph is not one causal step that repeats{ObstacleText(time)}, and its length is free.";
        if (subgraph.Options.State is { Count: > 0 })
        {
            throw Refusal.BadSetting($"{cause} So it cannot carry State; give it a fixed length with InputShape.");
        }

        if (subgraph.Options.Horizon is not { } horizon)
        {
            throw new ModelException(
                ModelErrorKind.NeedsHorizon,
                $"{cause} It can be certified for one length only: set Horizon to that count of steps.");
        }

        var window = ReadCall(time, CheckedSteps(horizon));

        // A state that a node hands back may be fed back, which this window would not cover, so the user is asked. What a
        // reverse node hands back belongs to the start of the window, and raises no such question.
        bool mayCarry = subgraph.Options.State is null && !window.Execution.States.RunsInReverse;
        if (mayCarry && new StatePairing(window.Execution).ShownByNodes().FirstOrDefault() is { } pair)
        {
            throw new ModelException(
                ModelErrorKind.AmbiguousState,
                $"{cause} If {Refusal.Quote(pair.Output.Name)} is fed back, give the length of a call in InputShape. If not, set "
                    + "State to None.");
        }

        return window;
    }

    /// <summary>Writes one whole call out, with the time axis at some size. Other free axes have size 1.</summary>
    private NetworkDraft ReadCall(AxisGroup? time, int size)
    {
        string obstacle = ObstacleText(time);
        try
        {
            var execution = subgraph.Execute(time?.At(size) ?? []);
            var roles = RoleGuess.For(execution, time, mayCarry: time is null || !time.IsFree);
            if (obstacle != "")
            {
                roles = roles.WithNote($"The graph is not one causal step that repeats{obstacle}.");
            }

            return NetworkDrafts.Read(subgraph, roles);
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.OverLimit && obstacle != "")
        {
            throw new ModelException(refusal.Kind, $"{refusal.Message} Every step had to be written out{obstacle}.");
        }
    }

    /// <summary>Why a guess is no symbolic step, in brackets for a message. Empty if no reason is known.</summary>
    private string ObstacleText(AxisGroup? time) =>
        time is not null && obstacles.TryGetValue(time, out var obstacle) ? $" ({obstacle.Message})" : "";
}
