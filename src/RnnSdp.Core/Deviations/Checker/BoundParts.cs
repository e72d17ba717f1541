using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Deviations.Checker;

/// <summary>The three parts of a bound on a deviation, as <see cref="DeviationWalk"/> defines them.</summary>
internal readonly record struct BoundParts(double FirstOrder, double Error, double Conversion)
{
    public double Bound => Norms.Up(FirstOrder + Error + Conversion);

    /// <summary>
    /// Sorts the bound by cause. The error holds the first order of the rounding, and the higher orders of both the rounding and
    /// the disturbance. Those higher orders are divided in proportion to the two first orders.
    /// </summary>
    /// <param name="nodes">The nodes that round.</param>
    /// <param name="effects">What an adjoint pass found. Without it, all of the error counts as rounding.</param>
    /// <param name="isDisturbed">Whether the radius is above 0. If not, the first order is only the slack of its norm.</param>
    public DeviationBudget AsBudget(ImmutableArray<RoundingRule> nodes, OutputEffects? effects, bool isDisturbed)
    {
        double firstOrder = isDisturbed ? FirstOrder : 0;
        if (effects is null || !double.IsFinite(effects.BoxError))
        {
            return new(firstOrder, Error, Conversion, Nodes: []);
        }

        double[] ofAllNodes = new double[effects.FirstOrder.Rows];
        foreach (double[] ofNode in effects.Roundings)
        {
            Vectors.AddScaled(ofAllNodes, 1, ofNode);
        }

        // Norms.Up keeps every norm above 0, so nothing here divides by zero.
        double roundingNorm = Norms.Euclidean(ofAllNodes);
        double firstOrderRounding = Error * Math.Min(1, roundingNorm / effects.BoxError);
        double higherOrders = Error - firstOrderRounding;
        double higherOrdersOfSensors = higherOrders * firstOrder / (firstOrder + firstOrderRounding);
        double rounding = Error - higherOrdersOfSensors;
        double sensors = firstOrder + higherOrdersOfSensors;

        // A node's share is the projection of its errors onto the direction of all nodes' errors, so the shares add up to 1.
        Vectors.Scale(ofAllNodes, 1 / roundingNorm);
        var costs = new List<NodeCost>();
        foreach (var (node, ofNode) in nodes.Zip(effects.Roundings))
        {
            double share = Vectors.Dot(ofNode, ofAllNodes) / roundingNorm;
            costs.Add(new(node.Node, share * rounding, node.QuantizerBits));
        }

        return new(sensors, rounding, Conversion, [.. costs.OrderByDescending(cost => cost.Cost)]);
    }
}
