using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The image of an ellipsoid under one stage. The signals before the stage change by L·u, for some u with ‖u‖ ≤ OuterRadius. The
/// argument of operand j then changes by gⱼ · (fⱼ·u), where gⱼ is its gain and fⱼ, with ‖fⱼ‖ ≤ 1, its direction. The signals
/// after the stage change by
/// <code>Linear · u + deviations + second order + slack.</code>
/// The last three are uncertain, and act only on the nodes:
/// <list type="bullet">
/// <item>Operand j's slope may be off the middle of its sector, which adds at most Deviations[j] · |fⱼ·u| to its node.</item>
/// <item>The vector q of the nodes' second-order terms has q qᵀ ⪯ ‖u‖² · SecondOrderShape.</item>
/// <item>Rounding adds at most Slack[node] · ‖u‖. The rounding of SecondOrderShape is added to its own diagonal instead.</item>
/// </list>
/// See Lemma 20 of docs/proof.md.
/// </summary>
internal sealed class StageImage
{
    /// <summary>An absolute error that covers the underflow of any sum here, which is below 10⁻³²³ for each term.</summary>
    public const double UnderflowAllowance = 1e-290;

    /// <summary>
    /// A deviation below this part of its slope is about as small as rounding. It goes into the slack, and needs no multiplier.
    /// </summary>
    private const double NegligibleDeviation = 1e-13;

    /// <summary>
    /// At least the relative rounding error of the longest sum here. A sum along a direction has a term for each signal, and one
    /// over a node has at most three for each operand: its slope and two monomials.
    /// </summary>
    private readonly double gamma;

    /// <summary>For each operand, the gain gⱼ. Its argument changes by at most gⱼ · ‖u‖.</summary>
    private readonly double[] argumentGains;

    /// <summary>For each operand, at least the distance between its computed direction and the exact one.</summary>
    private readonly double[] directionErrors;

    /// <param name="stage">The stage.</param>
    /// <param name="factor">
    /// The matrix L from <see cref="Ellipsoid.Factor"/>, with a row for each signal before the stage.
    /// </param>
    /// <param name="centre">The value of each signal in the floating-point run.</param>
    /// <param name="options">The drift, the radius, and whether second-order terms are kept.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StageImage(TightStage stage, Matrix factor, double[] centre, TightPassOptions options)
    {
        int operandCount = stage.Operands.Length;
        Stage = stage;
        Factor = factor;
        gamma = Gamma(factor.Rows + (3 * operandCount));
        argumentGains = new double[operandCount];
        directionErrors = new double[operandCount];
        Deviations = new double[operandCount];
        Directions = new(operandCount, factor.Columns);
        Slack = new double[stage.Nodes.Length];

        FindGainsAndDirections(centre.Length);
        var expansion = new StageExpansion(stage, centre, argumentGains, options);
        Values = expansion.Values;
        Obstacle = expansion.Obstacle;
        Linear = SplitSlopes(expansion.Slopes);
        if (expansion.Monomials.Count > 0)
        {
            SecondOrderShape = EncloseMonomials(CollectionsMarshal.AsSpan(expansion.Monomials), options.OuterRadius);
        }
    }

    public TightStage Stage { get; }

    /// <summary>A function whose slope has no bound. If there is one, the other properties mean nothing.</summary>
    public Activation? Obstacle { get; }

    /// <summary>The matrix L.</summary>
    public Matrix Factor { get; }

    /// <summary>The directions fⱼ: a row for each operand, with a length of at most 1.</summary>
    public Matrix Directions { get; }

    /// <summary>The stage's Jacobian at the middle slopes, times L. It has a row for each signal after the stage.</summary>
    public Matrix Linear { get; }

    /// <summary>For each operand, its gain times the half width of its slopes.</summary>
    public double[] Deviations { get; }

    /// <summary>The matrix of the ellipsoid of second-order terms, with a row for each node. Null if there are none.</summary>
    public Matrix? SecondOrderShape { get; }

    /// <summary>
    /// For each node, a bound on its rounding errors per unit of ‖u‖. This bound is itself summed in plain floating point, and
    /// <see cref="StageBound"/> covers that rounding.
    /// </summary>
    public double[] Slack { get; }

    /// <summary>Holds the exact value of each node at the centre.</summary>
    public Interval[] Values { get; }

    /// <summary>Multiplies each argument's weights with L, and splits the product into its length and its direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindGainsAndDirections(int signalCount)
    {
        Stage.Arguments.AddProduct(Factor, Directions);
        double[] signalGains = new double[signalCount];
        for (int place = 0; place < Factor.Rows; place++)
        {
            // SmallestScale covers what underflow may take from the norm. Below, it also keeps each gain, a divisor, above 0.
            signalGains[Stage.Before[place]] = Vectors.Norm(Factor.Row(place)) + SmallestScale;
        }

        for (int j = 0; j < argumentGains.Length; j++)
        {
            // The product errs by its rounding and by the radii of the weights.
            var form = Stage.Operands[j].LinearPart;
            double sumRounding = Gamma(form.Signals.Length);
            double error = SmallestScale;
            for (int k = 0; k < form.Signals.Length; k++)
            {
                error += ((sumRounding * Math.Abs(form.Centres[k])) + form.Radii[k]) * signalGains[form.Signals[k]];
            }

            // Doubling covers the rounding of the error itself, and γ that of the norm and of the scaling.
            argumentGains[j] = (Vectors.Norm(Directions.Row(j)) + (2 * error)) * (1 + (2 * gamma));
            directionErrors[j] = (2 * error / argumentGains[j]) + gamma;
            Vectors.Scale(Directions.Row(j), 1 / argumentGains[j]);
        }
    }

    /// <summary>Returns <see cref="Linear"/> for the middles of the slopes, and puts their radii into the deviations.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix SplitSlopes(Interval[] slopes)
    {
        var linear = new Matrix(Stage.After.Length, Factor.Columns);
        for (int i = 0; i < Stage.Carried.Length; i++)
        {
            Factor.Row(Stage.Carried[i]).CopyTo(linear.Row(i));
        }

        for (int j = 0; j < slopes.Length; j++)
        {
            int node = Stage.NodeOf[j];
            double middle = slopes[j].Centre * argumentGains[j];
            Vectors.AddScaled(linear.Row(Stage.Carried.Length + node), middle, Directions.Row(j));

            double deviation = MultiplyUp(slopes[j].Radius, argumentGains[j]);

            // The slope times the gain is at most |middle| + deviation. That multiplies the error of the direction, and the
            // relative rounding error of the node's row.
            double rounding = (Math.Abs(middle) + deviation) * (directionErrors[j] + gamma);
            if (deviation <= NegligibleDeviation * Math.Abs(middle))
            {
                Slack[node] += rounding + deviation;
            }
            else
            {
                Deviations[j] = deviation;
                Slack[node] += rounding;
            }
        }

        return linear;
    }

    /// <summary>
    /// Returns <see cref="SecondOrderShape"/>. A monomial (f·u)(g·u) is linear in the matrix u uᵀ, whose Frobenius norm is
    /// ‖u‖² ≤ radius · ‖u‖. So the nodes' sums of monomials lie in the ellipsoid of their Gram matrix. Unlike a multiplier for
    /// each slope, this keeps the signs, and uses that arguments with different directions cannot be largest at once.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix EncloseMonomials(Span<Monomial> monomials, double radius)
    {
        // Each coefficient is multiplied by its two arguments' gains and by the radius. Its monomial is then a product of two
        // terms fⱼ·u, whose directions fⱼ have a length of at most 1.
        int nodeCount = Slack.Length;
        double[] coefficientSums = new double[nodeCount];
        foreach (ref var monomial in monomials)
        {
            var (node, a, b, coefficient) = monomial;
            var scaled = (Interval)coefficient * argumentGains[a] * ((Interval)argumentGains[b] * radius);
            monomial = monomial with { Coefficient = scaled.Centre };
            coefficientSums[node] += scaled.Magnitude;

            // The slack takes the rounding of the coefficient, and the effect of the error in each of the two directions.
            Slack[node] += scaled.Radius + (scaled.Magnitude * (directionErrors[a] + directionErrors[b]));
        }

        var shape = GramOfMonomials(monomials);

        // A node has at most two monomials for each operand. So an entry sums at most `terms` products, each of two rounded
        // cosines, and their sizes add up to at most the product of the two nodes' coefficient sums. A symmetric error with such
        // entries is below the number of nodes times its diagonal.
        double terms = Math.Pow(Stage.MostOperands * 2.0, 2);

        // Each of a product's two cosines errs by γ, and the sum by one unit roundoff for each term. Doubling leaves room for the
        // few other roundings, such as those of the products and of this bound.
        double relativeError = 2 * ((2 * gamma) + (terms * UnitRoundoff));
        for (int node = 0; node < nodeCount; node++)
        {
            double rounding = nodeCount * relativeError * coefficientSums[node] * coefficientSums[node];
            shape[node, node] = AddUp(shape[node, node], rounding + UnderflowAllowance);
        }

        return shape;
    }

    /// <summary>
    /// The inner products of the nodes' quadratic forms, in plain floating point. For any four directions f, g, h and k, the
    /// inner product of (f·u)(g·u) with (h·u)(k·u), as symmetric matrices, is ((f·h)(g·k) + (f·k)(g·h)) / 2.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix GramOfMonomials(ReadOnlySpan<Monomial> monomials)
    {
        var cosines = Directions.Transposed().Gram();
        var gram = new Matrix(Slack.Length, Slack.Length);

        // The monomials are sorted by node, so those from a node's first one on give the upper triangle.
        int firstOfNode = 0;
        for (int i = 0; i < monomials.Length; i++)
        {
            var (node, f, g, coefficient) = monomials[i];
            if (monomials[firstOfNode].Node != node)
            {
                firstOfNode = i;
            }

            var withF = cosines.Row(f);
            var withG = cosines.Row(g);
            var row = gram.Row(node);
            foreach (var (otherNode, h, k, otherCoefficient) in monomials[firstOfNode..])
            {
                row[otherNode] += 0.5 * coefficient * otherCoefficient * ((withF[h] * withG[k]) + (withF[k] * withG[h]));
            }
        }

        gram.CopyUpperToLower();
        return gram;
    }
}
