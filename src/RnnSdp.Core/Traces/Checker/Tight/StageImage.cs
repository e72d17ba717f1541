using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// What a stage makes of the signals L u, for any ‖u‖ up to the reach. The signals after it are
/// <code>Linear · u + (deviations) + (second order) + (slack),</code>
/// where an operand adds at most Deviation · |direction · u| to its node, the second-order part q has q qᵀ ⪯ ‖u‖² Curvature,
/// and each node's slack is at most Slack · ‖u‖. All rounding is in the slack, or on the diagonal of the curvature.
/// </summary>
internal sealed class StageImage
{
    /// <summary>A slope that is known this closely needs no multiplier.</summary>
    private const double Negligible = 1e-13;

    private readonly double gamma;

    /// <summary>Each argument is size · (direction · u + an error of at most doubt · ‖u‖), and at most size · ‖u‖.</summary>
    private readonly double[] sizes, doubts;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StageImage(TightStage stage, Matrix factor, double[] centre, TightPassOptions tube)
    {
        int operands = stage.Operands.Length;
        (Stage, Factor, gamma) = (stage, factor, Gamma(factor.Rows + (3 * operands)));
        (sizes, doubts, Deviations) = (new double[operands], new double[operands], new double[operands]);
        (Directions, Slack) = (new(operands, factor.Columns), new double[stage.Nodes.Length]);
        FindDirections(centre.Length);
        var expansion = new StageExpansion(stage, centre, sizes, tube);
        (Values, Obstacle) = (expansion.Values, expansion.Obstacle);
        Linear = Linearise(expansion.Slopes);
        Curvature = expansion.Monomials.Count > 0 ? Bend(CollectionsMarshal.AsSpan(expansion.Monomials), tube.Reach) : null;
    }

    public TightStage Stage { get; }

    /// <summary>If there is one, the rest means nothing.</summary>
    public Activation? Obstacle { get; }

    public Matrix Factor { get; }

    /// <summary>A row of at most unit length for each operand.</summary>
    public Matrix Directions { get; }

    public Matrix TransposedDirections => field ??= Directions.Transposed();

    /// <summary>A row for each signal after the stage.</summary>
    public Matrix Linear { get; }

    /// <summary>One for each operand.</summary>
    public double[] Deviations { get; }

    /// <summary>A row for each node; null if it is zero.</summary>
    public Matrix? Curvature { get; }

    /// <summary>One for each node. It is a sum of terms that are not negative, and its own rounding is not in it.</summary>
    public double[] Slack { get; }

    /// <summary>Holds the exact value of each node at the centre.</summary>
    public Interval[] Values { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindDirections(int signalCount)
    {
        Stage.Arguments.AddProduct(Factor, Directions);
        var lengths = new double[signalCount];
        for (int place = 0; place < Factor.Rows; place++)
        {
            lengths[Stage.Before[place]] = Vectors.Norm(Factor.Row(place)) + Rounding.SmallestScale;
        }

        for (int j = 0; j < sizes.Length; j++)
        {
            var row = Stage.Operands[j].Row;
            double error = Rounding.SmallestScale, rounding = Gamma(row.Signals.Length);
            for (int k = 0; k < row.Signals.Length; k++)
            {
                error += ((rounding * Math.Abs(row.Centres[k])) + row.Radii[k]) * lengths[row.Signals[k]];
            }

            sizes[j] = (Vectors.Norm(Directions.Row(j)) + (2 * error)) * (1 + (2 * gamma));
            doubts[j] = (2 * error / sizes[j]) + gamma;
            Vectors.Scale(Directions.Row(j), 1 / sizes[j]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix Linearise(Interval[] slopes)
    {
        var linear = new Matrix(Stage.After.Length, Factor.Columns);
        for (int i = 0; i < Stage.Carried.Length; i++)
        {
            Factor.Row(Stage.Carried[i]).CopyTo(linear.Row(i));
        }

        for (int j = 0; j < slopes.Length; j++)
        {
            int node = Stage.NodeOf[j];
            double middle = slopes[j].Centre * sizes[j], deviation = MultiplyUp(slopes[j].Radius, sizes[j]);
            bool isSlack = deviation <= Negligible * Math.Abs(middle);
            Vectors.AddScaled(linear.Row(Stage.Carried.Length + node), middle, Directions.Row(j));
            Deviations[j] = isSlack ? 0 : deviation;
            Slack[node] += ((Math.Abs(middle) + deviation) * (doubts[j] + gamma)) + (isSlack ? deviation : 0);
        }

        return linear;
    }

    /// <summary>
    /// (f·u)(g·u) is linear in the matrix u uᵀ, whose Frobenius norm is ‖u‖² ≤ reach · ‖u‖. So the monomials lie in the ellipsoid
    /// of their Gram matrix, in which (f·u)(g·u) meets (h·u)(k·u) in ((f·h)(g·k) + (f·k)(g·h)) / 2. Unlike a multiplier for each
    /// slope, this keeps the signs, and knows that unlike arguments do not peak together.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix Bend(Span<Monomial> monomials, double reach)
    {
        int nodes = Slack.Length;
        var totals = new double[nodes];
        foreach (ref var monomial in monomials)
        {
            var (node, a, b, coefficient) = monomial;
            var scaled = (Interval)coefficient * sizes[a] * ((Interval)sizes[b] * reach);
            monomial = monomial with { Coefficient = scaled.Centre };
            totals[node] += scaled.Magnitude;
            Slack[node] += scaled.Radius + (scaled.Magnitude * (doubts[a] + doubts[b]));
        }

        Matrix angles = TransposedDirections.Gram(), curvature = new(nodes, nodes);
        for (int i = 0, first = 0; i < monomials.Length; i++)
        {
            var (node, a, b, coefficient) = monomials[i];
            first = monomials[first].Node == node ? first : i;
            Span<double> f = angles.Row(a), g = angles.Row(b), row = curvature.Row(node);
            foreach (var (other, h, k, itsCoefficient) in monomials[first..])
            {
                row[other] += 0.5 * coefficient * itsCoefficient * ((f[h] * g[k]) + (f[k] * g[h]));
            }
        }

        // An entry sums at most `terms` products, whose sizes add up to the product of the two nodes' totals.
        curvature.Mirror();
        double terms = Math.Pow(Stage.MostOperands * 2.0, 2), rounding = 2 * ((2 * gamma) + (terms * Rounding.UnitRoundoff));
        for (int node = 0; node < nodes; node++)
        {
            curvature[node, node] = AddUp(curvature[node, node], (nodes * rounding * totals[node] * totals[node]) + 1e-290);
        }

        return curvature;
    }
}
