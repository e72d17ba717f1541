using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>A real input or output of the main graph, with the value of each element. An input's are bare sources.</summary>
internal sealed class Endpoint(string name, Tensor tensor, Affine[] maps)
{
    public string Name => name;

    public DataType Type => tensor.Type;

    public int[] Shape => tensor.Shape;

    public bool HasTime => tensor.HasTime;

    public Affine[] Maps => maps;

    public IEnumerable<Element> Elements => maps.Select((_, index) => new Element(this, index));

    /// <summary>Whether the two have one type and, axes of size 1 aside, one shape.</summary>
    public bool Fits(Endpoint other) =>
        Type == other.Type && Shape.Where(size => size != 1).SequenceEqual(other.Shape.Where(size => size != 1));
}

internal sealed record Element(Endpoint Endpoint, int Index)
{
    public Affine Map => Endpoint.Maps[Index];

    /// <summary>Of an input.</summary>
    public int Signal => Map.Signals[0];
}

/// <summary>An output that the caller feeds back into an input, element for element.</summary>
internal sealed record Pairing(Endpoint Input, Endpoint Output)
{
    public StatePair Names => new(Input.Name, Output.Name);
}

/// <summary>One execution of the main graph.</summary>
internal sealed record Execution(Subgraph Cutout, Interpreter Interpreter, Endpoint[] Inputs, Endpoint[] Outputs)
{
    private readonly Dictionary<int, Element> sources =
        Inputs.SelectMany(input => input.Elements).ToDictionary(element => element.Signal);

    public Circuit Circuit => Interpreter.Circuit;

    public StateRegistry States => Interpreter.States;

    public ReadingBudget Budget => Cutout.Library.Budget;

    public bool IsStepped => Interpreter.Length is not null;

    /// <summary>Each element of each recurrent node's state.</summary>
    public List<Slot> Slots => field ??= [.. States.Ports.SelectMany(port => port.Given.Select((given, index) =>
        new Slot(port, index, sources.GetValueOrDefault(Maps.BareSignal(given)))))];

    /// <summary>For each input element, the states that begin as it.</summary>
    public ILookup<Element, Slot> Claims =>
        field ??= Slots.Where(slot => slot.Input is not null).ToLookup(slot => slot.Input!);

    public bool IsWhollyClaimed(Endpoint input) => input.Elements.All(Claims.Contains);

    /// <summary>Whether recurrent nodes start from all of an input, or written-out steps are being tried with it.</summary>
    public bool MayBeInitialState(Endpoint input) =>
        IsWhollyClaimed(input) || Cutout.Options.TrialInitialStates.Contains(input.Name);

    /// <summary>Whether the output holds the last value of each state in the very place where the input held its first.</summary>
    public bool HandsBack(Pairing pair)
    {
        var (input, output) = pair;
        Budget.Work(output.Maps.Length == input.Maps.Length ? input.Maps.Length : 1);
        return !output.HasTime && output.Maps.Length == input.Maps.Length && input.Elements.All(element =>
            Claims[element].All(slot => slot.End is { } end && Maps.AreSame(end, output.Maps[element.Index])));
    }

    public Pairing Pair(StatePair names)
    {
        var input = Array.Find(Inputs, endpoint => endpoint.Name == names.Input);
        var output = Array.Find(Outputs, endpoint => endpoint.Name == names.Output);
        if (input is { HasTime: true } || output is { HasTime: true })
        {
            throw new NotAStepException("State names a tensor with a time axis");
        }

        return input is not null && output is not null && input.Maps.Length == output.Maps.Length ? new(input, output)
            : throw Refusal.BadSetting(
                $"State feeds {Refusal.Quote(names.Output)} into {Refusal.Quote(names.Input)}, "
                + "but the two are not real tensors of one size.");
    }
}

/// <summary>One element of a recurrent node's state.</summary>
/// <param name="Port">The state tensor.</param>
/// <param name="Index">The element.</param>
/// <param name="Input">The element of a graph input that is passed in unchanged, if one is.</param>
internal sealed record Slot(StatePort Port, int Index, Element? Input)
{
    public Affine Given => Port.Given[Index];

    /// <summary>Null if the state changed its shape on the way.</summary>
    public Affine? End => Port.End.ElementAtOrDefault(Index);

    /// <summary>The source that the node's first step reads. There is none if the state is computed.</summary>
    public int Signal => Maps.BareSignal(((Affine[])Port.Start.Data)[Index]);

    public StateSignal AsState(Affine next) => Input is { } input
        ? new(Signal, next, input.Endpoint.Name, input.Endpoint.Shape, input.Index) { Input = input }
        : new(Signal, next, Port.Name, Port.Start.Shape, Index) { FileValue = Given.Bias };
}
