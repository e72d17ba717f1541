namespace RnnSdp.Onnx.Readings;

/// <summary>
/// A guess at which axis of the inputs is time. Names only decide the order of the guesses: executing the graph shows which
/// one holds.
/// </summary>
/// <param name="input">The input that the guess began with.</param>
/// <param name="axes">The axis in that input, and in each other that is taken to run along with it.</param>
internal sealed class TimeGuess(DeclaredInput input, Dictionary<string, int> axes)
{
    private const int MostGuesses = 64;

    public DeclaredInput Input => input;

    public int Axis => axes[input.Name];

    /// <summary>Null where the file leaves the length free.</summary>
    public long? FixedSize => input.Axes[Axis].Size;

    /// <summary>Whether a recurrent node was seen to run along it.</summary>
    public bool IsConfirmed { get; set; }

    private string Key => string.Join('\n', axes.Select(axis => $"{axis.Value} {axis.Key}"));

    /// <summary>Free axes first. For each axis, the guess that takes most other inputs along comes first.</summary>
    public static List<TimeGuess> For(DeclaredInput[] declared)
    {
        DeclaredInput[] inputs = [.. declared.Where(input => input.IsReal)];
        var starts = inputs
            .SelectMany(input => input.Axes.Select((_, axis) => new TimeGuess(input, new() { [input.Name] = axis })))
            .Where(start => start.FixedSize is null or (> 1 and <= int.MaxValue))
            .OrderBy(start => start.FixedSize is not null ? 2 : start.Input.IsNamedBatch(start.Axis) ? 1 : 0);
        return [.. starts.Take(MostGuesses).SelectMany(start => Variants(inputs, start.Input, start.Axis))
            .DistinctBy(guess => guess.Key)];
    }

    /// <summary>The axis in an input, or −1.</summary>
    public int AxisOf(string name) => axes.GetValueOrDefault(name, -1);

    private static IEnumerable<TimeGuess> Variants(DeclaredInput[] inputs, DeclaredInput first, int axis)
    {
        var (size, name) = first.Axes[axis];
        yield return Guess(other => other.Axes.Length == first.Axes.Length ? axis : -1);
        yield return Guess(_ => axis);
        yield return Guess(other => other.Axes.Length == first.Axes.Length && size is null ? 1 - axis : -1);
        yield return Guess(_ => -1);

        // Another input runs along by an axis of the same name, or else by a like axis in the place that is tried.
        TimeGuess Guess(Func<DeclaredInput, int> place) => new(
            first,
            inputs.Select(other => (other.Name, Axis: other == first ? axis : Follow(other, place(other))))
                .Where(entry => entry.Axis >= 0).DistinctBy(entry => entry.Name).ToDictionary());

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
