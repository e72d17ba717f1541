using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// A guess that some axes of the inputs, at most one of each input, are one and the same axis, such as time or a batch. Names
/// only decide the order of the guesses: executing the graph shows which one holds.
/// </summary>
/// <param name="input">The input that the guess began with.</param>
/// <param name="axes">The axis in that input, and then in each other input that is taken to share it.</param>
/// <param name="isDeclared">Whether <c>TimeAxis</c> names the first axis.</param>
internal sealed class AxisGroup(DeclaredInput input, InputAxis[] axes, bool isDeclared)
{
    /// <summary>Each guess costs an execution of the graph, so guesses begin from no more axes than this.</summary>
    private const int MostFirstAxes = 64;

    /// <summary>
    /// Stands for no axis. <see cref="MatchingAxis"/> takes any negative place so, such as 1 − axis for an axis past the second.
    /// </summary>
    private const int NoAxis = -1;

    public DeclaredInput Input => input;

    public InputAxis[] Axes => axes;

    /// <summary>The index of the axis in <see cref="Input"/>.</summary>
    public int Axis => axes[0].Index;

    /// <summary>The size that the file gives the axis. Null where it leaves the size free.</summary>
    public long? FixedSize => input.Axes[Axis].Size;

    public bool IsFree => FixedSize is null;

    public bool IsNamedBatch => input.IsNamedBatch(Axis);

    /// <summary>The role that these axes get if they turn out to be time.</summary>
    public AxisUse AsTime => new(AxisRole.Time, IsFree, isDeclared ? "declared in TimeAxis" : "shown: the graph works along it");

    /// <summary>A text that is the same for two groups just if they hold the same axes.</summary>
    private string Key => string.Join('\n', axes.Select(axis => $"{axis}").Order(StringComparer.Ordinal));

    /// <summary>
    /// The groups that may be time, in the order in which to try them: free axes first, then free axes that are named as a batch,
    /// and then fixed axes.
    /// </summary>
    /// <exception cref="ModelException"><c>TimeAxis</c> does not fit the graph.</exception>
    public static List<AxisGroup> CandidatesForTime(Subgraph subgraph)
    {
        var inputs = Array.FindAll(subgraph.Inputs, input => input.IsReal);
        if (subgraph.Options.TimeAxes is { } declared)
        {
            return declared is [] ? [] : Declared(inputs, [.. declared.Select(axis => Resolve(inputs, axis))]);
        }

        var singleAxes = inputs.SelectMany(
            input => input.Axes.Select((_, axis) => new AxisGroup(input, [new(input.Name, axis)], isDeclared: false)));
        var firstAxes = singleAxes
            .Where(single => MayBeTime(single.FixedSize))
            .OrderBy(single => !single.IsFree)
            .ThenBy(single => single.IsFree && single.IsNamedBatch)
            .Take(MostFirstAxes);
        return WithoutRepeats(firstAxes.SelectMany(first => Variants(inputs, first.Input, first.Axis)));
    }

    /// <summary>The groups that a free axis may belong to, given all free axes that are not time.</summary>
    public static List<AxisGroup> CandidatesForBatch(Subgraph subgraph, InputAxis axis, IEnumerable<InputAxis> freeAxes)
    {
        var inputs = Array.FindAll(subgraph.Inputs, input => input.IsReal);
        var first = inputs.First(input => input.Name == axis.Input);

        // The last guess is that each input with just one free axis has its batch there.
        var ofOtherInputs = freeAxes.Where(other => other.Input != axis.Input).GroupBy(other => other.Input);
        var soleAxes = ofOtherInputs.Where(group => group.Count() == 1).Select(group => group.First());
        var lastGuess = new AxisGroup(first, [axis, .. soleAxes], isDeclared: false);
        return WithoutRepeats(Variants(inputs, first, axis.Index).Append(lastGuess));
    }

    /// <summary>The sizes for an execution in which each axis of the group has this size.</summary>
    public Dictionary<InputAxis, int> At(int size) => axes.ToDictionary(axis => axis, _ => size);

    /// <summary>Whether an axis is free, or is fixed and long enough to hold several steps.</summary>
    private static bool MayBeTime(long? size) => size is null or (> 1 and <= int.MaxValue);

    private static List<AxisGroup> WithoutRepeats(IEnumerable<AxisGroup> groups) => [.. groups.DistinctBy(group => group.Key)];

    /// <summary>Checks an entry of <c>TimeAxis</c>. A negative index counts from the last axis, and is made positive.</summary>
    private static InputAxis Resolve(DeclaredInput[] inputs, InputAxis axis)
    {
        var named = Array.Find(inputs, input => input.Name == axis.Input)
            ?? throw Refusal.NoSuch("TimeAxis", "input", axis.Input, inputs.Select(input => input.Name));
        int rank = named.Axes.Length;
        if (axis.Index < -rank || axis.Index >= rank)
        {
            throw Refusal.BadSetting(
                $"TimeAxis names axis {axis.Index} of {Refusal.Quote(axis.Input)}, which has {rank}. Count them from 0.");
        }

        return axis with { Index = (axis.Index + rank) % rank };
    }

    /// <summary>The groups that hold the axes of <c>TimeAxis</c>. Inputs that it does not name may still share them.</summary>
    private static List<AxisGroup> Declared(DeclaredInput[] inputs, InputAxis[] declared)
    {
        var first = inputs.First(input => input.Name == declared[0].Input);
        long? size = SizeOf(declared[0]);
        bool namesInputTwice = declared.DistinctBy(axis => axis.Input).Count() != declared.Length;
        if (namesInputTwice || declared.Any(axis => SizeOf(axis) != size))
        {
            throw Refusal.BadSetting(
                "TimeAxis names two axes of one input, or axes of different lengths. Name one for each input.");
        }

        if (!MayBeTime(size))
        {
            return [];
        }

        var groups = new List<AxisGroup>();
        foreach (var variant in Variants(inputs, first, declared[0].Index))
        {
            groups.Add(new(first, [.. declared.UnionBy(variant.Axes, axis => axis.Input)], isDeclared: true));
        }

        return WithoutRepeats(groups);

        long? SizeOf(InputAxis axis) => inputs.First(input => input.Name == axis.Input).Axes[axis.Index].Size;
    }

    /// <summary>
    /// The groups that begin with one axis. Another input always joins by an axis of the same name. The groups differ in the
    /// place at which they look for the axis in an input without that name.
    /// </summary>
    private static IEnumerable<AxisGroup> Variants(DeclaredInput[] inputs, DeclaredInput first, int axis)
    {
        bool isFree = first.Axes[axis].Size is null;
        bool HasSameRank(DeclaredInput other) => other.Axes.Length == first.Axes.Length;

        // The same place, first in inputs of the same rank and then in all.
        yield return Group(inputs, first, axis, other => HasSameRank(other) ? axis : NoAxis);
        yield return Group(inputs, first, axis, _ => axis);

        // The first two axes swapped, as between [batch, time, ...] and [time, batch, ...]. Only a free axis gets this guess,
        // since it has no size until a guess gives it a role. A fixed axis can do without: the call can always be written out at
        // the file's own sizes. An equal size at the other place may also be mere chance, and each guess costs an execution.
        yield return Group(inputs, first, axis, other => HasSameRank(other) && isFree ? 1 - axis : NoAxis);

        // No place, so that only names count.
        yield return Group(inputs, first, axis, _ => NoAxis);
    }

    private static AxisGroup Group(DeclaredInput[] inputs, DeclaredInput first, int axis, Func<DeclaredInput, int> placeIn)
    {
        List<InputAxis> members = [new(first.Name, axis)];
        foreach (var other in inputs.Where(other => other != first))
        {
            int match = MatchingAxis(first, axis, other, placeIn(other));
            if (match != NoAxis)
            {
                members.Add(new(other.Name, match));
            }
        }

        return new(first, [.. members], isDeclared: false);
    }

    /// <summary>The other input's axis with the same unique name, or else the one at the given place if it is as long.</summary>
    private static int MatchingAxis(DeclaredInput first, int axis, DeclaredInput other, int place)
    {
        var (size, name) = first.Axes[axis];
        bool HasName(DeclaredAxis candidate) => candidate.Name == name;
        if (name.Length > 0 && first.Axes.Count(HasName) == 1 && other.Axes.Count(HasName) == 1)
        {
            return Array.FindIndex(other.Axes, HasName);
        }

        bool fitsAtPlace = place >= 0 && place < other.Axes.Length && other.Axes[place].Size == size;
        return fitsAtPlace ? place : NoAxis;
    }
}
