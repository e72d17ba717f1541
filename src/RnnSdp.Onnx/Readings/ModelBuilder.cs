using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Turns a draft into the network, and into the facts and names that go with it.</summary>
internal static class ModelBuilder
{
    /// <summary>The last version of the operators that the handlers were compared with.</summary>
    private const int NewestOpset = 25;

    public static OnnxModel Build(ModelFile file, Draft whole)
    {
        var draft = RowFolding.Fold(whole);
        var trace = draft.Trace;
        var network = draft.ToNetwork() ?? throw new InvalidOperationException("The network reads a source that has no role.");
        if (network.FirstUnit == 0)
        {
            throw Refusal.Unsupported("The outputs depend on no input of real numbers.", "Export the model with its inputs.");
        }

        bool isWindow = draft.Form == ModelForm.Window, isCall = draft.Form == ModelForm.Recurrence && !trace.IsStepped;
        return new()
        {
            Network = network,
            Identity = file.Identity,
            Form = draft.Form,
            FixedLength = isCall ? 1 : draft.Form == ModelForm.Dense || trace.Guess is { FixedSize: null } ? null : draft.Steps,
            WindowLength = isWindow ? draft.Steps : null,
            StatePairs = draft.Pairs,
            HasFrozenState = isCall && draft.Steps == 1 && draft.States.Any(state => state.FileValue is not null),
            ZeroClipNodes = trace.Interpreter.ZeroClipNodes,
            FileState = [.. draft.States.Select(state => state.FileValue)],
            StateNames = [.. draft.States.Select(state => Name(state.Tensor, state.Shape, state.Index, _ => false))],
            Inputs = ChannelsOf(draft, draft.Inputs, input => trace.Guess?.AxisOf(input.Name)),
            Outputs = ChannelsOf(draft, draft.Outputs, _ => null),
            StepOutputs = [.. Enumerable.Range(0, draft.Outputs.Length).Where(output => draft.Outputs[output].Terminal.HasTime)],
            OutputTensors = [.. draft.Outputs.Select(output => output.Terminal.Name).Distinct()],
            Layers = [.. trace.Interpreter.Layers.Values],
            Notes = [.. draft.Notes, .. Assumptions(draft, whole)],
            Wiring = Wiring.Of(file.Proto, draft),
        };
    }

    private static IEnumerable<string> Assumptions(Draft draft, Draft whole)
    {
        var trace = draft.Trace;
        if (draft.BatchAxes.Count > 0)
        {
            int rows = whole.Outputs.Length / draft.Outputs.Length;
            yield return $"The {rows} rows of the batch are alike and independent; one stands for all.";
        }

        foreach (var input in trace.Subject.Inputs.Where(input => input.IsReal))
        {
            int[] free = [.. Enumerable.Range(0, input.Axes.Length)
                .Where(axis => input.Axes[axis].Size is null && axis != trace.Guess?.AxisOf(input.Name)
                    && !input.IsNamedBatch(axis))];
            if (free.Length > 0)
            {
                string axes = string.Join(" and ", free);
                yield return $"Free axis {axes} of {Refusal.Quote(input.Name)} is taken as a batch of size 1.";
            }
        }

        if (trace.Subject.Library.Opset > NewestOpset)
        {
            yield return $"Opset {trace.Subject.Library.Opset} is read by the rules of opset {NewestOpset}.";
        }
    }

    /// <summary>Elements that differ only in their row, or in their step of a window, are one channel.</summary>
    private static Channels ChannelsOf(Draft draft, Element[] elements, Func<Terminal, int?> knownTimeAxis)
    {
        var names = new List<string>();
        var channelOf = new List<int>(elements.Length);
        foreach (var group in elements.GroupBy(element => element.Terminal))
        {
            var terminal = group.Key;
            int batch = draft.BatchAxes.GetValueOrDefault(terminal, -1);
            int time = knownTimeAxis(terminal) ?? Enumerable.Range(0, Math.Max(terminal.Shape.Length - 1, 0))
                .FirstOrDefault(axis => !draft.Trace.IsStepped && axis != batch && terminal.Shape[axis] == draft.Steps, -1);
            var channels = new Dictionary<string, int>();
            foreach (var element in group)
            {
                string name = Name(terminal.Name, terminal.Shape, element.Index, axis => axis == batch || axis == time);
                if (channels.TryAdd(name, names.Count))
                {
                    names.Add(name);
                }

                channelOf.Add(channels[name]);
            }
        }

        return new(names, channelOf);
    }

    /// <summary>As in <c>x[2]</c>. Axes of size 1 are left out.</summary>
    private static string Name(string tensor, int[] shape, int element, Func<int, bool> isHidden)
    {
        int[] shown = [.. Enumerable.Range(0, shape.Length).Where(axis => shape[axis] > 1 && !isHidden(axis))];
        string index = string.Join(',', shown.Select(axis => Shapes.Coordinate(shape, axis, element)));
        return shown.Length == 0 ? Refusal.Clean(tensor) : $"{Refusal.Clean(tensor)}[{index}]";
    }
}
