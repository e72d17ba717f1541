using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>Takes the difference of two runs of a network, term by term.</summary>
internal static class IncrementalSystemBuilder
{
    public static IncrementalSystem Build(AllInputsProblem problem)
    {
        var network = problem.Network;
        var outputs = ScaledOutputs.Of(problem);
        Summand[][] summands =
        [
            .. Enumerable.Repeat(Array.Empty<Summand>(), network.FirstUnit),
            .. network.Units.Select(Differentiate),
            .. network.NextState.Select(map => new[] { new Summand(map, []) }),
        ];
        FuseActivations(summands, outputs, network);
        bool[] steady = problem.SteadySignals();

        SectorTerm[] terms =
        [
            .. summands
                .SelectMany((own, signal) => own.Select(summand => new SectorTerm(0, signal, RowOf(summand.Map), summand.Factors)))
                .Where(term => !Array.TrueForAll(term.Row.Signals, signal => steady[signal]))
                .OrderBy(term => term.Factors.Length == 0 ? 1 : 0)
                .Select((term, index) => term with { Index = index }),
        ];
        return new IncrementalSystem(network, terms, Array.ConvertAll(outputs, RowOf));

        LinearForm RowOf(Affine map) => new(map, signal =>
            signal >= network.StateSize && signal < network.FirstUnit ? problem.InputScale[signal - network.StateSize] : 1);
    }

    /// <summary>The summands of a unit's difference, as <see cref="UnitSlopes"/> defines them.</summary>
    private static Summand[] Differentiate(Unit unit, int index)
    {
        SlopeFactor[] first = [new(index, false)], second = [new(index, true)];
        return unit switch
        {
            ActivationUnit activation => [new(activation.Argument, first)],
            ProductUnit product => [new(product.Left, first), new(product.Right, second)],
            BlendUnit blend => [new(blend.From, []), new(blend.Gate, first), new(blend.To - blend.From, second)],
            _ => throw new NotSupportedException($"No difference is defined for {unit.GetType().Name}."),
        };
    }

    /// <summary>
    /// An activation that only one summand reads, and reads alone, becomes part of it: one slope, the product of the two,
    /// needs one multiplier. That takes an LSTM unit from eleven to six.
    /// </summary>
    private static void FuseActivations(Summand[][] summands, Affine[] outputs, Network network)
    {
        int[] readers = new int[summands.Length];
        foreach (var map in summands.SelectMany(own => own).Select(summand => summand.Map).Concat(outputs))
        {
            foreach (int signal in map.Signals)
            {
                readers[signal]++;
            }
        }

        foreach (var own in summands.Take(network.SignalCount))
        {
            for (int k = 0; k < own.Length; k++)
            {
                if (own[k].Map.Signals is [int source] && readers[source] == 1 && summands[source] is [var inner])
                {
                    own[k] = new(own[k].Map.Weights[0] * inner.Map, [.. own[k].Factors, .. inner.Factors]);
                    summands[source] = [];
                }
            }
        }
    }

    private sealed record Summand(Affine Map, SlopeFactor[] Factors);
}
