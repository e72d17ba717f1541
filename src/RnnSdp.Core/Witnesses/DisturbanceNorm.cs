using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// The norm in which a problem measures a disturbance. A disturbance has the layout of a point of an
/// <see cref="UnrolledNetwork"/>, and each entry is divided by its signal's scale. Under Energy the norm is Euclidean. Under Peak
/// it is the largest of the state's Euclidean norm and the absolute values of the inputs. A signal's scale is the change that
/// counts as 1: it is <see cref="Problem.InputScale"/> for an input, and 1 for a state.
/// </summary>
internal sealed class DisturbanceNorm(Network network, Disturbance kind)
{
    public bool IsPeak => kind == Disturbance.Peak;

    /// <summary>The norm of each lane's disturbance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vector8 Of(Vector8[] disturbance)
    {
        int euclideanCount = EuclideanCount(disturbance);
        var norm = Vector512.Sqrt(SumOfSquares(disturbance.AsSpan(0, euclideanCount), Vector8.Zero));
        for (int i = euclideanCount; i < disturbance.Length; i++)
        {
            norm = Vector512.Max(norm, Vector512.Abs(disturbance[i]));
        }

        return norm;
    }

    /// <summary>The norm of a single disturbance.</summary>
    public double Of(double[] disturbance)
    {
        int euclideanCount = IsPeak ? network.StateSize : disturbance.Length;
        double euclideanNorm = Math.Sqrt(disturbance.Take(euclideanCount).Sum(entry => entry * entry));
        return disturbance.Skip(euclideanCount).Select(Math.Abs).Aggregate(euclideanNorm, Math.Max);
    }

    /// <summary>
    /// Takes a step of the power method: finds the disturbance of norm 1 whose inner product with a gradient is largest. That is
    /// the normalised gradient in the Euclidean entries, and the gradient's sign in the others.
    /// </summary>
    /// <param name="gradient">The gradient of the response by the disturbance.</param>
    /// <param name="direction">
    /// Receives the disturbance, and may be the same array. A lane whose gradient is zero or not finite keeps its direction.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AlignWith(Vector8[] gradient, Vector8[] direction)
    {
        int euclideanCount = EuclideanCount(gradient);
        var euclideanSquares = SumOfSquares(gradient.AsSpan(0, euclideanCount), Vector8.Zero);
        var allSquares = SumOfSquares(gradient.AsSpan(euclideanCount), euclideanSquares);
        var euclideanNorm = Vector512.Sqrt(euclideanSquares);
        var hasGradient = Vector512.IsNormal(allSquares);
        for (int i = 0; i < gradient.Length; i++)
        {
            var divisor = i < euclideanCount ? euclideanNorm : Vector512.Abs(gradient[i]);
            var entry = Vector512.ConditionalSelect(Vector512.IsZero(divisor), Vector8.Zero, gradient[i] / divisor);
            direction[i] = Vector512.ConditionalSelect(hasGradient, entry, direction[i]);
        }
    }

    /// <summary>
    /// Adds up the contributions of a disturbance's entries for the state and for each input, as parts of their total. All
    /// shares are zero if the total is zero or not finite.
    /// </summary>
    public (double State, double[] Inputs) Shares(double[] contributions)
    {
        double stateShare = 0;
        var inputShares = new double[network.InputSize];
        double total = contributions.Sum();
        if (!double.IsNormal(total))
        {
            return (stateShare, inputShares);
        }

        for (int i = 0; i < network.StateSize; i++)
        {
            stateShare += contributions[i] / total;
        }

        for (int i = network.StateSize; i < contributions.Length; i++)
        {
            inputShares[(i - network.StateSize) % network.InputSize] += contributions[i] / total;
        }

        return (stateShare, inputShares);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector8 SumOfSquares(ReadOnlySpan<Vector8> entries, Vector8 sum)
    {
        foreach (ref readonly var entry in entries)
        {
            sum += entry * entry;
        }

        return sum;
    }

    /// <summary>The number of leading entries that are measured together, by their Euclidean norm.</summary>
    private int EuclideanCount(Vector8[] disturbance) => IsPeak ? network.StateSize : disturbance.Length;
}
