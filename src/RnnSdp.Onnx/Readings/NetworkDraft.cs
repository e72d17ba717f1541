using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>A source signal (see <see cref="Circuit"/>) that is a state of the network.</summary>
/// <param name="Signal">Its number in the execution.</param>
/// <param name="Next">Its value at the next step.</param>
/// <param name="TensorName">The tensor that it is named after.</param>
/// <param name="Shape">The shape of that tensor.</param>
/// <param name="Index">Its element of that tensor.</param>
internal sealed record StateSignal(int Signal, Affine Next, string TensorName, int[] Shape, int Index)
{
    /// <summary>The element of a graph input that supplies the initial value, if the caller supplies it.</summary>
    public Element? Input { get; init; }

    /// <summary>The initial value, if the file holds it constant.</summary>
    public Interval? FileValue { get; init; }

    /// <summary>Whether it is no state of the file's, but keeps a value for <see cref="EarlierSteps"/>.</summary>
    public bool IsDelay { get; init; }
}

/// <summary>
/// An execution whose sources have been divided into states and inputs, and whose outputs have been chosen. Its signals still
/// have the execution's numbers. <see cref="ToNetwork"/> drops those that no output needs, and numbers the rest anew.
/// </summary>
internal sealed record NetworkDraft(
    Execution Execution, ModelInterface Roles, StateSignal[] States, Element[] Inputs, Element[] Outputs)
{
    /// <summary>Looking at a term costs less than a multiplication, which is the budget's unit of work.</summary>
    private const int TermsVisitedPerWork = 4;

    /// <summary>The work that is charged for making a map, beyond one unit for each of its terms.</summary>
    private const int WorkPerMap = 16;

    /// <summary>The batch axis of each input and output, once one row stands for all.</summary>
    public IReadOnlyDictionary<GraphTensor, int> BatchAxes { get; init; } = new Dictionary<GraphTensor, int>();

    /// <summary>The signals that the network begins with: its states, and then its inputs.</summary>
    public int[] Sources => [.. States.Select(state => state.Signal), .. Inputs.Select(input => input.Signal)];

    /// <summary>Gives each signal its position in the list as its new number.</summary>
    public static Dictionary<int, int> Number(int[] signals)
    {
        var numbers = new Dictionary<int, int>(signals.Length);
        for (int position = 0; position < signals.Length; position++)
        {
            numbers.Add(signals[position], position);
        }

        return numbers;
    }

    /// <summary>The linear part of a map under new numbers, without the terms whose signals have no new number.</summary>
    public static Affine KeepNumberedTerms(Affine map, Dictionary<int, int> numbers)
    {
        var terms = new Affine[map.Signals.Length];
        for (int k = 0; k < terms.Length; k++)
        {
            terms[k] = numbers.TryGetValue(map.Signals[k], out int number) ? Affine.Signal(number) : Affine.Zero;
        }

        return Affine.Combine(map.Weights, terms);
    }

    /// <summary>The initial value that the file gives a state, as a constant or as an input's default; otherwise null.</summary>
    public Interval? StartOf(StateSignal state) => state.FileValue ?? Execution.Subgraph.StoredStart(state.Input);

    /// <summary>The signals that these maps depend on, in this step or through the state in earlier ones.</summary>
    public HashSet<int> Needs(IEnumerable<Affine> maps)
    {
        var nextOf = States.ToDictionary(state => state.Signal, state => state.Next);
        var needed = new HashSet<int>();
        var pending = new Stack<Affine>(maps);
        while (pending.TryPop(out var map))
        {
            // The 1 is for the map itself, so that a map with few terms is not free.
            Execution.Budget.ChargeWork(1 + (map.Signals.Length / TermsVisitedPerWork));
            foreach (int signal in map.Signals)
            {
                if (!needed.Add(signal))
                {
                    continue;
                }

                // A unit depends on its operands, a state on its next value, and an input on nothing.
                var operands = Execution.Circuit[signal]?.Operands ?? [nextOf.GetValueOrDefault(signal, Affine.Zero)];
                foreach (var operand in operands)
                {
                    pending.Push(operand);
                }
            }
        }

        return needed;
    }

    /// <summary>The signals that the outputs depend on.</summary>
    public HashSet<int> Needs() => Needs(Outputs.Select(output => output.Map));

    /// <summary>The same draft without the states that no output depends on.</summary>
    public NetworkDraft Pruned()
    {
        var needed = Needs();
        return this with { States = Array.FindAll(States, state => needed.Contains(state.Signal)) };
    }

    /// <summary>The network of the units that the outputs need. Null if it needs a source that has no role here.</summary>
    public Network? ToNetwork()
    {
        var circuit = Execution.Circuit;
        int[] needed = NeededBeyondSources();

        // The circuit has no unit for a source. Past this check, each of these signals has one.
        if (needed.Any(signal => circuit[signal] is null))
        {
            return null;
        }

        var (outputs, softmaxes) = SplitSoftmaxes();
        int[] units = WithoutSoftmaxes(needed);
        var numbers = Number([.. Sources, .. units]);
        return new(
            Inputs.Length,
            [.. units.Select(signal => circuit[signal]!.Map(operand => Renumber(operand, numbers)))],
            [.. States.Select(state => Renumber(state.Next, numbers))],
            [.. outputs.Select(output => Renumber(output, numbers))],
            softmaxes)
        {
            Edition = circuit.Edition,
        };
    }

    /// <summary>
    /// For each unit of the network, each next state and each output: the size of the constants that cancelled in it.
    /// </summary>
    public double[] CancelledConstants()
    {
        var circuit = Execution.Circuit;
        int[] units = WithoutSoftmaxes(NeededBeyondSources());
        return
        [
            .. units.Select(signal => circuit[signal]!.Operands.Max(circuit.CancelledConstants.In)),
            .. States.Select(state => circuit.CancelledConstants.In(state.Next)),
            .. SplitSoftmaxes().Outputs.Select(circuit.CancelledConstants.In),
        ];
    }

    /// <summary>For each unit of the network, the <see cref="Values.CancelledWeights"/> of all its operands together.</summary>
    public Affine[] CancelledWeights()
    {
        var circuit = Execution.Circuit;
        int[] units = WithoutSoftmaxes(NeededBeyondSources());
        var numbers = Number([.. Sources, .. units]);
        var weights = new Affine[units.Length];
        for (int i = 0; i < units.Length; i++)
        {
            var sum = circuit[units[i]]!.Operands.Select(circuit.CancelledWeights.In).Aggregate((a, b) => a + b);
            weights[i] = sum.IsConstant ? Affine.Zero : KeepNumberedTerms(sum, numbers);
        }

        return weights;
    }

    /// <summary>
    /// Refuses a switch that is led to by a sum from which a signal has cancelled altogether, as g has from (x + g) − g. A
    /// runtime's rounding error there depends on g. But the network may have no range for g, and does not show that a
    /// disturbance of g reaches the switch, so no margin can stand for that error. See Lemma 5 of docs/proof.md.
    /// </summary>
    /// <exception cref="ModelException">There is such a switch.</exception>
    public void RequireNoLostSignalBeforeSwitch()
    {
        var circuit = Execution.Circuit;
        var switches = Needs().Where(signal => circuit[signal] is ActivationUnit { Function: StairActivation });
        foreach (int signal in Needs(switches.Select(Affine.Signal)))
        {
            if (circuit[signal] is not { } unit)
            {
                continue;
            }

            var read = unit.Operands.SelectMany(operand => operand.Signals.ToArray());
            var addedUp = unit.Operands.SelectMany(operand => circuit.CancelledWeights.In(operand).Signals.ToArray());
            if (addedUp.Except(read).Any())
            {
                throw Refusal.Unsupported(
                    "On the way to a switch, signals cancel as in (x + g) - g, and the rounding error that is left may flip it.",
                    "Export the model without the cancellation.");
            }
        }
    }

    /// <summary>The needed signals that are neither states nor inputs, in the order in which they were computed.</summary>
    private int[] NeededBeyondSources() => [.. Needs().Except(Sources).Order()];

    private int[] WithoutSoftmaxes(int[] signals) =>
        Array.FindAll(signals, signal => Execution.Circuit[signal] is not SoftmaxUnit);

    /// <exception cref="SoftmaxNotLastException">The map reads a softmax, the only needed signal without a number.</exception>
    private Affine Renumber(Affine map, Dictionary<int, int> numbers)
    {
        Execution.Budget.ChargeMap(map.Signals.Length);
        Execution.Budget.ChargeWork(WorkPerMap + map.Signals.Length);
        foreach (int signal in map.Signals)
        {
            if (!numbers.ContainsKey(signal))
            {
                throw new SoftmaxNotLastException();
            }
        }

        return map.Renumber(signal => numbers[signal]);
    }

    /// <summary>
    /// Takes the final softmaxes off the outputs. Returns the outputs with each softmax value replaced by its logit, and for
    /// each softmax the indices of the outputs that pass through it.
    /// </summary>
    /// <exception cref="SoftmaxNotLastException">The outputs do not hold each value of some softmax exactly once.</exception>
    private (Affine[] Outputs, int[][] Softmaxes) SplitSoftmaxes()
    {
        int[] signals = Array.ConvertAll(Outputs, output => Maps.BareSignal(output.Map));
        var softmaxOf = Array.ConvertAll(signals, signal => signal < 0 ? null : Execution.Circuit[signal] as SoftmaxUnit);
        var softmaxOutputs = Enumerable.Range(0, Outputs.Length).Where(output => softmaxOf[output] is not null);
        int[][] groups = [.. softmaxOutputs.GroupBy(output => softmaxOf[output]!.Group).Select(group => group.ToArray())];
        foreach (int[] group in groups)
        {
            bool hasFullSize = group.Length == softmaxOf[group[0]]!.GroupSize;
            bool hasRepeats = group.DistinctBy(output => signals[output]).Count() != group.Length;
            if (!hasFullSize || hasRepeats)
            {
                throw new SoftmaxNotLastException();
            }
        }

        Affine[] beforeSoftmax = [.. Outputs.Select((output, index) => softmaxOf[index]?.Argument ?? output.Map)];
        return (beforeSoftmax, groups);
    }
}
