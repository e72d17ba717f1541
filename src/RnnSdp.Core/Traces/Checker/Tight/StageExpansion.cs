using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>Coefficient times the differences of two operands' arguments, as a part of a node's difference.</summary>
internal readonly record struct Monomial(int Node, int First, int Second, double Coefficient);

/// <summary>
/// The differences of a stage's nodes, in the differences e of its arguments: Σ slope·e + Σ monomials, for slopes within
/// <see cref="Slopes"/>. That holds from every base point within drift · size of the centre, for every |e| ≤ reach · size.
/// </summary>
internal sealed class StageExpansion
{
    private readonly bool bends;
    private readonly Local[] operands;

    /// <param name="stage">The stage.</param>
    /// <param name="centre">The value of each signal before it, in the floating-point run.</param>
    /// <param name="sizes">For each operand, how far its argument moves for each unit of disturbance.</param>
    /// <param name="tube">Drift, reach, and whether monomials are kept or go into the slopes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StageExpansion(TightStage stage, double[] centre, double[] sizes, TightPassOptions tube)
    {
        (bends, operands, Slopes) = (tube.Bends, new Local[sizes.Length], new Interval[sizes.Length]);
        Monomials = new(bends ? 2 * sizes.Length : 0);
        foreach (var operand in stage.Operands)
        {
            operands[operand.Index] = Expand(operand, centre, sizes[operand.Index], tube);
            Obstacle ??= operand.Function is { Node: not null } steep && !operands[operand.Index].Chord.All.IsFinite
                ? steep
                : null;
        }

        Values = new Interval[stage.Nodes.Length];
        for (int node = 0; node < Values.Length; node++)
        {
            foreach (var summand in stage.Nodes[node].Summands)
            {
                Values[node] += summand.Weight * Add(node, summand);
            }
        }
    }

    /// <summary>One for each operand.</summary>
    public Interval[] Slopes { get; }

    /// <summary>A function whose slope has no bound within the reach, if one has none.</summary>
    public Activation? Obstacle { get; }

    /// <summary>In the order of the nodes.</summary>
    public List<Monomial> Monomials { get; }

    /// <summary>Holds the exact value of each node at the centre.</summary>
    public Interval[] Values { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Local Expand(Operand operand, double[] centre, double size, TightPassOptions tube)
    {
        if (operand.IsSteadySwitch)
        {
            return Thrown(operand, centre);
        }

        var argument = ValueAt(operand, centre);
        var at = argument + Within(MultiplyUp(tube.Drift, size));
        double reach = MultiplyUp(tube.Reach, size);
        if (operand.Function is not { } function || !(at + Within(reach)).IsFinite)
        {
            // An argument that has overflowed ends the proof, whatever the function would make of it.
            return new(argument, at, SectorBound.Straight(operand.Function is null ? 1 : double.NaN), reach, Within(reach));
        }

        var (chord, value) = (operand.Weight * SectorBound.Of(function, at, reach), function.ValueAt(at));
        var move = chord.All * Within(reach);
        move = reach < 0.5 ? move : move.Intersect(operand.Weight * (function.Values(at + Within(reach)) - value));
        return new(Scaled(function.ValueAt(argument)), Scaled(value), chord, reach, move);

        Interval Scaled(Interval result) => (operand.Weight * result) + operand.Bias;
    }

    /// <summary>The value of a switch that undisturbed inputs alone throw.</summary>
    private static Local Thrown(Operand operand, double[] centre)
    {
        var argument = operand.Argument.Bias;
        bool isHalf = operand.Function is StairActivation { SeesHalfPrecision: true };
        for (int k = 0; k < operand.Row.Signals.Length; k++)
        {
            argument += operand.Argument.Weights[k] * StairActivation.Seen(centre[operand.Row.Signals[k]], isHalf);
        }

        var value = (operand.Weight * operand.Function!.Values(argument)) + operand.Bias;
        return new(value, value, SectorBound.Straight(operand.Function.Slopes(argument)), 0, 0);
    }

    /// <summary>Doubling the error more than covers its own rounding, since its terms are not negative.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Interval ValueAt(Operand operand, double[] centre)
    {
        var row = operand.Row;
        double sum = 0, error = 0, gamma = Gamma(row.Signals.Length);
        for (int k = 0; k < row.Signals.Length; k++)
        {
            double value = centre[row.Signals[k]];
            sum += row.Centres[k] * value;
            error += ((gamma * Math.Abs(row.Centres[k])) + row.Radii[k]) * Math.Abs(value);
        }

        return Interval.Around(sum, (2 * error) + 1e-290) + operand.Argument.Bias;
    }

    private static Interval Within(double size) => new(-size, size);

    /// <summary>Adds a summand's difference, and returns its value at the centre, without its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval Add(int node, Summand summand)
    {
        var weight = summand.Weight;
        int a = summand.Operands[0].Index, b = summand.Operands[^1].Index;
        ref Local first = ref operands[a], last = ref operands[b];
        switch (summand.Kind)
        {
            case SummandKind.Plain:
                AddPartial(node, a, weight, 0);
                return first.AtCentre;

            // Δ(a·b) = b·Δa + a·Δb + Δa·Δb.
            case SummandKind.Product:
                AddPartial(node, a, weight * last.AtBase, weight * last.Move);
                AddPartial(node, b, weight * first.AtBase, weight * first.Move);
                AddCross(node, a, b, weight);
                return first.AtCentre * last.AtCentre;

            // Δ(from + gate·(to − from)) = (to − from)·Δgate + (1 − gate)·Δfrom + gate·Δto + Δgate·(Δto − Δfrom).
            case SummandKind.Blend:
                int middle = summand.Operands[1].Index;
                ref Local from = ref operands[middle];
                AddPartial(node, a, weight * (last.AtBase - from.AtBase), weight * (last.Move - from.Move));
                AddPartial(node, middle, weight * (1 - first.AtBase), -weight * first.Move);
                AddPartial(node, b, weight * first.AtBase, weight * first.Move);
                AddCross(node, a, middle, -weight);
                AddCross(node, a, b, weight);
                return from.AtCentre + (first.AtCentre * (last.AtCentre - from.AtCentre));

            default:
                throw new NotSupportedException($"No expansion is defined for a summand of the kind {summand.Kind}.");
        }
    }

    /// <summary>
    /// Adds partial · Δoperand. Without monomials it adds half of each cross term too, which is half the partial's own move.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddPartial(int node, int operand, Interval partial, Interval move)
    {
        var chord = operands[operand].Chord;
        Slopes[operand] += bends ? partial * chord.Slope : (partial + (0.5 * move)) * chord.All;
        if (bends && !chord.Bend.IsZero)
        {
            AddMonomial(node, operand, operand, partial * chord.Bend);
        }
    }

    /// <summary>Adds weight · Δa · Δb, where Δa·Δb = s_a s_b·e_a e_b + (b_a e_a²·all_b)·e_b + (b_b e_b²·s_a)·e_a.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCross(int node, int a, int b, Interval weight)
    {
        if (bends)
        {
            ref Local first = ref operands[a], second = ref operands[b];
            AddMonomial(node, a, b, weight * first.Chord.Slope * second.Chord.Slope);
            Slopes[b] += weight * first.Chord.Bend * second.Chord.All * SectorBound.Squares(first.Reach);
            Slopes[a] += weight * second.Chord.Bend * first.Chord.Slope * SectorBound.Squares(second.Reach);
        }
    }

    /// <summary>What is uncertain in the coefficient goes into the two slopes, half into each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddMonomial(int node, int a, int b, Interval coefficient)
    {
        Monomials.Add(new(node, a, b, coefficient.Centre));
        double half = MultiplyUp(0.5, coefficient.Radius);
        Slopes[a] += Within(MultiplyUp(half, operands[b].Reach));
        Slopes[b] += Within(MultiplyUp(half, operands[a].Reach));
    }

    /// <summary>
    /// An operand's value at the centre and at the base point, and how far its argument and its value can move.
    /// </summary>
    private readonly record struct Local(Interval AtCentre, Interval AtBase, SectorBound Chord, double Reach, Interval Move);
}
