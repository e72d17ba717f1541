using System.Collections.Immutable;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Reads a file a second time, as a device computes it. The roles of its inputs, outputs and axes are those of the exact reading.
/// </summary>
internal static class DeviceReader
{
    private const string Remedy = "Export the model as one step that takes its state and hands it back, in one type.";

    /// <param name="subgraph">The graph, under options with <see cref="ReadOptions.RoundsResults"/>.</param>
    /// <param name="exact">The exact reading.</param>
    /// <exception cref="ModelException">The rounding of some node is not modelled, or changes what the state is.</exception>
    public static DeviceStep Read(Subgraph subgraph, OnnxModel exact)
    {
        var draft = ReadDraft(subgraph, exact.Interface);
        if (draft.ToNetwork() is not { } network || !HasSameSources(draft, exact))
        {
            // The exact reading drops a state that only enters terms which cancel. Their rounding errors do not cancel.
            throw Refusal.Unsupported("Its rounding depends on a state or an input that its exact outputs do not.", Remedy);
        }

        RequireStateKeepsItsType(draft);
        var stateRounding = new RoundingRules("the initial state", subgraph.Cache.CoarsestType).Result();
        return new(network, InputRoundings(draft), FileState(draft, exact, subgraph.Cache.CoarsestType), stateRounding);
    }

    private static NetworkDraft ReadDraft(Subgraph subgraph, ModelInterface roles)
    {
        try
        {
            return ModelBuilder.Draft(subgraph, roles);
        }
        catch (NotAStepException reason)
        {
            throw Refusal.Unsupported($"With its rounding, the file does not repeat one step: {reason.Message}.", Remedy);
        }
    }

    /// <summary>Whether both readings have the same states, in the same order, and as many inputs and outputs.</summary>
    private static bool HasSameSources(NetworkDraft draft, OnnxModel exact) =>
        ModelBuilder.StateNamesOf(draft).SequenceEqual(exact.StateNames)
        && draft.Inputs.Length == exact.Network.InputSize
        && draft.Outputs.Length == exact.Network.OutputSize;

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

    /// <summary>
    /// A constant start has been rounded by the nodes that computed it. A start that is an input's stored default has not, and a
    /// cast may round it before a recurrent node; see <see cref="Circuit.CastSources"/>.
    /// </summary>
    private static ImmutableArray<Interval?> FileState(NetworkDraft draft, OnnxModel exact, DataType coarsest)
    {
        var starts = new Interval?[draft.States.Length];
        for (int state = 0; state < starts.Length; state++)
        {
            starts[state] = draft.States[state].FileValue;
            if (starts[state] is null && exact.FileState[state] is { } stored)
            {
                // A file with bfloat16 may have float16 too, and either may be the one that rounds this state.
                var finer = coarsest == DataType.Bfloat16 ? DataType.Float16 : coarsest;
                starts[state] = DataTypes.WithRounded(stored, coarsest).Hull(DataTypes.WithRounded(stored, finer));
            }
        }

        return [.. starts];
    }
}
