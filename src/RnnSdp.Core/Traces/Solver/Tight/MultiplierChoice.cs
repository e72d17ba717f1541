using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>
/// Picks each multiplier when the checker asks for it, without solving an SDP. The cost of an ellipsoid X is trace(Sᵀ X S), where
/// S is the <see cref="AdjointSketch"/> of its signals. To first order, a multiplier t adds t·a² + b²/t to that cost: a measures
/// how it widens the linear part, and b the uncertain part that it covers. That is least for t = b/a.
/// </summary>
/// <remarks>
/// <see cref="StageImage"/> defines the linear part, the vector u, and the operands' directions and deviations.
/// <see cref="StageBound"/> defines the matrix N, and shows how the multipliers give the next ellipsoid.
/// </remarks>
/// <param name="problem">The problem, for its input scales.</param>
/// <param name="plan">The solver's plan of that problem.</param>
/// <param name="sketches">The sketches along the run.</param>
/// <param name="record">Receives the code of each multiplier, if a certificate is wanted.</param>
internal sealed class MultiplierChoice(TraceProblem problem, StepPlan plan, AdjointSketches sketches, List<ushort>? record)
    : IMultipliers
{
    /// <summary>Stands in for 0, which the checker refuses. It is still a normal float32.</summary>
    private const double LeastMultiplier = 1e-30;

    /// <summary>
    /// Is added to each share under Peak, so that a part that seems not to matter grows by at most the inverse.
    /// </summary>
    private const double LeastInputShare = 1e-8;

    /// <summary>Keeps a divisor above 0. Its square is still a normal double.</summary>
    private const double Tiny = 1e-150;

    /// <summary>
    /// This part of the whole linear part's cost is added to each a, since a sketch may underrate a direction. It is empirical.
    /// </summary>
    private const double CostFloor = 0.01;

    /// <summary>
    /// A multiplier is at least this times its deviation's squared share of the node. Then one deviation cannot grow its node's
    /// entry of X more than about a hundredfold, even where the sketch says that the node does not matter. It is empirical.
    /// </summary>
    private const double GrowthGuard = 0.01;

    /// <summary>
    /// Below this trace, the largest eigenvalue of N changes the multipliers by at most 1%, and is only guessed.
    /// </summary>
    private const double SmallTrace = 0.02;

    // The power iteration for that eigenvalue only scales the multipliers, so a rough result will do.
    private const int MostPowerIterations = 30;
    private const double PowerTolerance = 0.005;

    /// <summary>
    /// Under Peak, shares the disturbance out among the live signals and the inputs that enter. A part that costs c² by itself
    /// costs c²/w with the share w, and the sum of these is least for shares in proportion to c.
    /// </summary>
    public double[] ForInputs(int step, int stageIndex, int inputCount, Ellipsoid live)
    {
        var stage = plan.Stages[stageIndex];
        var sketch = sketches.At(step, stage).Before;
        double[] weights = new double[inputCount + 1];
        weights[0] = Math.Sqrt(CostOf(live.X, sketch, firstRow: 0));
        for (int i = 0; i < inputCount; i++)
        {
            double scale = problem.InputScale[stage.NewInputs[i] - problem.Network.StateSize];
            weights[i + 1] = Vectors.Norm(sketch.Row(live.X.Rows + i)) * scale;
        }

        // If the sketch shows no cost at all, the shares are equal. The checker divides each weight by their sum.
        double total = weights.Sum();
        for (int i = 0; i < weights.Length; i++)
        {
            weights[i] = total > 0 ? (weights[i] / total) + LeastInputShare : 1;
        }

        return RoundAndRecord(weights);
    }

    /// <summary>
    /// Gives a multiplier for each operand, and then one for the second-order part. Each starts as b/a, where a is called the
    /// widening and b is what is covered. All are then scaled down together, so that N ≺ I.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] ForSlopes(int step, int stageIndex, StageImageCopy image)
    {
        double[] deviations = image.Deviations;
        double[] multipliers = new double[deviations.Length + 1];

        // Without an uncertain part there is nothing to cover. The checker still expects its multipliers, and gets the least.
        bool isLinear = image.SecondOrderShape is null && !deviations.AsSpan().ContainsAnyExcept(0);
        if (isLinear)
        {
            return RoundAndRecord(multipliers);
        }

        // The sketch goes back through the linear part to u, and is then projected on each operand's direction.
        var stage = plan.Stages[stageIndex];
        var sketch = sketches.At(step, stage).After;
        var sketchOfBall = new Matrix(image.Linear.Columns, sketch.Columns);
        var sketchOfDirections = new Matrix(deviations.Length, sketch.Columns);
        Panels.OfTranspose(image.Linear).AddProduct(sketch, sketchOfBall);
        Panels.OfTranspose(image.TransposedDirections).AddProduct(sketchOfBall, sketchOfDirections);
        double wholeWidening = Vectors.Norm(sketchOfBall.Values) + Tiny;
        for (int j = 0; j < deviations.Length; j++)
        {
            if (deviations[j] == 0)
            {
                continue;
            }

            int place = stage.Carried.Length + stage.NodeOf[j];
            double covered = deviations[j] * Vectors.Norm(sketch.Row(place));
            double widening = Vectors.Norm(sketchOfDirections.Row(j)) + (CostFloor * wholeWidening);
            double shareOfNode = deviations[j] / (Vectors.Norm(image.Linear.Row(place)) + deviations[j] + Tiny);
            double least = GrowthGuard * shareOfNode * shareOfNode;

            // The cap limits how far one operand can push down all the others in the common scaling below.
            multipliers[j] = Math.Min(Math.Max(covered / widening, least), 1);
        }

        if (image.SecondOrderShape is { } secondOrder)
        {
            double covered = Math.Sqrt(CostOf(secondOrder, sketch, firstRow: stage.Carried.Length));
            multipliers[^1] = Math.Min(covered / wholeWidening, 1);
        }

        // The checker needs N ≺ I, in the notation of StageBound. Dividing N by 1 + ‖N‖ gives that, and is the exact optimum
        // where there is just one multiplier. The checker adds its own multiplier for the slack, which is far smaller than the
        // room that this leaves.
        Vectors.Scale(multipliers, 1 / (1 + multipliers[^1] + LargestEigenvalue(image, multipliers)));
        return RoundAndRecord(multipliers);
    }

    /// <summary>trace(Sᵀ X S), where S has as many rows of the sketch as X has, from a first row on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double CostOf(Matrix x, Matrix sketch, int firstRow)
    {
        var rows = new Matrix(x.Rows, sketch.Columns);
        sketch.Values.AsSpan(firstRow * sketch.Stride, x.Rows * sketch.Stride).CopyTo(rows.Values);
        var product = new Matrix(x.Rows, sketch.Columns);
        Panels.OfTranspose(x).AddProduct(rows, product);

        // Rounding can make a trace near 0 negative, and the callers take its root.
        return Math.Abs(Vectors.Dot(rows.Values, product.Values));
    }

    /// <summary>About the largest eigenvalue of Σ tⱼ · fⱼ fⱼᵀ, for the operands' multipliers tⱼ and directions fⱼ.</summary>
    private static double LargestEigenvalue(StageImageCopy image, double[] multipliers)
    {
        double trace = Vectors.OneNorm(multipliers.AsSpan(..^1));

        // No direction is longer than 1, so the eigenvalue lies between 0 and this sum. The guess is the middle of that range.
        if (trace < SmallTrace)
        {
            return trace / 2;
        }

        var directions = image.Directions;
        return EigenvalueEstimates.Largest(directions.Columns, MostPowerIterations, PowerTolerance, Multiply);

        void Multiply(double[] vector, double[] result)
        {
            Array.Clear(result);
            for (int j = 0; j < directions.Rows; j++)
            {
                var direction = directions.Row(j);
                Vectors.AddScaled(result, multipliers[j] * Vectors.Dot(direction, vector), direction);
            }
        }
    }

    /// <summary>Rounds the multipliers as a certificate stores them, so that checking it repeats this very proof.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] RoundAndRecord(double[] multipliers)
    {
        for (int i = 0; i < multipliers.Length; i++)
        {
            // Unlike Math.Max, this comparison also replaces a NaN.
            double positive = multipliers[i] > LeastMultiplier ? multipliers[i] : LeastMultiplier;
            ushort code = TightProof.Encode(positive);
            multipliers[i] = TightProof.Decode(code);
            record?.Add(code);
        }

        return multipliers;
    }
}
