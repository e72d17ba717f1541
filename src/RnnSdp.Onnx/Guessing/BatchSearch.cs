using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Decides whether the free axes that are not time are batch axes, which are read at size 1.</summary>
/// <remarks>
/// An axis is a batch only if no operator works along it. The search first tries to prove that for every size, by following the
/// graph's shapes with the axis marked (<see cref="Subgraph.Probe"/>). Where the shapes are too hard to follow, it executes the
/// graph with 2 and with 32 rows, and looks whether the rows are alike and independent. Several inputs may share one batch
/// axis, so each test is made on a group of axes that are taken to be the same.
/// </remarks>
internal sealed class BatchSearch(Subgraph subgraph)
{
    /// <summary>Each free axis costs several executions of the graph, so their number is limited.</summary>
    private const int MostAxes = 64;

    /// <summary>The smallest size at which the entries along an axis can be seen to affect each other.</summary>
    private const int SmallSize = 2;

    /// <summary>The result of each probe so far, by the sizes that it was made with.</summary>
    private readonly Dictionary<string, NotAStepException?> obstacles = [];

    /// <summary>Whether the axis is a batch at every size, together with some of the other inputs' axes.</summary>
    public bool IsProven(InputAxis axis, ModelInterface roles) => ProvenGroup(axis, roles) is not null;

    /// <summary>Gives each free axis that is not time the role of a batch, with the reason for it.</summary>
    /// <exception cref="ModelException">An operator works along such an axis.</exception>
    public ModelInterface WithFreeBatches(ModelInterface roles)
    {
        var undecided = FreeAxes(roles).ToList();

        // With TimeAxis set to None, each axis is taken for a batch without any execution, so no limit is needed.
        if (undecided.Count > MostAxes && subgraph.Options.TimeAxes is not [])
        {
            throw Refusal.OverLimit("The number of free axes", MostAxes, "Give their sizes in InputShape.");
        }

        var result = roles;
        while (undecided.Count > 0)
        {
            var (axes, reason) = Decide(undecided[0], roles);
            foreach (var axis in axes)
            {
                result = result.With(axis, new(AxisRole.Batch, IsFree: true, reason));
                undecided.Remove(axis);
            }
        }

        return result;
    }

    private static ModelException NotABatch(InputAxis axis, ModelInterface roles, NotAStepException? obstacle)
    {
        string place = obstacle?.Node is { } node ? $" ({node})" : "";
        string remedy = roles.Axes(AxisRole.Time).Any(time => time.Use.IsFree)
            ? "Give its size in InputShape."
            : $"If it is time, set TimeAxis to {Refusal.Quote($"{axis}")}. Otherwise give its size in InputShape, or set "
                + "TimeAxis to None for 1.";
        return Refusal.BadSetting(
            $"Axis {axis.Index} of {Refusal.Quote(axis.Input)} is free, and is no batch: the graph works along it{place}. "
                + remedy);
    }

    /// <summary>The sizes for an execution in which a group of axes has some size. Other free axes but time get size 1.</summary>
    private static Dictionary<InputAxis, int> Sizes(AxisGroup group, int size, ModelInterface roles)
    {
        // Time gets a real size too: the call's own length, or a short one where the length is free.
        var sizes = roles.Axes(AxisRole.Time).ToDictionary(time => time.Axis, _ => roles.Steps ?? SmallSize);
        foreach (var axis in group.Axes)
        {
            sizes.Add(axis, size);
        }

        return sizes;
    }

    /// <summary>Takes an axis for a batch, or refuses it. Returns all axes that this decides, and the reason.</summary>
    private (InputAxis[] Axes, string Reason) Decide(InputAxis axis, ModelInterface roles)
    {
        if (subgraph.Options.TimeAxes is [])
        {
            return ([axis], "declared: TimeAxis is None");
        }

        if (ProvenGroup(axis, roles) is { } group)
        {
            return (group.Axes, "shown: no operator works along it");
        }

        return ([axis], TryRealSizes(axis, roles));
    }

    private IEnumerable<InputAxis> FreeAxes(ModelInterface roles)
    {
        var free = new List<InputAxis>();
        foreach (var input in subgraph.Inputs.Where(input => input.IsReal))
        {
            for (int axis = 0; axis < input.Axes.Length; axis++)
            {
                if (input.Axes[axis].Size is null)
                {
                    free.Add(new(input.Name, axis));
                }
            }
        }

        return free.Except(roles.Axes(AxisRole.Time).Select(time => time.Axis));
    }

    /// <summary>The ways in which other inputs' free axes may be the same as this one.</summary>
    private IEnumerable<AxisGroup> Groups(InputAxis axis, ModelInterface roles)
    {
        var free = FreeAxes(roles).ToHashSet();
        return AxisGroup.CandidatesForBatch(subgraph, axis, free).Where(group => free.IsSupersetOf(group.Axes));
    }

    private AxisGroup? ProvenGroup(InputAxis axis, ModelInterface roles) =>
        Groups(axis, roles).FirstOrDefault(group => ObstacleTo(group, roles) is null);

    /// <summary>What prevents the proof that a group of axes is a batch. Null if the proof succeeds.</summary>
    private NotAStepException? ObstacleTo(AxisGroup group, ModelInterface roles)
    {
        // The probe borrows the mark of the time axis for the batch, and gives time itself a real size.
        var sizes = Sizes(group, Shapes.Time, roles);
        string key = string.Join('\n', sizes);
        if (!obstacles.TryGetValue(key, out var obstacle))
        {
            obstacle = Probe(sizes);
            obstacles[key] = obstacle;
        }

        return obstacle;
    }

    private NotAStepException? Probe(Dictionary<InputAxis, int> sizes)
    {
        try
        {
            subgraph.Probe(sizes);
            return null;
        }
        catch (NotAStepException obstacle)
        {
            return obstacle;
        }
        catch (ModelException refusal)
        {
            return new(refusal.Message);
        }
    }

    /// <summary>
    /// Judges an axis for which every proof has met an obstacle. The first size and group at which the graph runs decide.
    /// Returns the reason for taking the axis as a batch.
    /// </summary>
    /// <exception cref="ModelException">The axis is no batch.</exception>
    private string TryRealSizes(InputAxis axis, ModelInterface roles)
    {
        int[] sizes = [SmallSize, TimeSearch.TrialLength];
        foreach (int size in sizes)
        {
            foreach (var group in Groups(axis, roles))
            {
                // Decide comes here only if ProvenGroup found an obstacle to each of these groups.
                var obstacle = ObstacleTo(group, roles)!;
                if (ReadAtSize(group, size, roles) is not { } draft)
                {
                    continue;
                }

                bool worksAlongAxis = obstacle.IsMixing || obstacle.IsSliding;
                bool rowsAreApart = !worksAlongAxis && RowFolding.Fold(draft, axis) is not null;
                if (!rowsAreApart || (size == SmallSize && !ManyRowsStayApart(group, axis, roles)))
                {
                    throw NotABatch(axis, roles, obstacle);
                }

                return $"guessed: {size} rows are alike and apart";
            }
        }

        // The graph runs at neither size. If it broadcasts the axis against a fixed one, then it is meant for that size.
        foreach (var group in Groups(axis, roles))
        {
            if (ObstacleTo(group, roles) is { IsStretched: true } obstacle)
            {
                throw NotABatch(axis, roles, obstacle);
            }
        }

        return "guessed: the graph runs at size 1, and not at 2 or 32";
    }

    /// <summary>A dilation, a stride or a delay may join rows that are further apart than two, so more rows are tried.</summary>
    private bool ManyRowsStayApart(AxisGroup group, InputAxis axis, ModelInterface roles)
    {
        try
        {
            var draft = ReadAtSize(group, TimeSearch.TrialLength, roles);

            // If the shapes clash at this size, nothing speaks against the result for two rows, and it stands.
            return draft is null || RowFolding.Fold(draft, axis) is not null;
        }
        catch (ModelException refusal) when (refusal.Kind is ModelErrorKind.BadSetting or ModelErrorKind.OverLimit)
        {
            // ReadAtSize reports a model that is too large at this size as a bad setting, for the user to give the size.
            // The graph is too large to try. It passes only if it has no operator that could join distant rows.
            return !subgraph.Nodes.Exists(node => node.OpType is "Conv" or "MaxPool" or "AveragePool" or "Pad");
        }
        finally
        {
            // The trial may have used up the allowance of work, so the rest of the search gets a new one.
            subgraph.Cache.Budget.BeginPhase();
        }
    }

    /// <summary>One call with all its inputs and outputs, at a size of a group of axes. Null if the shapes then clash.</summary>
    private NetworkDraft? ReadAtSize(AxisGroup group, int size, ModelInterface roles)
    {
        try
        {
            var execution = subgraph.Execute(Sizes(group, size, roles));

            // A draft needs roles, but RowFolding does not read them. So no time axis is given, and no state is sought.
            var windowRoles = RoleGuess.For(execution, time: null, mayCarry: false);

            // A recurrent node reads even a constant initial state through a source signal. That needs a role in the draft, and
            // each call resets it to the constant.
            StateSignal[] states = [.. execution.ConstantStates.Select(state => state.AsState(next: state.Given))];
            Element[] inputs = [.. execution.Inputs.SelectMany(input => input.Elements)];
            Element[] outputs = [.. execution.Outputs.SelectMany(output => output.Elements)];
            return new NetworkDraft(execution, windowRoles, states, inputs, outputs).Pruned();
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.Malformed)
        {
            return null;
        }
        catch (ModelException refusal) when (refusal.Kind == ModelErrorKind.OverLimit)
        {
            throw NotABatch(group.Axes[0], roles, obstacle: null);
        }
    }
}
