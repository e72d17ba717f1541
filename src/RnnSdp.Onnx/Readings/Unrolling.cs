using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>
/// Checks that a step, repeated, is the network of a whole call. Both are written into one table of units, in which equal units
/// get the same signal, and then their outputs must be the same maps. No weight is rounded on the way, so each of the call's
/// weights lies in the interval that the step has for it, and a bound for the step holds for the call.
/// </summary>
internal sealed class Unrolling
{
    private static readonly IEqualityComparer<Unit> EqualIntervals =
        EqualityComparer<Unit>.Create((a, b) => Maps.Match(a!, b!, Maps.LookAlike), Hash);

    private readonly Dictionary<Unit, Affine> table = new(EqualIntervals);
    private readonly int firstUnit;

    /// <summary>Cleared when equal intervals no longer show that the two networks are the same function.</summary>
    private bool isExact = true;

    private Unrolling(int firstUnit) => this.firstUnit = firstUnit;

    /// <summary>
    /// Whether the step gives the call's outputs and, if the caller carries it, its next state. Without a state, the call starts
    /// from zeros.
    /// </summary>
    public static bool Reproduces(Network step, OnnxModel model, StepLayout layout, CancellationToken cancellation)
    {
        var call = model.Network;
        var unrolling = new Unrolling(call.FirstUnit);
        Affine[] sources = [.. Enumerable.Range(0, call.FirstUnit).Select(Affine.Signal)];
        var callSignals = unrolling.Enter(call, sources, mustBeNew: true);
        Affine OfCall(Affine map) => unrolling.Substitute(map, callSignals);

        Affine[] state = call.StateSize > 0 ? sources[..call.StateSize] : [.. Enumerable.Repeat(Affine.Zero, step.StateSize)];
        for (int at = 0; at < layout.Steps; at++)
        {
            cancellation.ThrowIfCancellationRequested();
            var signals = unrolling.Enter(step, [.. state, .. layout.Inputs[at].Select(Affine.Signal)], mustBeNew: false);
            foreach (var (map, output) in step.Outputs.Zip(layout.Outputs[at]))
            {
                if (output != StepLayout.Absent
                    && !Maps.LookAlike(unrolling.Substitute(map, signals), OfCall(call.Outputs[output])))
                {
                    return false;
                }
            }

            state = [.. step.NextState.Select(next => unrolling.Substitute(next, signals))];
        }

        bool endsAlike = !model.CarriesState
            || call.NextState.Zip(state).All(pair => Maps.LookAlike(OfCall(pair.First), pair.Second));
        return endsAlike && unrolling.isExact && HaveSameSoftmaxes(step, call, layout);
    }

    private static bool HaveSameSoftmaxes(Network step, Network call, StepLayout layout)
    {
        static string Text(IEnumerable<int> group) => string.Join(',', group.Order());
        var repeated = layout.Outputs
            .SelectMany(outputs => step.Softmaxes.Select(group => Array.ConvertAll(group, place => outputs[place])))
            .Where(group => group.Any(output => output != StepLayout.Absent));
        return repeated.Select(Text).ToHashSet().SetEquals(call.Softmaxes.Select(Text));
    }

    private static int Hash(Unit unit)
    {
        var hash = default(HashCode);
        foreach (var map in unit.Operands.Where(map => !map.IsConstant))
        {
            hash.Add(HashCode.Combine(map.Signals[0], map.Signals[^1], map.Weights[0], map.Bias));
        }

        return hash.ToHashCode();
    }

    /// <summary>Gives each signal of a network its value in the table's signals.</summary>
    /// <param name="network">The network.</param>
    /// <param name="sources">The values of its state and its inputs.</param>
    /// <param name="mustBeNew">Whether a unit may share a signal only with one that is surely the same function.</param>
    private Affine[] Enter(Network network, Affine[] sources, bool mustBeNew)
    {
        var values = new Affine[network.SignalCount];
        sources.CopyTo(values, 0);
        foreach (var (index, unit) in network.Units.Index())
        {
            values[network.FirstUnit + index] = ValueOf(unit.Map(map => Substitute(map, values)), mustBeNew);
        }

        return values;
    }

    /// <summary>The first cases are what a state of zeros makes of a unit, and the two orders of a product's factors.</summary>
    private Affine ValueOf(Unit unit, bool mustBeNew)
    {
        switch (unit)
        {
            case BlendUnit blend when IsZero(blend.From):
                return ValueOf(new ProductUnit(blend.Gate, blend.To), mustBeNew);
            case BlendUnit blend when IsZero(blend.To) && Affine.Constant(1) - blend.Gate is var rest && Maps.IsExact(rest):
                return ValueOf(new ProductUnit(rest, blend.From), mustBeNew);
            case ProductUnit product when FirstSignal(product.Left) > FirstSignal(product.Right):
                return ValueOf(new ProductUnit(product.Right, product.Left), mustBeNew);
            case ProductUnit { Left.IsConstant: true } product:
                var multiple = product.Left.Bias * product.Right;
                isExact &= Maps.IsExact(multiple);
                return multiple;
        }

        if (table.TryGetValue(unit, out var known))
        {
            isExact &= !mustBeNew || unit.Operands.All(Maps.IsExact);
            return known;
        }

        var signal = Affine.Signal(firstUnit + table.Count);
        table.Add(unit, signal);
        return signal;

        static bool IsZero(Affine map) => map.IsConstant && map.Bias.IsZero;

        static int FirstSignal(Affine map) => map.IsConstant ? -1 : map.Signals[0];
    }

    /// <summary>A weight may only move to another signal, or drop out. A weight of ±1 may also stand for a sum.</summary>
    private Affine Substitute(Affine map, Affine[] values)
    {
        var terms = new Affine[map.Signals.Length];
        int termSignals = 0;
        for (int k = 0; k < terms.Length; k++)
        {
            terms[k] = values[map.Signals[k]];
            termSignals += terms[k].Signals.Length;
            bool keepsWeight = terms[k].IsConstant || Maps.BareSignal(terms[k]) >= 0;
            bool keepsTerm = (map.Weights[k] == 1 || map.Weights[k] == -1) && Maps.IsExact(terms[k]);
            isExact &= terms[k].Bias.IsZero && (keepsWeight || keepsTerm);
        }

        var result = Affine.Combine(map.Weights, terms) + map.Bias;
        isExact &= result.Signals.Length == termSignals;
        return result;
    }
}
