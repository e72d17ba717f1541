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

    /// <param name="subgraph">The file's graph, under options with <see cref="ReadOptions.RoundsResults"/>.</param>
    /// <param name="exact">The exact reading.</param>
    /// <param name="integerInputs">The inputs that <see cref="IntegerSensors"/> has made real.</param>
    /// <exception cref="ModelException">The rounding of some node is not modelled, or changes the interface.</exception>
    public static DeviceStep Read(Subgraph subgraph, OnnxModel exact, HashSet<string> integerInputs)
    {
        subgraph.Cache.KeepsEarlierSteps = exact.LastStepsRead > 1;
        var draft = ReadDraft(subgraph, exact.Interface);
        bool hasSameSizes = draft.Inputs.Length == exact.Network.InputSize && draft.Outputs.Length == exact.Network.OutputSize;
        if (draft.ToNetwork() is not { } network || !hasSameSizes)
        {
            throw Refusal.Unsupported("Its rounding depends on an input that its exact outputs do not.", Remedy);
        }

        RequireStateKeepsItsType(draft);
        RequireEveryExactState(draft, exact);
        var marked = WithHarmlessSwitches(network, exact.Network);
        return new(marked, InputRoundings(draft, integerInputs), StatesOf(draft, exact), StateRounding(subgraph));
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

    /// <summary>
    /// An initial state such as 0 · x is a constant in the exact reading, and so a state that may be disturbed. With rounding it
    /// is computed from the inputs, and no disturbance of the initial state would reach it.
    /// </summary>
    private static void RequireEveryExactState(NetworkDraft draft, OnnxModel exact)
    {
        // Two nodes may have one name, so the states of each name are counted.
        var onDevice = ModelBuilder.StateNamesOf(draft).CountBy(name => name).ToDictionary();
        foreach (var (name, count) in exact.StateNames.SkipLast(exact.DelayStates).CountBy(name => name))
        {
            if (onDevice.GetValueOrDefault(name) < count)
            {
                throw Refusal.Unsupported(
                    $"With its rounding, the initial state {Refusal.Quote(name)} is computed from the inputs.",
                    "Export that state as a constant, or as an input of its own.");
            }
        }
    }

    private static ImmutableArray<RoundingRule> InputRoundings(NetworkDraft draft, HashSet<string> integerInputs)
    {
        var tensors = draft.Inputs.Select(input => input.Tensor).Distinct();
        var ruleOf = tensors.ToDictionary(tensor => tensor, RuleOf);
        return [.. draft.Inputs.Select(input => ruleOf[input.Tensor])];

        RoundingRule RuleOf(GraphTensor tensor)
        {
            var rule = new RoundingRules($"input {Refusal.Quote(tensor.Name)}", tensor.Type).Result();
            return rule with { IsIntegerInput = integerInputs.Contains(tensor.Name) };
        }
    }

    /// <summary>Covers both of the <see cref="StateTypes"/>, since float16 underflows sooner than bfloat16.</summary>
    private static RoundingRule StateRounding(Subgraph subgraph)
    {
        const string Label = "the initial state";
        var (coarsest, finer) = StateTypes(subgraph);
        var rule = new RoundingRules(Label, coarsest).Result();
        return rule with { AbsoluteError = Math.Max(rule.AbsoluteError, new RoundingRules(Label, finer).Result().AbsoluteError) };
    }

    /// <summary>A file with bfloat16 may have float16 too, and either may be the one that rounds a state.</summary>
    private static (DataType Coarsest, DataType Finer) StateTypes(Subgraph subgraph)
    {
        var coarsest = subgraph.Cache.CoarsestType;
        return (coarsest, coarsest == DataType.Bfloat16 ? DataType.Float16 : coarsest);
    }

    private static ImmutableArray<DeviceState> StatesOf(NetworkDraft draft, OnnxModel exact)
    {
        // The delay lines of the two readings differ, but they come last and start from zero in both.
        var ownStates = exact.StateNames.SkipLast(exact.DelayStates).Index().DistinctBy(state => state.Item);
        var exactStateOf = ownStates.ToDictionary(state => state.Item, state => (int?)state.Index);
        var states = new List<DeviceState>();
        foreach (var (state, name) in draft.States.Zip(ModelBuilder.StateNamesOf(draft)))
        {
            var start = state.FileValue ?? StoredStart(draft.Execution.Subgraph, state);
            states.Add(new(start, state.IsDelay ? null : exactStateOf.GetValueOrDefault(name)));
        }

        return [.. states];
    }

    /// <summary>
    /// A constant start has been rounded by the nodes that computed it. A start that is an input's stored default has not, and a
    /// cast may round it before a recurrent node; see <see cref="Circuit.CastSources"/>.
    /// </summary>
    private static Interval? StoredStart(Subgraph subgraph, StateSignal state)
    {
        if (subgraph.StoredStart(state.Input) is not { } stored)
        {
            return null;
        }

        var (coarsest, finer) = StateTypes(subgraph);
        return RoundingRules.Constant(stored, coarsest).Hull(RoundingRules.Constant(stored, finer));
    }
}
