using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// The result of executing the main graph once on symbolic values: its inputs and outputs, the circuit of units between them,
/// and the states of its recurrent nodes. It does not yet say which inputs are state, or which outputs are bounded.
/// </summary>
/// <remarks>
/// <see cref="Values.Circuit"/> defines the terms signal, source, unit and map, which this folder uses throughout.
/// </remarks>
internal sealed record Execution(Subgraph Subgraph, Interpreter Interpreter, GraphTensor[] Inputs, GraphTensor[] Outputs)
{
    private readonly Dictionary<int, Element> inputOfSignal =
        Inputs.SelectMany(input => input.Elements).ToDictionary(element => element.Signal);

    public Circuit Circuit => Interpreter.Circuit;

    /// <summary>The state tensors of the recurrent nodes, each a <see cref="StatePort"/>, and how those nodes ran.</summary>
    public StateRegistry States => Interpreter.States;

    public ReadingBudget Budget => Subgraph.Cache.Budget;

    /// <summary>Whether one symbolic step was executed in place of all steps. Otherwise every step was written out.</summary>
    public bool IsStepped => Interpreter.Length is not null;

    /// <summary>Each element of each recurrent node's state.</summary>
    public List<StateElement> StateElements => field ??= ListStateElements();

    /// <summary>The state elements whose initial value the file holds constant.</summary>
    public IEnumerable<StateElement> ConstantStates => StateElements.Where(state => state.Given.IsConstant);

    /// <summary>For each element of a graph input, the state elements whose initial value it is.</summary>
    public ILookup<Element, StateElement> StatesStartedBy =>
        field ??= StateElements.Where(state => state.Input is not null).ToLookup(state => state.Input!);

    /// <summary>Whether every element of an input is the initial value of some recurrent node's state.</summary>
    public bool IsWhollyInitialState(GraphTensor input) => input.Elements.All(StatesStartedBy.Contains);

    /// <summary>Whether at least one element of an input is the initial value of some recurrent node's state.</summary>
    public bool HoldsInitialState(GraphTensor input) => input.Elements.Any(StatesStartedBy.Contains);

    /// <summary>
    /// Whether recurrent nodes start from all of an input, or it is one of the <see cref="ReadOptions.TrialInitialStates"/>.
    /// </summary>
    public bool MayBeInitialState(GraphTensor input) =>
        IsWhollyInitialState(input) || Subgraph.Options.TrialInitialStates.Contains(input.Name);

    /// <summary>
    /// Whether the output holds the last value of each state in the very place where the input held its first. An element that
    /// starts no state passes, so callers must also check that the input holds state.
    /// </summary>
    public bool HandsBack(Pairing pair)
    {
        var (input, output) = pair;
        bool haveOneSize = output.Maps.Length == input.Maps.Length;

        // Tensors of one size may be compared element by element. Others are told apart by their sizes alone.
        Budget.ChargeWork(haveOneSize ? input.Maps.Length : 1);
        if (output.HasTime || !haveOneSize)
        {
            return false;
        }

        return input.Elements.All(element => StatesStartedBy[element].All(state => state.EndsAs(output.Maps[element.Index])));
    }

    /// <summary>Finds the two tensors that an entry of the <c>State</c> setting names.</summary>
    public Pairing Pair(StatePair names)
    {
        var input = Array.Find(Inputs, tensor => tensor.Name == names.Input);
        var output = Array.Find(Outputs, tensor => tensor.Name == names.Output);
        if (input is { HasTime: true } || output is { HasTime: true })
        {
            throw new NotAStepException("State names a tensor with a time axis");
        }

        if (input is null || output is null || input.Maps.Length != output.Maps.Length)
        {
            throw Refusal.BadSetting(
                $"State feeds {Refusal.Quote(names.Output)} into {Refusal.Quote(names.Input)}, "
                    + "but the two are not real tensors of one size.");
        }

        return new(input, output);
    }

    private List<StateElement> ListStateElements()
    {
        var elements = new List<StateElement>();
        foreach (var port in States.Ports)
        {
            for (int index = 0; index < port.Given.Length; index++)
            {
                // BareSignal gives −1 for a map that is not just one signal, and no input has that number.
                var input = inputOfSignal.GetValueOrDefault(Maps.BareSignal(port.Given[index]));
                elements.Add(new(port, index, input));
            }
        }

        return elements;
    }
}

/// <summary>One element of a recurrent node's state.</summary>
/// <param name="Port">The state tensor.</param>
/// <param name="Index">The element's index in that tensor.</param>
/// <param name="Input">The element of a graph input that is passed in unchanged as its initial value, if one is.</param>
internal sealed record StateElement(StatePort Port, int Index, Element? Input)
{
    /// <summary>The initial value that the graph passes to the node.</summary>
    public Affine Given => Port.Given[Index];

    /// <summary>The value after the last step. Null if the state changed its shape on the way.</summary>
    public Affine? End => Port.End.ElementAtOrDefault(Index);

    /// <summary>The source that the node's first step reads. There is none if the initial value is computed.</summary>
    public int Signal => Maps.BareSignal(((Affine[])Port.Start.Data)[Index]);

    /// <summary>Whether the element's value after the last step is surely the same function as this map.</summary>
    public bool EndsAs(Affine value) => End is { } end && AffineEquality.AreSame(end, value);

    /// <summary>The element as a state of the network, named after the graph input that starts it or else its node.</summary>
    public StateSignal AsState(Affine next) => Input is { } input
        ? new(Signal, next, input.Tensor.Name, input.Tensor.Shape, input.Index) { Input = input }
        : new(Signal, next, Port.Name, Port.Start.Shape, Index) { FileValue = Given.Bias };
}
