using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Settles the free axes that are not time. One is a batch only if no operator is found to work along it. To see that for every
/// size, the graph is executed with the axis marked, as a time axis is.
/// </summary>
internal sealed class BatchSearch(Subgraph cutout)
{
    private const int MostAxes = 64;

    private readonly Dictionary<string, NotAStepException?> probes = [];

    /// <summary>Whether the axis is a batch for sure, together with some of the other inputs' axes.</summary>
    public bool IsProven(InputAxis axis, ModelInterface use) => Proof(axis, use) is not null;

    /// <exception cref="ModelException">An operator works along a free axis that is not time.</exception>
    public ModelInterface Settle(ModelInterface use)
    {
        var open = FreeAxes(use).ToList();
        if (open.Count > MostAxes && cutout.Options.TimeAxes is not [])
        {
            throw Refusal.OverLimit("The number of free axes", MostAxes, "Give their sizes in InputShape.");
        }

        var settled = use;
        while (open is [var axis, ..])
        {
            var (axes, reason) = cutout.Options.TimeAxes is [] ? ([axis], "declared: TimeAxis is None")
                : Proof(axis, use) is { } proof ? (proof.Axes, "shown: no operator works along it")
                : (new[] { axis }, Try(axis, use));
            settled = axes.Aggregate(settled, (all, one) => all.With(one, new(AxisRole.Batch, true, reason)));
            open.RemoveAll(axes.Contains);
        }

        return settled;
    }

    private static ModelException Unclear(InputAxis axis, ModelInterface use, NotAStepException? obstacle)
    {
        string place = obstacle?.Node is { } node ? $" ({node})" : "";
        string remedy = use.Axes(AxisRole.Time).Any(time => time.Use.IsFree)
            ? "Give its size in InputShape."
            : $"If it is time, set TimeAxis to {Refusal.Quote($"{axis}")}. Otherwise give its size in InputShape, or set "
                + "TimeAxis to None for 1.";
        return Refusal.BadSetting(
            $"Axis {axis.Index} of {Refusal.Quote(axis.Input)} is free, and is no batch: the graph works along it{place}. "
                + remedy);
    }

    private IEnumerable<InputAxis> FreeAxes(ModelInterface use) =>
        cutout.Inputs.Where(input => input.IsReal)
            .SelectMany(input => input.Axes.Index().Where(axis => axis.Item.Size is null)
                .Select(axis => new InputAxis(input.Name, axis.Index)))
            .Except(use.Axes(AxisRole.Time).Select(time => time.Axis));

    /// <summary>The ways in which other inputs' free axes may be the same one.</summary>
    private IEnumerable<TimeGuess> Groups(InputAxis axis, ModelInterface use)
    {
        var free = FreeAxes(use).ToHashSet();
        return TimeGuess.Along(cutout, axis, free).Where(group => free.IsSupersetOf(group.Axes));
    }

    private TimeGuess? Proof(InputAxis axis, ModelInterface use) =>
        Groups(axis, use).FirstOrDefault(group => Probe(group, use) is null);

    /// <summary>Every other free axis has size 1, but for time.</summary>
    private static Dictionary<InputAxis, int> Sizes(TimeGuess group, int size, ModelInterface use) =>
        use.Axes(AxisRole.Time).Select(time => KeyValuePair.Create(time.Axis, use.Steps ?? 2)).Concat(group.At(size))
            .ToDictionary();

    /// <summary>Null if nothing stands in the way.</summary>
    private NotAStepException? Probe(TimeGuess group, ModelInterface use)
    {
        var sizes = Sizes(group, Shapes.Time, use);
        string key = string.Join('\n', sizes);
        if (!probes.TryGetValue(key, out var obstacle))
        {
            try
            {
                cutout.Probe(sizes);
            }
            catch (Exception e) when (e is NotAStepException or ModelException)
            {
                obstacle = e as NotAStepException ?? new(e.Message);
            }
        }

        return probes[key] = obstacle;
    }

    /// <summary>
    /// Where the graph's sums on its shapes are too hard to follow, it is tried at real sizes. Returns the reason.
    /// </summary>
    private string Try(InputAxis axis, ModelInterface use)
    {
        foreach (int size in (int[])[2, TimeSearch.TrialLength])
        {
            foreach (var group in Groups(axis, use))
            {
                var obstacle = Probe(group, use)!;
                if (Widen(group, size, use) is not { } wide)
                {
                    continue;
                }

                bool isBatch = obstacle is { IsMixing: false, IsSliding: false } && RowFolding.Fold(wide, axis) is not null
                    && (size > 2 || StaysApart(group, axis, use));
                return isBatch ? $"guessed: {size} rows are alike and apart" : throw Unclear(axis, use, obstacle);
            }
        }

        return Groups(axis, use).Select(group => Probe(group, use)).FirstOrDefault(found => found!.IsStretched) is { } stretched
            ? throw Unclear(axis, use, stretched)
            : "guessed: the graph runs at size 1, and not at 2 or 32";
    }

    /// <summary>A dilation, a stride or a delay may reach past two rows. A graph too large to try must have no kernel.</summary>
    private bool StaysApart(TimeGuess group, InputAxis axis, ModelInterface use)
    {
        try
        {
            return Widen(group, TimeSearch.TrialLength, use) is not { } wide || RowFolding.Fold(wide, axis) is not null;
        }
        catch (ModelException refusal) when (refusal.Kind is ModelErrorKind.BadSetting or ModelErrorKind.OverLimit)
        {
            return !cutout.Plan.Exists(node => node.OpType is "Conv" or "MaxPool" or "AveragePool" or "Pad");
        }
        finally
        {
            cutout.Library.Budget.Renew();
        }
    }

    private NetworkDraft? Widen(TimeGuess group, int size, ModelInterface use)
    {
        try
        {
            var execution = cutout.Execute(Sizes(group, size, use));
            var window = RoleGuess.For(execution, null, mayCarry: false);
            Element[] inputs = [.. execution.Inputs.SelectMany(input => input.Elements)];
            var states = execution.Slots.Where(slot => slot.Given.IsConstant).Select(slot => slot.AsState(slot.Given));
            return new NetworkDraft(
                execution, window, [.. states], inputs, [.. execution.Outputs.SelectMany(output => output.Elements)])
                .Pruned();
        }
        catch (ModelException refusal) when (refusal.Kind is ModelErrorKind.Malformed or ModelErrorKind.OverLimit)
        {
            return refusal.Kind == ModelErrorKind.Malformed ? null : throw Unclear(group.Axes[0], use, null);
        }
    }
}
