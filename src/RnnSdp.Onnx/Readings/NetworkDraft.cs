using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>A source that is state, with its next value, and the tensor and element that it is named after.</summary>
internal sealed record StateSignal(int Signal, Affine Next, string Tensor, int[] Shape, int Index)
{
    /// <summary>Where the caller supplies it.</summary>
    public Element? Input { get; init; }

    /// <summary>Where the file holds it constant.</summary>
    public Interval? FileValue { get; init; }

    /// <summary>Whether it is no state of the file's, but keeps a value for <see cref="EarlierSteps"/>.</summary>
    public bool IsDelay { get; init; }
}

/// <summary>An execution whose sources and outputs have been given their roles.</summary>
internal sealed record NetworkDraft(
    Execution Execution, ModelInterface Use, StateSignal[] States, Element[] Inputs, Element[] Outputs)
{
    /// <summary>The batch axis of each endpoint, once one row stands for all.</summary>
    public IReadOnlyDictionary<Endpoint, int> BatchAxes { get; init; } = new Dictionary<Endpoint, int>();

    /// <summary>The signals that the network begins with.</summary>
    public int[] Sources => [.. States.Select(state => state.Signal), .. Inputs.Select(input => input.Signal)];

    /// <summary>The place of each signal in the list.</summary>
    public static Dictionary<int, int> Number(int[] signals)
    {
        var numbers = new Dictionary<int, int>(signals.Length);
        Array.ForEach(signals, signal => numbers.Add(signal, numbers.Count));
        return numbers;
    }

    /// <summary>The signals that these maps depend on, in this step or through the state in earlier ones.</summary>
    public HashSet<int> Needs(IEnumerable<Affine> maps)
    {
        var nextOf = States.ToDictionary(state => state.Signal, state => state.Next);
        var (needed, pending) = (new HashSet<int>(), new Stack<Affine>(maps));
        while (pending.TryPop(out var map))
        {
            Execution.Budget.Work(1 + (map.Signals.Length / 4));
            foreach (int signal in map.Signals)
            {
                if (!needed.Add(signal))
                {
                    continue;
                }

                foreach (var operand in Execution.Circuit[signal]?.Operands ?? [nextOf.GetValueOrDefault(signal, Affine.Zero)])
                {
                    pending.Push(operand);
                }
            }
        }

        return needed;
    }

    public HashSet<int> Needs() => Needs(Outputs.Select(output => output.Map));

    /// <summary>Without the state that no output depends on.</summary>
    public NetworkDraft Pruned()
    {
        var needed = Needs();
        return this with { States = Array.FindAll(States, state => needed.Contains(state.Signal)) };
    }

    /// <summary>The network of the units that the outputs need. Null if it needs a source that has no role here.</summary>
    public Network? ToNetwork()
    {
        var circuit = Execution.Circuit;
        int[] sources = Sources;
        int[] units = [.. Needs().Except(sources).Order()];
        if (units.Any(signal => circuit[signal] is null))
        {
            return null;
        }

        var (outputs, softmaxes) = SplitSoftmaxes();
        units = [.. units.Where(signal => circuit[signal] is not SoftmaxUnit)];
        var numbers = Number([.. sources, .. units]);
        return new(
            Inputs.Length,
            [.. units.Select(signal => circuit[signal]!.Map(Renumber))],
            [.. States.Select(state => Renumber(state.Next))],
            [.. outputs.Select(Renumber)],
            softmaxes)
        {
            Edition = circuit.Edition,
        };

        Affine Renumber(Affine map)
        {
            Execution.Budget.Map(map.Signals.Length);
            Execution.Budget.Work(16 + map.Signals.Length);
            return map.Renumber(
                signal => numbers.TryGetValue(signal, out int number) ? number : throw new SoftmaxNotLastException());
        }
    }

    /// <summary>
    /// For each unit of the network, each next state and each output: the size of the constants that cancelled in it.
    /// </summary>
    public double[] CancelledConstants()
    {
        var circuit = Execution.Circuit;
        var units = Needs().Except(Sources).Order().Select(signal => circuit[signal]!).Where(unit => unit is not SoftmaxUnit);
        return
        [
            .. units.Select(unit => unit.Operands.Max(circuit.Cancelled.In)),
            .. States.Select(state => state.Next).Concat(SplitSoftmaxes().Outputs).Select(circuit.Cancelled.In),
        ];
    }

    /// <summary>For each unit of the network, the <see cref="Values.CancelledWeights"/> of all its operands together.</summary>
    public Affine[] CancelledWeights()
    {
        var circuit = Execution.Circuit;
        int[] units = [.. Needs().Except(Sources).Order().Where(signal => circuit[signal] is not SoftmaxUnit)];
        var numbers = Number([.. Sources, .. units]);
        Affine Term(int signal) => numbers.TryGetValue(signal, out int number) ? Affine.Signal(number) : Affine.Zero;
        return Array.ConvertAll(units, signal =>
        {
            var sum = circuit[signal]!.Operands.Select(circuit.CancelledWeights.In).Aggregate((a, b) => a + b);
            return sum.IsConstant ? Affine.Zero : Affine.Combine(sum.Weights, Array.ConvertAll(sum.Signals.ToArray(), Term));
        });
    }

    /// <summary>The outputs before any softmax, and the groups that then pass through one.</summary>
    private (Affine[] Outputs, int[][] Softmaxes) SplitSoftmaxes()
    {
        int[] signals = [.. Outputs.Select(output => Maps.BareSignal(output.Map))];
        SoftmaxUnit?[] last = [.. signals.Select(signal => signal < 0 ? null : Execution.Circuit[signal] as SoftmaxUnit)];
        int[][] groups = [.. Enumerable.Range(0, last.Length).Where(c => last[c] is not null).GroupBy(c => last[c]!.Group)
            .Select(g => g.ToArray())];
        foreach (int[] group in groups)
        {
            if (group.Length != last[group[0]]!.GroupSize || group.DistinctBy(c => signals[c]).Count() != group.Length)
            {
                throw new SoftmaxNotLastException();
            }
        }

        return ([.. Outputs.Select((output, c) => last[c]?.Argument ?? output.Map)], groups);
    }
}
