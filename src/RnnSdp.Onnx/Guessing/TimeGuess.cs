using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// A guess at which axes of the inputs are one and the same, such as time. Names only decide the order of the guesses: executing
/// the graph shows which one holds.
/// </summary>
/// <param name="input">The input that the guess began with.</param>
/// <param name="axes">The axis in that input, and then in each other that is taken to run along with it.</param>
/// <param name="isDeclared">Whether <c>TimeAxis</c> names the first.</param>
internal sealed class TimeGuess(DeclaredInput input, InputAxis[] axes, bool isDeclared)
{
    private const int MostGuesses = 64;

    public DeclaredInput Input => input;

    public InputAxis[] Axes => axes;

    public int Axis => axes[0].Index;

    /// <summary>Null where the file leaves the length free.</summary>
    public long? FixedSize => input.Axes[Axis].Size;

    public AxisUse Use =>
        new(AxisRole.Time, FixedSize is null, isDeclared ? "declared in TimeAxis" : "shown: the graph works along it");

    private string Key => string.Join('\n', axes.Select(axis => $"{axis}").Order(StringComparer.Ordinal));

    /// <summary>Free axes first. For each axis, the guess that takes most other inputs along comes first.</summary>
    /// <exception cref="ModelException"><c>TimeAxis</c> does not fit the graph.</exception>
    public static List<TimeGuess> For(Subgraph cutout)
    {
        DeclaredInput[] inputs = [.. cutout.Inputs.Where(input => input.IsReal)];
        if (cutout.Options.TimeAxes is { } declared)
        {
            return declared is [] ? [] : Declared(inputs, [.. declared.Select(axis => Resolve(inputs, axis))]);
        }

        var starts =
            inputs.SelectMany(input => input.Axes.Select((_, axis) => new TimeGuess(input, [new(input.Name, axis)], false)))
            .Where(start => start.FixedSize is null or (> 1 and <= int.MaxValue))
            .OrderBy(start => (start.FixedSize is not null, start.FixedSize is null && start.Input.IsNamedBatch(start.Axis)));
        return [.. starts.Take(MostGuesses).SelectMany(start => Variants(inputs, start.Input, start.Axis, false))
            .DistinctBy(guess => guess.Key)];
    }

    /// <summary>The guesses that begin with a free axis. One takes along each input that has just one of the open axes.</summary>
    public static IEnumerable<TimeGuess> Along(Subgraph cutout, InputAxis axis, IEnumerable<InputAxis> open)
    {
        DeclaredInput[] inputs = [.. cutout.Inputs.Where(input => input.IsReal)];
        var first = inputs.First(input => input.Name == axis.Input);
        var sole =
            open.GroupBy(other => other.Input).Where(own => own.Key != axis.Input && own.Count() == 1).Select(own => own.First());
        return Variants(inputs, first, axis.Index, false).Append(new(first, [axis, .. sole], false))
            .DistinctBy(guess => guess.Key);
    }

    public Dictionary<InputAxis, int> At(int size) => axes.ToDictionary(axis => axis, _ => size);

    private static InputAxis Resolve(DeclaredInput[] inputs, InputAxis axis)
    {
        int rank = Array.Find(inputs, input => input.Name == axis.Input)?.Axes.Length
            ?? throw Refusal.NoSuch("TimeAxis", "input", axis.Input, inputs.Select(input => input.Name));
        return axis.Index >= -rank && axis.Index < rank
            ? axis with { Index = (axis.Index + rank) % rank }
            : throw Refusal.BadSetting(
                $"TimeAxis names axis {axis.Index} of {Refusal.Quote(axis.Input)}, which has {rank}. Count them from 0.");
    }

    /// <summary>Inputs that are not named may still run along.</summary>
    private static List<TimeGuess> Declared(DeclaredInput[] inputs, InputAxis[] axes)
    {
        var first = inputs.First(input => input.Name == axes[0].Input);
        long? size = first.Axes[axes[0].Index].Size;
        if (axes.DistinctBy(axis => axis.Input).Count() != axes.Length
            || axes.Any(axis => inputs.First(input => input.Name == axis.Input).Axes[axis.Index].Size != size))
        {
            throw Refusal.BadSetting(
                "TimeAxis names two axes of one input, or axes of different lengths. Name one for each input.");
        }

        return size is 1 or > int.MaxValue ? [] : [.. Variants(inputs, first, axes[0].Index, true)
            .Select(guess => new TimeGuess(first, [.. axes.UnionBy(guess.Axes, axis => axis.Input)], true))
            .DistinctBy(guess => guess.Key)];
    }

    private static IEnumerable<TimeGuess> Variants(DeclaredInput[] inputs, DeclaredInput first, int axis, bool isDeclared)
    {
        var (size, name) = first.Axes[axis];
        yield return Guess(other => other.Axes.Length == first.Axes.Length ? axis : -1);
        yield return Guess(_ => axis);
        yield return Guess(other => other.Axes.Length == first.Axes.Length && size is null ? 1 - axis : -1);
        yield return Guess(_ => -1);

        // Another input runs along by an axis of the same name, or else by a like axis in the place that is tried.
        TimeGuess Guess(Func<DeclaredInput, int> place)
        {
            var others =
                inputs.Select(other => new InputAxis(other.Name, Follow(other, place(other)))).Where(other => other.Index >= 0);
            return new(first, [.. others.Prepend(new(first.Name, axis)).DistinctBy(other => other.Input)], isDeclared);
        }

        int Follow(DeclaredInput other, int place)
        {
            int[] named = [.. Enumerable.Range(0, other.Axes.Length)
                .Where(at => name.Length > 0 && other.Axes[at].Name == name)];
            return named is [int only] && first.Axes.Count(a => a.Name == name) == 1 ? only
                : place >= 0 && place < other.Axes.Length && other.Axes[place].Size == size ? place
                : -1;
        }
    }
}
