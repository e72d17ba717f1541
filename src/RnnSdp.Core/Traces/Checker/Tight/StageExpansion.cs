using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;
using static RnnSdp.Core.Traces.Checker.Tight.OperandEnclosure;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The term Coefficient · e_First · e_Second in the change of a node, where eⱼ is the change of operand j's argument.
/// </summary>
internal readonly record struct Monomial(int Node, int First, int Second, double Coefficient);

/// <summary>
/// Expands the change of each node of a stage in the changes eⱼ of its operands' arguments:
/// <code>Δnode = Σ sⱼ·eⱼ + Σ monomials,    for some sⱼ in Slopes[j].</code>
/// The monomials have exact coefficients, so all uncertainty is in the slopes. With gⱼ for the gain of argument j, the expansion
/// holds from every base point within Drift · gⱼ of the centre, and for all |eⱼ| ≤ OuterRadius · gⱼ.
/// See Lemma 19 of docs/proof.md.
/// </summary>
/// <remarks>
/// <see cref="OperandEnclosure"/> defines the centre and the base points. Drift and OuterRadius are those of
/// <see cref="TightPassOptions"/>.
/// </remarks>
internal sealed class StageExpansion
{
    private readonly bool keepsSecondOrder;
    private readonly OperandEnclosure[] operands;

    /// <param name="stage">The stage.</param>
    /// <param name="centre">The value of each signal before it, in the floating-point run.</param>
    /// <param name="argumentGains">For each operand, how far its argument can change for each unit of disturbance.</param>
    /// <param name="options">The drift, the radius, and whether monomials are kept or go into the slopes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StageExpansion(TightStage stage, double[] centre, double[] argumentGains, TightPassOptions options)
    {
        int operandCount = argumentGains.Length;
        keepsSecondOrder = options.KeepsSecondOrder;
        operands = new OperandEnclosure[operandCount];
        Slopes = new Interval[operandCount];

        // An operand has at most one monomial of its own, and a summand has fewer cross terms than operands.
        Monomials = new(capacity: keepsSecondOrder ? 2 * operandCount : 0);
        foreach (var operand in stage.Operands)
        {
            int j = operand.Index;
            operands[j] = OperandEnclosure.Of(operand, centre, argumentGains[j], options);
            bool mayBeSteep = operand.Function is { MayHaveUnboundedSlope: true };
            if (Obstacle is null && mayBeSteep && !operands[j].Sector.Secants.IsFinite)
            {
                Obstacle = operand.Function;
            }
        }

        Values = new Interval[stage.Nodes.Length];
        for (int node = 0; node < Values.Length; node++)
        {
            foreach (var summand in stage.Nodes[node].Summands)
            {
                var value = AddSummand(node, summand);
                Values[node] += summand.Weight * value;
            }
        }
    }

    /// <summary>For each operand, the slopes of its node with respect to its argument.</summary>
    public Interval[] Slopes { get; }

    /// <summary>The first function whose slope has no bound over the range of its argument, if there is one.</summary>
    public Activation? Obstacle { get; }

    /// <summary>The second-order terms, in the order of their nodes.</summary>
    public List<Monomial> Monomials { get; }

    /// <summary>Holds the exact value of each node at the centre.</summary>
    public Interval[] Values { get; }

    /// <summary>Adds a summand's change to the expansion, and returns its value at the centre, without its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval AddSummand(int node, PlanSummand summand)
    {
        var own = summand.Operands;
        switch (summand.Kind)
        {
            case SummandKind.Plain:
                AddPartial(node, own[0].Index, summand.Weight, partialChange: 0);
                return operands[own[0].Index].AtCentre;
            case SummandKind.Product:
                return AddProduct(node, summand.Weight, own[0].Index, own[1].Index);
            case SummandKind.Blend:
                return AddBlend(node, summand.Weight, own[0].Index, own[1].Index, own[2].Index);
            default:
                throw new NotSupportedException($"No expansion is defined for a summand of the kind {summand.Kind}.");
        }
    }

    /// <summary>Δ(left·right) = right·Δleft + left·Δright + Δleft·Δright.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval AddProduct(int node, Interval weight, int leftIndex, int rightIndex)
    {
        ref var left = ref operands[leftIndex];
        ref var right = ref operands[rightIndex];
        AddPartial(node, leftIndex, weight * right.AtBase, weight * right.Change);
        AddPartial(node, rightIndex, weight * left.AtBase, weight * left.Change);
        AddCrossTerm(node, leftIndex, rightIndex, weight);
        return left.AtCentre * right.AtCentre;
    }

    /// <summary>Δ(from + gate·(to − from)) = (to − from)·Δgate + (1 − gate)·Δfrom + gate·Δto + Δgate·(Δto − Δfrom).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval AddBlend(int node, Interval weight, int gateIndex, int fromIndex, int toIndex)
    {
        ref var gate = ref operands[gateIndex];
        ref var from = ref operands[fromIndex];
        ref var to = ref operands[toIndex];
        AddPartial(node, gateIndex, weight * (to.AtBase - from.AtBase), weight * (to.Change - from.Change));
        AddPartial(node, fromIndex, weight * (1 - gate.AtBase), -weight * gate.Change);
        AddPartial(node, toIndex, weight * gate.AtBase, weight * gate.Change);
        AddCrossTerm(node, gateIndex, fromIndex, -weight);
        AddCrossTerm(node, gateIndex, toIndex, weight);
        return from.AtCentre + (gate.AtCentre * (to.AtCentre - from.AtCentre));
    }

    /// <summary>Adds partial · Δoperand to a node's change.</summary>
    /// <param name="node">The node.</param>
    /// <param name="operand">The operand.</param>
    /// <param name="partial">Holds the node's partial derivative by the operand, at the base point.</param>
    /// <param name="partialChange">Holds the change of that derivative.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddPartial(int node, int operand, Interval partial, Interval partialChange)
    {
        var sector = operands[operand].Sector;
        if (!keepsSecondOrder)
        {
            // Each factor's slope takes half of the cross term: Δ(a·b) = (b + Δb/2)·Δa + (a + Δa/2)·Δb.
            Slopes[operand] += (partial + (0.5 * partialChange)) * sector.Secants;
            return;
        }

        Slopes[operand] += partial * sector.FirstOrder;
        if (!sector.SecondOrder.IsZero)
        {
            AddMonomial(node, operand, operand, partial * sector.SecondOrder);
        }
    }

    /// <summary>
    /// Adds weight · Δa · Δb to a node's change. With s, q and c for an operand's first order, second order and secant slope,
    /// <code>Δa·Δb = s_a·s_b · e_a·e_b + (q_a·c_b·e_a²) · e_b + (q_b·s_a·e_b²) · e_a.</code>
    /// The first term is a monomial. The other two are of the third order, and go into the slopes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCrossTerm(int node, int a, int b, Interval weight)
    {
        if (!keepsSecondOrder)
        {
            // AddPartial has put the cross term into the slopes.
            return;
        }

        ref var first = ref operands[a];
        ref var second = ref operands[b];
        AddMonomial(node, a, b, weight * first.Sector.FirstOrder * second.Sector.FirstOrder);
        Slopes[b] += weight * first.Sector.SecondOrder * second.Sector.Secants * SectorBound.Squares(first.ArgumentRadius);
        Slopes[a] += weight * second.Sector.SecondOrder * first.Sector.FirstOrder * SectorBound.Squares(second.ArgumentRadius);
    }

    /// <summary>
    /// Adds coefficient · e_a · e_b to a node's change. The monomial takes the coefficient's centre, and each of the two slopes
    /// takes half of its uncertainty.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddMonomial(int node, int a, int b, Interval coefficient)
    {
        Monomials.Add(new(node, a, b, coefficient.Centre));
        double halfUncertainty = MultiplyUp(0.5, coefficient.Radius);
        Slopes[a] += PlusOrMinus(MultiplyUp(halfUncertainty, operands[b].ArgumentRadius));
        Slopes[b] += PlusOrMinus(MultiplyUp(halfUncertainty, operands[a].ArgumentRadius));
    }
}
