using RnnSdp.Onnx.Readings;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Works out how a file is meant to be used. Where a guess could lower the bound, it asks instead.</summary>
internal static class InterfaceGuess
{
    private const int MostNamed = 3;

    /// <exception cref="ModelException">The graph is refused, or leaves a question open.</exception>
    public static ModelInterface Find(Subgraph cutout)
    {
        var batches = new BatchSearch(cutout);
        var whole = new TimeSearch(cutout, batches).Read();
        cutout.Library.Budget.Renew();
        var draft = OneRow(whole);
        var use = ChannelSearch.Find(draft, WithFixedBatch(batches.Settle(whole.Use), draft));
        RequireSizesOfHeld(cutout, use);
        return use with { Notes = [.. use.Notes, .. Notes(use, whole, draft)] };
    }

    public static string FinalStateNote(List<string> outputs) =>
        $"The bound leaves out the final state in {Some(outputs)}; set Output to include it.";

    /// <summary>An input that is held has size 1 along its free axes, which is right only for a batch.</summary>
    private static void RequireSizesOfHeld(Subgraph cutout, ModelInterface use)
    {
        var inputs = cutout.Graph.Input.DistinctBy(input => input.Name)
            .ToDictionary(input => input.Name, input => new DeclaredInput(input));
        string[] Names(AxisRole role) =>
            [.. use.Axes(role).Where(axis => axis.Use.IsFree).Select(axis => inputs[axis.Axis.Input].Axes[axis.Axis.Index].Name)];
        var (batches, times) = (Names(AxisRole.Batch), Names(AxisRole.Time));
        foreach (var held in use.Names(InputRole.Held).Where(cutout.Reads).Select(name => inputs[name]))
        {
            bool IsBatch(DeclaredAxis axis, int at) => !times.Contains(axis.Name)
                && (held.IsNamedBatch(at) || (axis.Name != "" && batches.Contains(axis.Name))
                    || (at == 0 && times is [] && batches is not []));
            if (held.Axes.Where((axis, at) => axis.Size is null && !IsBatch(axis, at)).Any())
            {
                throw Refusal.BadSetting(
                    $"InputValue holds {Refusal.Quote(held.Name)}, which has a free axis that may be time. Give its sizes in "
                        + "InputShape, and those of the inputs that are as long.");
            }
        }
    }

    /// <summary>Tries each axis of the first input but its last, which holds the channels.</summary>
    private static NetworkDraft OneRow(NetworkDraft draft)
    {
        var first = draft.Inputs.FirstOrDefault()?.Endpoint;
        return Enumerable.Range(0, Math.Max((first?.Shape.Length ?? 0) - 1, 0)).Where(axis => first!.Shape[axis] > 1)
            .Select(axis => RowFolding.Fold(draft, new(first!.Name, axis))).FirstOrDefault(row => row is not null) ?? draft;
    }

    private static ModelInterface WithFixedBatch(ModelInterface use, NetworkDraft row)
    {
        foreach (var (endpoint, axis) in row.BatchAxes)
        {
            var batch = new AxisUse(AxisRole.Batch, false, "shown: its rows are alike and apart");
            if (!row.Execution.Inputs.Contains(endpoint))
            {
                use = use.WithOutputAxis(endpoint.Name, axis, batch);
            }
            else if (!use.Axes(AxisRole.Time).Any(time => time.Axis == new InputAxis(endpoint.Name, axis)))
            {
                use = use.With(new(endpoint.Name, axis), batch);
            }
        }

        return use;
    }

    private static IEnumerable<string> Notes(ModelInterface use, NetworkDraft whole, NetworkDraft row)
    {
        var cutout = whole.Execution.Cutout;
        if (use is { Reading: Reading.Call, Steps: > 1 })
        {
            yield return use.WholeCallNote;
        }

        var finals = use.Names(OutputRole.State).Except(use.Pairs.Select(pair => pair.Output)).ToList();
        if (finals.Count > 0)
        {
            yield return FinalStateNote(finals);
        }

        if (use.Axes(AxisRole.Batch).Any(batch => !batch.Use.IsFree))
        {
            int rows = whole.Outputs.Length / row.Outputs.Length;
            yield return $"The {rows} rows of the batch are alike and apart, and the bound is for each.";
        }

        foreach (var (axis, _) in use.Axes(AxisRole.Batch)
            .Where(batch => batch.Use.Reason.StartsWith("guessed", StringComparison.Ordinal)))
        {
            yield return $"Free axis {axis.Index} of {Refusal.Quote(axis.Input)} is taken as a batch of size 1.";
        }

        // Before IR version 4 every weight had to be listed as an input. A set point is smaller than a weight.
        var stored = cutout.Library.Initializers(cutout.Graph);
        if (cutout.IrVersion >= 4
            && use.Names(InputRole.Weight).OrderBy(name => stored[name].Dims.Count).ToList() is [_, ..] weights)
        {
            yield return $"The stored default of {Some(weights)} is read as a weight; to disturb one, name it in InputShape.";
        }
    }

    private static string Some(List<string> names) =>
        Refusal.Quote(names.Take(MostNamed)) + (names.Count > MostNamed ? $" and {names.Count - MostNamed} more" : "");
}
