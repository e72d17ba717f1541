using System.Collections.Immutable;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Reads a file a second time, as a device computes it. The roles of its inputs, outputs and axes are those of the exact reading.
/// </summary>
internal static class DeviceReader
{
    private const string Remedy = "Export the model as one step that takes its state and hands it back, in one type.";

    /// <param name="file">The file.</param>
    /// <param name="subgraph">Its graph, under options with <see cref="ReadOptions.RoundsResults"/>.</param>
    /// <param name="exact">The exact reading.</param>
    /// <exception cref="ModelException">The rounding of some node is not modelled, or changes the interface.</exception>
    public static DeviceStep Read(ModelFile file, Subgraph subgraph, OnnxModel exact)
    {
        subgraph.Cache.KeepsEarlierSteps = exact.LastStepsRead > 1;
        var draft = ReadDraft(subgraph, exact.Interface);
        bool hasSameSizes = draft.Inputs.Length == exact.Network.InputSize && draft.Outputs.Length == exact.Network.OutputSize;
        if (draft.ToNetwork() is not { } network || !hasSameSizes)
        {
            throw Refusal.Unsupported("Its rounding depends on an input that its exact outputs do not.", Remedy);
        }

        RequireStateKeepsItsType(draft);
        var stateRounding = new RoundingRules("the initial state", subgraph.Cache.CoarsestType).Result();
        var marked = WithHarmlessSwitches(network, exact.Network);
        return new(marked, InputRoundings(draft), StatesOf(file, draft, exact), stateRounding);
    }

    private static NetworkDraft ReadDraft(Subgraph subgraph, ModelInterface roles)
    {
        try
        {
            return ModelBuilder.Draft(subgraph, roles)
                ?? throw Refusal.Unsupported("The rows of its batch do not round alike.", "Export it with a batch of 1.");
        }
        catch (NotAStepException reason)
        {
            throw Refusal.Unsupported($"With its rounding, the file does not repeat one step: {reason.Message}.", Remedy);
        }
    }

    /// <summary>
    /// Marks the switches that the exact reading has removed, because the outputs do not jump where they flip. An example is a
    /// choice between x and x / 10 by the sign of x. With rounding the branches no longer meet exactly, so the switch stays.
    /// </summary>
    private static Network WithHarmlessSwitches(Network rounded, Network exact)
    {
        var functions = exact.Units.OfType<ActivationUnit>().Select(unit => unit.Function);
        var jumping = functions.OfType<StairActivation>().Select(stair => stair.NodeLabel).ToHashSet();
        return new(rounded.InputSize, [.. rounded.Units.Select(Mark)], rounded.NextState, rounded.Outputs);

        Unit Mark(Unit unit)
        {
            if (unit is ActivationUnit { Function: StairActivation stair } activation && !jumping.Contains(stair.NodeLabel))
            {
                return activation with { Function = stair with { MayFlip = true } };
            }

            return unit;
        }
    }

    /// <summary>A caller that feeds an output into an input of a narrower type rounds it, and no node shows that.</summary>
    private static void RequireStateKeepsItsType(NetworkDraft draft)
    {
        foreach (var (input, output) in draft.Roles.Pairs.Select(draft.Execution.Pair))
        {
            if (!RoundingRules.Holds(input.Type, output.Type))
            {
                throw Refusal.Unsupported(
                    $"The state {Refusal.Quote(input.Name)} has a narrower type than the output that feeds it.",
                    Remedy);
            }
        }
    }

    private static ImmutableArray<RoundingRule> InputRoundings(NetworkDraft draft)
    {
        var tensors = draft.Inputs.Select(input => input.Tensor).Distinct();
        var ruleOf = tensors.ToDictionary(
            tensor => tensor, tensor => new RoundingRules($"input {Refusal.Quote(tensor.Name)}", tensor.Type).Result());
        return [.. draft.Inputs.Select(input => ruleOf[input.Tensor])];
    }

    private static ImmutableArray<DeviceState> StatesOf(ModelFile file, NetworkDraft draft, OnnxModel exact)
    {
        // The delay lines of the two readings differ, but they come last and start from zero in both.
        var ownStates = exact.StateNames.SkipLast(exact.DelayStates).Index().DistinctBy(state => state.Item);
        var exactStateOf = ownStates.ToDictionary(state => state.Item, state => (int?)state.Index);
        var states = new List<DeviceState>();
        foreach (var (state, name) in draft.States.Zip(ModelBuilder.StateNamesOf(draft)))
        {
            var start = state.FileValue ?? StoredStart(file, draft.Execution.Subgraph, state);
            states.Add(new(start, state.IsDelay ? null : exactStateOf.GetValueOrDefault(name)));
        }

        return [.. states];
    }

    /// <summary>
    /// A constant start has been rounded by the nodes that computed it. A start that is an input's stored default has not, and a
    /// cast may round it before a recurrent node; see <see cref="Circuit.CastSources"/>.
    /// </summary>
    private static Interval? StoredStart(ModelFile file, Subgraph subgraph, StateSignal state)
    {
        if (ModelBuilder.StoredStart(file, subgraph, state.Input) is not { } stored)
        {
            return null;
        }

        // A file with bfloat16 may have float16 too, and either may be the one that rounds this state.
        var coarsest = subgraph.Cache.CoarsestType;
        var finer = coarsest == DataType.Bfloat16 ? DataType.Float16 : coarsest;
        return DataTypes.WithRounded(stored, coarsest).Hull(DataTypes.WithRounded(stored, finer));
    }
}
