using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Proposes the step that a written-out call repeats. It takes the call's last step, and makes state of whatever that reads from
/// the step before. <see cref="Unrolling"/> decides whether the proposal is right.
/// </summary>
/// <remarks>
/// A state is a sum of signals, which is given here as the array of those signals. Mostly that is a single one. But an LSTM's
/// cell state f·c + i·g is no unit of its own: the next step reads its two products, always with equal weights.
/// </remarks>
internal sealed class StepGuess
{
    /// <summary>An exporter folds the initial state into the first step, so two more are needed to compare.</summary>
    private const int LeastSteps = 3;

    /// <summary>
    /// Compares two signals' lists of reads. A read is the index of a map, and the signal's weight in it.
    /// <see cref="ReadsBefore"/> makes no empty list, so the first read can serve as the hash.
    /// </summary>
    private static readonly IEqualityComparer<List<(int Map, Interval Weight)>> SameReads =
        EqualityComparer<List<(int Map, Interval Weight)>>.Create((a, b) => a!.SequenceEqual(b!), list => list[0].GetHashCode());

    private readonly Network call;
    private readonly StepLayout layout;
    private readonly bool carriesState;

    /// <summary>For each signal of the call, the latest step whose inputs it depends on; −1 if there is none.</summary>
    private readonly int[] stepOf;

    private StepGuess(Network call, StepLayout layout, bool carriesState)
    {
        this.carriesState = carriesState;
        this.call = call;
        this.layout = layout;
        stepOf = new int[call.SignalCount];
        Array.Fill(stepOf, -1);
        foreach (var (step, inputs) in layout.Inputs.Index())
        {
            foreach (int input in inputs)
            {
                stepOf[input] = step;
            }
        }

        for (int signal = call.FirstUnit; signal < call.SignalCount; signal++)
        {
            foreach (var operand in UnitAt(signal).Operands)
            {
                foreach (int read in operand.Signals)
                {
                    stepOf[signal] = Math.Max(stepOf[signal], stepOf[read]);
                }
            }
        }
    }

    private int Last => layout.Steps - 1;

    /// <summary>Null if the call does not look like a recurrence.</summary>
    public static Network? Find(OnnxModel call, StepLayout layout) =>
        layout.Steps < LeastSteps ? null : new StepGuess(call.Network, layout, call.CarriesState).Propose();

    private Unit UnitAt(int signal) => call.Units[signal - call.FirstUnit];

    /// <summary>A step's inputs, and then its units in the order of the graph.</summary>
    private int[] SignalsOf(int step) =>
        [.. layout.Inputs[step], .. Enumerable.Range(call.FirstUnit, call.Units.Count).Where(signal => stepOf[signal] == step)];

    private Network? Propose()
    {
        int[] current = SignalsOf(Last);
        int[] previous = SignalsOf(Last - 1);
        int inputSize = layout.Inputs[Last].Length;
        Unit[] units = [.. current.Skip(inputSize).Select(UnitAt)];
        Affine[] outputs = [.. layout.Outputs[Last].Select(output => call.Outputs[output])];
        var states = SumsReadFromBefore([.. units.SelectMany(unit => unit.Operands), .. outputs]);

        // Each signal of the step before is matched with the one at the same place in the last step. The last step may have
        // more units, namely those of a head that only it has. They come last, and stay unmatched.
        var successor = previous.Zip(current).ToDictionary();
        bool readsOnlyStepBefore = states.SelectMany(state => state).All(successor.ContainsKey);
        if (states.Length == 0 || !readsOnlyStepBefore)
        {
            return null;
        }

        Affine NextValue(int[] state) => state.Aggregate(Affine.Zero, (sum, signal) => sum + Affine.Signal(successor[signal]));
        if (call.StateSize > 0)
        {
            // The caller supplies the state, so its order is the file's.
            var ordered = carriesState ? InOrderOfNextState(states, NextValue) : InOrderOfInitialState(states, units);

            // This is false if no order was found.
            bool isOneToOne = states.Length == call.StateSize && ordered?.Distinct().Count() == states.Length;
            if (!isOneToOne)
            {
                return null;
            }

            states = ordered!;
        }

        // All signals of a sum are read with the same weights. So the first stands for the whole sum, and the others drop out.
        var numbers = NetworkDraft.Number([.. states.Select(state => state[0]), .. current]);
        Affine Renumber(Affine map) => NetworkDraft.KeepNumberedTerms(map, numbers) + map.Bias;

        return new(
            inputSize,
            [.. units.Select(unit => unit.Map(Renumber))],
            [.. states.Select(state => Renumber(NextValue(state)))],
            [.. outputs.Select(Renumber)],
            SoftmaxesOfLastStep())
        {
            Edition = call.Edition,
        };
    }

    /// <summary>For each value that the call hands back, the sum whose next value it is. Null if some value has none.</summary>
    private int[][]? InOrderOfNextState(int[][] sums, Func<int[], Affine> nextValue)
    {
        var byNextValue = sums.ToLookup(nextValue, Maps.Sameness);
        return call.NextState.All(byNextValue.Contains) ? [.. call.NextState.Select(next => byNextValue[next].First())] : null;
    }

    /// <summary>
    /// For each element of the initial state, the sum that the last step reads in the same places and with the same weights as
    /// the first step reads that element. Null if some element has none.
    /// </summary>
    private int[][]? InOrderOfInitialState(int[][] sums, Unit[] lastUnits)
    {
        Unit[] firstUnits = [.. SignalsOf(0).Skip(layout.Inputs[0].Length).Select(UnitAt)];
        var readsInFirst = ReadsBefore(0, [.. firstUnits.SelectMany(unit => unit.Operands)]);
        var readsInLast = ReadsBefore(Last, [.. lastUnits.Take(firstUnits.Length).SelectMany(unit => unit.Operands)]);
        var byReads = sums.Where(sum => readsInLast.ContainsKey(sum[0])).ToLookup(sum => readsInLast[sum[0]], SameReads);

        var ordered = new int[call.StateSize][];
        for (int state = 0; state < ordered.Length; state++)
        {
            if (!readsInFirst.TryGetValue(state, out var reads) || !byReads.Contains(reads))
            {
                return null;
            }

            ordered[state] = byReads[reads].First();
        }

        return ordered;
    }

    /// <summary>
    /// Groups the signals of earlier steps that some maps read. Signals that always have the same weights are read only as their
    /// sum, as the two products of an LSTM's cell state are.
    /// </summary>
    private int[][] SumsReadFromBefore(Affine[] maps) =>
        [.. ReadsBefore(Last, maps).GroupBy(entry => entry.Value, entry => entry.Key, SameReads).Select(sum => sum.ToArray())];

    /// <summary>For each signal from before a step, the maps that read it, and with which weights.</summary>
    private SortedDictionary<int, List<(int Map, Interval Weight)>> ReadsBefore(int step, Affine[] maps)
    {
        var reads = new SortedDictionary<int, List<(int Map, Interval Weight)>>();
        foreach (var (index, map) in maps.Index())
        {
            for (int k = 0; k < map.Signals.Length; k++)
            {
                if (stepOf[map.Signals[k]] < step)
                {
                    reads.TryAdd(map.Signals[k], []);
                    reads[map.Signals[k]].Add((index, map.Weights[k]));
                }
            }
        }

        return reads;
    }

    private int[][] SoftmaxesOfLastStep()
    {
        var places = NetworkDraft.Number(layout.Outputs[Last]);
        var groups = call.Softmaxes.Where(group => group.All(places.ContainsKey));
        return [.. groups.Select(group => group.Select(output => places[output]).ToArray())];
    }
}
