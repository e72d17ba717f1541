using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;

namespace RnnSdp.Onnx.Readings;

/// <summary>Notes where each signal of a network lies in the file, for the cross-check.</summary>
internal static class FileMapper
{
    public static FileMap Of(ModelProto model, NetworkDraft draft)
    {
        var execution = draft.Execution;
        bool isBareCell = draft.Use.Reading == Reading.BareCell;
        var numbers = NetworkDraft.Number(draft.Sources);
        foreach (var state in draft.States.Where(state => state.Input is not null))
        {
            numbers[state.Input!.Signal] = numbers[state.Signal];
        }

        StatePort[] hidden = [.. execution.States.Ports.Where(port => isBareCell || port.Given.Any(given => given.IsConstant))];
        bool canExpose = hidden.All(port => port.Position is not null
            && port.Given.All(given => given.IsConstant || execution.Circuit.IsSource(given)));
        var tripCounts =
            execution.States.Ports.Where(port => execution.IsStepped && port is { Node.OpType: "Loop", Position: not null })
            .Select(port => port.Node).Distinct<NodeProto>(ReferenceEqualityComparer.Instance)
            .Select((loop, k) => new ExposedState(loop, 0, 0, new($"rnnsdp.turns{k}", DataType.Int64, [], [-1], [0])));
        return new(
            model,
            Array.ConvertAll(execution.Inputs, FeedOf),
            [.. draft.Outputs.Select(output => new OutputLocation(output.Endpoint.Name, output.Endpoint.Shape, output.Index))],
            canExpose ? [.. hidden.Select(Expose), .. tripCounts] : null)
        {
            IsStepped = execution.IsStepped,
            IsBareCell = isBareCell,
            Cancelled = draft.CancelledConstants(),
            CancelledWeights = draft.CancelledWeights(),
            Precision = execution.Cutout.Library.Precision,
            ValuesPerStep =
                execution.Interpreter.ValuesPerStep
                    + execution.Inputs.Where(input => input.HasTime).Sum(input => input.Maps.Length),
        };

        int[] Number(Affine[] sources) => Array.ConvertAll(sources, source => numbers.GetValueOrDefault(source.Signals[0], -1));

        Feed FeedOf(Endpoint input) => new(input.Name, input.Type, input.Shape, Number(input.Maps), new double[input.Maps.Length])
        {
            FedBy = execution.IsStepped ? null : draft.Use.Pairs.FirstOrDefault(pair => pair.Input == input.Name)?.Output,
        };

        ExposedState Expose(StatePort port, int k)
        {
            var (input, output) = port.Position!.Value;
            string end = port.Node.Output.ElementAtOrDefault(output) is { Length: > 0 } own ? own : $"rnnsdp.end{k}";
            double[] resting = Array.ConvertAll(port.Given, given => given.Bias.Centre);
            var feed =
                new Feed($"rnnsdp.start{k}", port.Start.Type, port.Start.Shape, Number((Affine[])port.Start.Data), resting);
            return new(port.Node, input, output, feed with { FedBy = isBareCell ? end : null });
        }
    }
}
