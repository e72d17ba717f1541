using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Works out the roles of a file's inputs, outputs and axes: first time and state, then batches, and then the time axes within
/// a call that is written out. Where a guess could lower the bound, it refuses the file and asks for a setting instead.
/// </summary>
internal static class InterfaceGuess
{
    /// <summary>A note names so many tensors and counts the rest, so that it stays one short sentence.</summary>
    private const int MostNamed = 3;

    /// <summary>Before this version of the ONNX format, every weight had to be listed as an input.</summary>
    private const int FirstIrVersionWithUnlistedWeights = 4;

    /// <summary>Gives each input, output and axis its role, and adds the notes for the user.</summary>
    /// <exception cref="ModelException">The graph is refused, or leaves a question open.</exception>
    public static ModelInterface Find(Subgraph subgraph)
    {
        var batches = new BatchSearch(subgraph);
        var whole = new TimeSearch(subgraph, batches).Read();
        subgraph.Cache.Budget.BeginPhase();

        var row = OneRow(whole);
        var roles = batches.WithFreeBatches(whole.Roles);
        roles = WithFixedBatch(roles, row);
        roles = ChannelSearch.Find(row, roles);
        RequireSizesOfHeldInputs(subgraph, roles);
        return roles with { Notes = [.. roles.Notes, .. Notes(roles, whole, row)] };
    }

    public static string FinalStateNote(List<string> outputs) =>
        $"The bound leaves out the final state in {ShortList(outputs)}; set Output to include it.";

    /// <summary>
    /// Refuses an input that <c>InputValue</c> holds if it has a free axis that may be no batch. Such an input is given size 1
    /// along its free axes, which is right only for a batch.
    /// </summary>
    private static void RequireSizesOfHeldInputs(Subgraph subgraph, ModelInterface roles)
    {
        var inputs = subgraph.Graph.Input.DistinctBy(input => input.Name)
            .ToDictionary(input => input.Name, input => new DeclaredInput(input));
        string[] batchNames = NamesOfFreeAxes(AxisRole.Batch);
        string[] timeNames = NamesOfFreeAxes(AxisRole.Time);
        foreach (string name in roles.Names(InputRole.Held).Where(subgraph.Reads))
        {
            var held = inputs[name];
            for (int axis = 0; axis < held.Axes.Length; axis++)
            {
                if (held.Axes[axis].Size is null && !LooksLikeBatch(held, axis, batchNames, timeNames))
                {
                    throw Refusal.BadSetting(
                        $"InputValue holds {Refusal.Quote(name)}, which has a free axis that may be time. Give its sizes in "
                            + "InputShape, and those of the inputs that are as long.");
                }
            }
        }

        string[] NamesOfFreeAxes(AxisRole role)
        {
            var freeAxes = roles.Axes(role).Where(entry => entry.Use.IsFree).Select(entry => entry.Axis);
            return [.. freeAxes.Select(axis => inputs[axis.Input].Axes[axis.Index].Name)];
        }
    }

    /// <summary>Judges a free axis by its name and place, given the names of the other inputs' free axes.</summary>
    private static bool LooksLikeBatch(DeclaredInput input, int axis, string[] batchNames, string[] timeNames)
    {
        string name = input.Axes[axis].Name;
        if (timeNames.Contains(name))
        {
            return false;
        }

        bool sharesBatchName = name != "" && batchNames.Contains(name);
        bool othersHaveOnlyBatches = timeNames.Length == 0 && batchNames.Length > 0;
        return input.IsNamedBatch(axis) || sharesBatchName || (axis == 0 && othersHaveOnlyBatches);
    }

    /// <summary>One row of a fixed batch, or the whole draft if it has no such batch.</summary>
    private static NetworkDraft OneRow(NetworkDraft draft)
    {
        if (draft.Inputs.Length == 0)
        {
            return draft;
        }

        // The last axis holds the channels, so it is not tried.
        // Every input must have the batch axis, so trying the first input is enough.
        var input = draft.Inputs[0].Tensor;
        for (int axis = 0; axis < input.Shape.Length - 1; axis++)
        {
            if (input.Shape[axis] > 1 && RowFolding.Fold(draft, new(input.Name, axis)) is { } row)
            {
                return row;
            }
        }

        return draft;
    }

    private static ModelInterface WithFixedBatch(ModelInterface roles, NetworkDraft row)
    {
        foreach (var (tensor, axis) in row.BatchAxes)
        {
            var batch = new AxisUse(AxisRole.Batch, false, "shown: its rows are alike and apart");

            // A time axis, such as one that TimeAxis declares, folds like a batch if the graph treats its steps alike and apart.
            // BatchAxes holds both inputs and outputs. An input's axis that is already time keeps that role.
            if (!row.Execution.Inputs.Contains(tensor))
            {
                roles = roles.WithOutputAxis(tensor.Name, axis, batch);
            }
            else if (!roles.Axes(AxisRole.Time).Any(time => time.Axis == new InputAxis(tensor.Name, axis)))
            {
                roles = roles.With(new(tensor.Name, axis), batch);
            }
        }

        return roles;
    }

    private static IEnumerable<string> Notes(ModelInterface roles, NetworkDraft whole, NetworkDraft row)
    {
        var subgraph = whole.Execution.Subgraph;
        if (roles is { Reading: Reading.Call, Steps: > 1 })
        {
            yield return roles.WholeCallNote;
        }

        var finals = roles.Names(OutputRole.State).Except(roles.Pairs.Select(pair => pair.Output)).ToList();
        if (finals.Count > 0)
        {
            yield return FinalStateNote(finals);
        }

        if (roles.Axes(AxisRole.Batch).Any(batch => !batch.Use.IsFree))
        {
            int rows = whole.Outputs.Length / row.Outputs.Length;
            yield return $"The {rows} rows of the batch are alike and apart, and the bound is for each.";
        }

        foreach (var (axis, batch) in roles.Axes(AxisRole.Batch))
        {
            if (batch.Reason.StartsWith("guessed", StringComparison.Ordinal))
            {
                yield return $"Free axis {axis.Index} of {Refusal.Quote(axis.Input)} is taken as a batch of size 1.";
            }
        }

        if (subgraph.IrVersion >= FirstIrVersionWithUnlistedWeights && roles.Names(InputRole.Weight).Any())
        {
            // The tensors with the fewest axes are named first, since they are the likeliest to be set points.
            var stored = subgraph.Cache.Initializers(subgraph.Graph);
            string weights = ShortList([.. roles.Names(InputRole.Weight).OrderBy(name => stored[name].Dims.Count)]);
            yield return $"The stored default of {weights} is read as a weight; to disturb one, name it in InputShape.";
        }
    }

    private static string ShortList(List<string> names) =>
        Refusal.Quote(names.Take(MostNamed)) + (names.Count > MostNamed ? $" and {names.Count - MostNamed} more" : "");
}
