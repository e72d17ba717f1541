using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Checks that a proposed step, repeated, is the network of a whole call.</summary>
/// <remarks>
/// The method is value numbering, as in a compiler. A table gives each distinct unit one signal. The call's units are entered
/// first, and then the step's units, once for each step and with the state that the step before left. Equal units get the same
/// signal, so the two networks agree if their outputs end up as the same affine maps of the table's signals.
/// No weight may be rounded on the way. Each of the call's weights then lies in the interval that the step has for it, and a
/// bound for the step holds for the call, since the checkers let a weight lie anywhere in its interval at each step anew.
/// </remarks>
internal sealed class Unrolling
{
    private static readonly IEqualityComparer<Unit> EqualIntervals =
        EqualityComparer<Unit>.Create((a, b) => Maps.Match(a!, b!, AffineEquality.LookAlike), Hash);

    /// <summary>The signal of each distinct unit. The units' operands are in the table's signals too.</summary>
    private readonly Dictionary<Unit, Affine> table = new(EqualIntervals);

    /// <summary>The signal of the table's first unit. Those before it are the call's states and inputs.</summary>
    private readonly int firstUnit;

    /// <summary>
    /// Cleared when equal intervals no longer show that the two networks are the same function. Each weight is an interval that
    /// holds the true one, so two equal intervals may hold different weights unless they are points.
    /// </summary>
    private bool isExact = true;

    private Unrolling(int firstUnit) => this.firstUnit = firstUnit;

    /// <summary>
    /// Whether the step gives the call's outputs and, if the caller carries it, its next state. Without a state, the call starts
    /// from zeros.
    /// </summary>
    public static bool Reproduces(Network step, OnnxModel model, StepLayout layout, CancellationToken cancellation)
    {
        var call = model.Network;

        // The step is only a proposal. Lists of different lengths would be compared in part below.
        bool hasCallsState = call.StateSize == 0 || step.StateSize == call.StateSize;
        if (!hasCallsState || step.InputSize != layout.Inputs[0].Length || step.OutputSize != layout.Outputs[0].Length)
        {
            return false;
        }

        var unrolling = new Unrolling(call.FirstUnit);
        Affine[] sources = [.. Enumerable.Range(0, call.FirstUnit).Select(Affine.Signal)];
        var callValues = unrolling.Enter(call, sources, isCall: true);

        Affine[] state = call.StateSize > 0 ? sources[..call.StateSize] : [.. Enumerable.Repeat(Affine.Zero, step.StateSize)];
        for (int time = 0; time < layout.Steps; time++)
        {
            cancellation.ThrowIfCancellationRequested();
            Affine[] stepSources = [.. state, .. layout.Inputs[time].Select(Affine.Signal)];
            var stepValues = unrolling.Enter(step, stepSources, isCall: false);
            foreach (var (stepOutput, callOutput) in step.Outputs.Zip(layout.Outputs[time]))
            {
                if (callOutput == StepLayout.Absent)
                {
                    continue;
                }

                var ofStep = unrolling.Substitute(stepOutput, stepValues);
                var ofCall = unrolling.Substitute(call.Outputs[callOutput], callValues);
                if (!AffineEquality.LookAlike(ofStep, ofCall))
                {
                    return false;
                }
            }

            state = [.. step.NextState.Select(next => unrolling.Substitute(next, stepValues))];
        }

        if (model.CarriesState)
        {
            foreach (var (ofCall, ofStep) in call.NextState.Zip(state))
            {
                if (!AffineEquality.LookAlike(unrolling.Substitute(ofCall, callValues), ofStep))
                {
                    return false;
                }
            }
        }

        return unrolling.isExact && HaveSameSoftmaxes(step, call, layout);
    }

    /// <summary>Whether the step's softmaxes, over all steps, group the call's outputs as the call's own softmaxes do.</summary>
    private static bool HaveSameSoftmaxes(Network step, Network call, StepLayout layout)
    {
        var repeated = new HashSet<string>();
        foreach (int[] outputsOfStep in layout.Outputs)
        {
            foreach (var softmax in step.Softmaxes)
            {
                int[] callOutputs = [.. softmax.Select(output => outputsOfStep[output])];
                if (callOutputs.Any(output => output != StepLayout.Absent))
                {
                    repeated.Add(SetKey(callOutputs));
                }
            }
        }

        return repeated.SetEquals(call.Softmaxes.Select(SetKey));
    }

    /// <summary>A text that is the same for two lists just if they hold the same outputs, in whatever order.</summary>
    private static string SetKey(IEnumerable<int> outputs) => string.Join(',', outputs.Order());

    /// <summary>
    /// Hashes only a few parts of each operand. Units that look alike agree in these, which is all that the table needs.
    /// </summary>
    private static int Hash(Unit unit)
    {
        var hash = default(HashCode);
        foreach (var map in unit.Operands.Where(map => !map.IsConstant))
        {
            hash.Add(HashCode.Combine(map.Signals[0], map.Signals[^1], map.Weights[0], map.Bias));
        }

        return hash.ToHashCode();
    }

    private static bool IsZero(Affine map) => map.IsConstant && map.Bias.IsZero;

    /// <summary>
    /// Writes a unit in one standard form, so that equal functions are found equal. A state of zeros turns a blend into a
    /// product, which the exporter may have folded, and a product's factors may come in either order.
    /// </summary>
    private static Unit Normalise(Unit unit) => unit switch
    {
        BlendUnit blend => NormaliseBlend(blend),
        ProductUnit product => OrderedProduct(product.Left, product.Right),
        ActivationUnit => unit,
        _ => throw new InvalidOperationException($"{unit.GetType().Name} is an unknown kind of unit."),
    };

    /// <summary>from + gate·(to − from) is gate·to if from is zero, and (1 − gate)·from if to is zero.</summary>
    private static Unit NormaliseBlend(BlendUnit blend)
    {
        if (IsZero(blend.From))
        {
            return OrderedProduct(blend.Gate, blend.To);
        }

        if (IsZero(blend.To))
        {
            var complement = Affine.Constant(1) - blend.Gate;
            if (AffineEquality.HasPointWeights(complement))
            {
                return OrderedProduct(complement, blend.From);
            }
        }

        return blend;
    }

    /// <summary>Puts the factor with the lower first signal on the left. A constant comes before every signal.</summary>
    private static ProductUnit OrderedProduct(Affine a, Affine b) => FirstSignal(a) > FirstSignal(b) ? new(b, a) : new(a, b);

    private static int FirstSignal(Affine map) => map.IsConstant ? -1 : map.Signals[0];

    /// <summary>Enters a network's units in the table, and gives each of its signals as a map of the table's signals.</summary>
    /// <param name="network">The network.</param>
    /// <param name="sources">The values of its state and its inputs.</param>
    /// <param name="isCall">Whether the network is the whole call, and not one step.</param>
    private Affine[] Enter(Network network, Affine[] sources, bool isCall)
    {
        var values = new Affine[network.SignalCount];
        sources.CopyTo(values, 0);
        foreach (var (index, unit) in network.Units.Index())
        {
            var substituted = unit.Map(operand => Substitute(operand, values));
            values[network.FirstUnit + index] = ValueOf(Normalise(substituted), isCall);
        }

        return values;
    }

    /// <summary>
    /// A unit's value in the table's signals. The unit is added if the table does not have it yet. It must have been through
    /// <see cref="Normalise"/>, which puts a constant factor on the left.
    /// </summary>
    private Affine ValueOf(Unit unit, bool isCall)
    {
        // A product with a constant is affine, and needs no signal.
        if (unit is ProductUnit { Left.IsConstant: true } product)
        {
            var multiple = product.Left.Bias * product.Right;
            isExact &= AffineEquality.HasPointWeights(multiple);
            return multiple;
        }

        if (table.TryGetValue(unit, out var known))
        {
            // Two of the call's units with equal intervals may still hold different weights, unless the intervals are points.
            if (isCall && !unit.Operands.All(AffineEquality.HasPointWeights))
            {
                isExact = false;
            }

            return known;
        }

        var signal = Affine.Signal(firstUnit + table.Count);
        table.Add(unit, signal);
        return signal;
    }

    /// <summary>
    /// Replaces each signal of a map by its value. That stays exact only if no arithmetic is done on the weights: a weight may
    /// move to another signal or drop out, and a weight of ±1 may pass on the point weights of a sum.
    /// </summary>
    private Affine Substitute(Affine map, Affine[] values)
    {
        var terms = new Affine[map.Signals.Length];
        int termSignals = 0;
        for (int k = 0; k < terms.Length; k++)
        {
            terms[k] = values[map.Signals[k]];
            termSignals += terms[k].Signals.Length;
            bool movesOrDropsWeight = terms[k].IsConstant || Maps.BareSignal(terms[k]) >= 0;
            bool passesOnSum = (map.Weights[k] == 1 || map.Weights[k] == -1) && AffineEquality.HasPointWeights(terms[k]);

            // A value with a bias would be multiplied by the weight and added to the map's own bias, which may round. So the
            // only constant that passes is zero, against which the weight drops out.
            isExact &= terms[k].Bias.IsZero && (movesOrDropsWeight || passesOnSum);
        }

        // If the result has fewer signals than its terms together, then two weights were added up.
        var result = Affine.Combine(map.Weights, terms) + map.Bias;
        isExact &= result.Signals.Length == termSignals;
        return result;
    }
}
