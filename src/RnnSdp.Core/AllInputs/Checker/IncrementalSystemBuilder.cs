using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Writes the difference between two runs of a network as an <see cref="IncrementalSystem"/>. See Lemma 7 of docs/proof.md.
/// </summary>
internal static class IncrementalSystemBuilder
{
    public static IncrementalSystem Build(AllInputsProblem problem)
    {
        var outputs = ScaledOutputs.Of(problem);
        var summands = SummandsBySignal(problem.Network);
        FuseActivations(summands, outputs, problem.Network);
        var terms = NumberTerms(problem, summands);
        var outputRows = Array.ConvertAll(outputs, output => ScaledRow(problem, output));
        return new IncrementalSystem(problem.Network, terms, outputRows);
    }

    /// <summary>For each signal and then each next state, the summands of its difference. States and inputs have none.</summary>
    private static DifferenceSummand[][] SummandsBySignal(Network network)
    {
        var summands = new DifferenceSummand[network.SignalCount + network.StateSize][];
        for (int signal = 0; signal < network.FirstUnit; signal++)
        {
            summands[signal] = [];
        }

        for (int unit = 0; unit < network.Units.Count; unit++)
        {
            summands[network.FirstUnit + unit] = DifferenceOf(network.Units[unit], unit);
        }

        for (int state = 0; state < network.StateSize; state++)
        {
            summands[network.SignalCount + state] = [new(network.NextState[state], [])];
        }

        return summands;
    }

    /// <summary>The summands of a unit's difference, as <see cref="UnitSlopes"/> defines them.</summary>
    private static DifferenceSummand[] DifferenceOf(Unit unit, int index)
    {
        SlopeFactor[] first = [new(index, IsSecond: false)];
        SlopeFactor[] second = [new(index, IsSecond: true)];
        return unit switch
        {
            ActivationUnit activation => [new(activation.Argument, first)],
            ProductUnit product => [new(product.Left, first), new(product.Right, second)],
            BlendUnit blend => [new(blend.From, []), new(blend.Gate, first), new(blend.To - blend.From, second)],
            _ => throw new NotSupportedException($"No difference is defined for {unit.GetType().Name}."),
        };
    }

    /// <summary>
    /// An activation that only one summand reads, and reads alone, becomes part of that summand. The product of the two slopes is
    /// one slope, and needs one multiplier. That takes an LSTM unit from eleven multipliers to six.
    /// </summary>
    /// <remarks>
    /// The next state's summands are skipped. Their slope is exactly 1 and needs no multiplier, so fusing would save none. It
    /// would only move the activation's multiplier behind those of all other units, and certificates rely on the units' order.
    /// </remarks>
    private static void FuseActivations(DifferenceSummand[][] summands, Affine[] outputs, Network network)
    {
        int[] readerCounts = CountReaders(summands, outputs);
        for (int signal = 0; signal < network.SignalCount; signal++)
        {
            for (int k = 0; k < summands[signal].Length; k++)
            {
                var outer = summands[signal][k];
                if (outer.Argument.Signals.Length != 1)
                {
                    continue;
                }

                // Only an activation has exactly one summand: a product has two, a blend three, and a state or an input none.
                int source = outer.Argument.Signals[0];
                if (readerCounts[source] == 1 && summands[source].Length == 1)
                {
                    var inner = summands[source][0];
                    var argument = outer.Argument.Weights[0] * inner.Argument;
                    summands[signal][k] = new DifferenceSummand(argument, [.. outer.Factors, .. inner.Factors]);
                    summands[source] = [];
                }
            }
        }
    }

    /// <summary>For each signal, the number of summands and outputs that read it.</summary>
    private static int[] CountReaders(DifferenceSummand[][] summands, Affine[] outputs)
    {
        int[] counts = new int[summands.Length];
        var arguments = summands.SelectMany(own => own).Select(summand => summand.Argument);
        foreach (var map in arguments.Concat(outputs))
        {
            foreach (int signal in map.Signals)
            {
                counts[signal]++;
            }
        }

        return counts;
    }

    /// <summary>Makes a term of each summand that can differ from zero, in the order that certificates rely on.</summary>
    private static SectorTerm[] NumberTerms(AllInputsProblem problem, DifferenceSummand[][] summands)
    {
        bool[] isUndisturbed = problem.FindUndisturbedSignals();
        var withMultiplier = new List<SectorTerm>();
        var withoutMultiplier = new List<SectorTerm>();
        for (int signal = 0; signal < summands.Length; signal++)
        {
            foreach (var summand in summands[signal])
            {
                // The index is a placeholder until the terms are put in order below.
                var term = new SectorTerm(Index: 0, signal, ScaledRow(problem, summand.Argument), summand.Factors);
                bool isAlwaysZero = Array.TrueForAll(term.Row.Signals, read => isUndisturbed[read]);
                if (isAlwaysZero)
                {
                    continue;
                }

                var group = term.HasMultiplier ? withMultiplier : withoutMultiplier;
                group.Add(term);
            }
        }

        return [.. withMultiplier.Concat(withoutMultiplier).Select((term, index) => term with { Index = index })];
    }

    /// <summary>The linear part of a map, with each input counted in its scale.</summary>
    private static LinearForm ScaledRow(AllInputsProblem problem, Affine map) => new(map, signal => ScaleOf(problem, signal));

    private static double ScaleOf(AllInputsProblem problem, int signal)
    {
        var network = problem.Network;
        bool isInput = signal >= network.StateSize && signal < network.FirstUnit;
        return isInput ? problem.InputScale[signal - network.StateSize] : 1;
    }

    /// <summary>The product of the factors' slopes, times the difference of the argument.</summary>
    private sealed record DifferenceSummand(Affine Argument, SlopeFactor[] Factors);
}
