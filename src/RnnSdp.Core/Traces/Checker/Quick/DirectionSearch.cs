using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Bounds the longest vector of a symmetric convex set in a few dimensions, by branch and bound over directions. That length
/// is the largest h(u) / ‖u‖, where the support function h(u) is the largest scalar product of u with a vector of the set.
/// See Lemma 18 of docs/proof.md.
/// </summary>
internal static class DirectionSearch
{
    /// <summary>In more dimensions, the splits that are allowed no longer beat an enclosing ellipsoid.</summary>
    public const int MostDimensions = 5;

    /// <summary>The search ends when its bound is this close to a length that is attained.</summary>
    private const double Accuracy = 2e-3;

    /// <summary>Limits the search to a few milliseconds.</summary>
    private const int MostSplits = 2000;

    /// <summary>Each split adds at most one binary digit to a corner, so up to this depth every midpoint is exact.</summary>
    private const int MostDepth = 48;

    /// <summary>
    /// At least the length of the longest vector of the set. It keeps splitting the cone of directions whose bound is highest.
    /// </summary>
    /// <param name="dimensions">The number of coordinates.</param>
    /// <param name="support">
    /// At least h(u), up to a rounding error far below <see cref="Norms.RelativeSlack"/> times the result.
    /// </param>
    /// <param name="enough">The search ends once its bound is this low.</param>
    public static double Bound(int dimensions, Func<double[], double> support, double enough)
    {
        var highestFirst = new PriorityQueue<Cone, double>();
        double attained = 0;

        // The set is symmetric, so the orthants with a positive last coordinate cover all directions that matter.
        for (int signs = 0; signs < 1 << (dimensions - 1); signs++)
        {
            var corners = new Corner[dimensions];
            for (int axis = 0; axis < dimensions; axis++)
            {
                corners[axis] = CornerAt(Axis(dimensions, axis, signs));
            }

            Add(new(corners, Depth: 0));
        }

        for (int splits = 0; ; splits++)
        {
            var cone = highestFirst.Dequeue();
            double bound = cone.Bound();

            // A NaN is not worth splitting, and so ends the search.
            bool isWorthSplitting = bound > Math.Max(enough, attained * (1 + Accuracy));
            if (!isWorthSplitting || splits == MostSplits || cone.Depth == MostDepth)
            {
                return Norms.Up(bound);
            }

            var (first, second) = cone.LongestEdge();
            var middle = CornerAt([.. cone.Corners[first].Point.Zip(cone.Corners[second].Point, (a, b) => (a + b) / 2)]);
            Add(cone.With(first, middle));
            Add(cone.With(second, middle));
        }

        // The queue gives out the lowest priority first. A NaN must come out before any finite bound, or it could be missed.
        void Add(Cone cone)
        {
            double bound = cone.Bound();
            highestFirst.Enqueue(cone, double.IsNaN(bound) ? double.NegativeInfinity : -bound);
        }

        Corner CornerAt(double[] point)
        {
            var corner = new Corner(point, support(point));
            attained = Math.Max(attained, corner.Support / Vectors.Norm(point));
            return corner;
        }
    }

    /// <summary>A unit vector along an axis, which is negative if that bit of the signs is set.</summary>
    private static double[] Axis(int dimensions, int axis, int signs)
    {
        double[] point = new double[dimensions];
        point[axis] = ((signs >> axis) & 1) == 1 ? -1 : 1;
        return point;
    }

    private sealed record Corner(double[] Point, double Support);

    /// <summary>All sums of its corners with weights that are not negative. It lies within one orthant.</summary>
    private sealed record Cone(Corner[] Corners, int Depth)
    {
        /// <summary>
        /// For u = Σ αₖvₖ, convexity gives h(u) ≤ Σ αₖh(vₖ), and any m gives ‖u‖ ≥ Σ αₖ(m·vₖ) / ‖m‖. So h(u) / ‖u‖ is at most the
        /// largest h(vₖ)·‖m‖ / (m·vₖ). Here m is the sum of the corners. Within an orthant, no scalar product cancels.
        /// </summary>
        public double Bound()
        {
            double[] middle = new double[Corners.Length];
            foreach (var corner in Corners)
            {
                Vectors.AddScaled(middle, 1, corner.Point);
            }

            double largest = 0;
            foreach (var corner in Corners)
            {
                largest = Math.Max(largest, corner.Support / Vectors.Dot(middle, corner.Point));
            }

            return Norms.Up(largest * Vectors.Norm(middle));
        }

        public (int First, int Second) LongestEdge()
        {
            var longest = (0, 1);
            double longestSquared = 0;
            for (int first = 0; first < Corners.Length; first++)
            {
                for (int second = first + 1; second < Corners.Length; second++)
                {
                    double[] a = Corners[first].Point;
                    double[] b = Corners[second].Point;
                    double squared = Vectors.Dot(a, a) + Vectors.Dot(b, b) - (2 * Vectors.Dot(a, b));
                    if (squared > longestSquared)
                    {
                        longest = (first, second);
                        longestSquared = squared;
                    }
                }
            }

            return longest;
        }

        /// <summary>The half of the cone in which one corner is replaced by the middle of an edge.</summary>
        public Cone With(int replaced, Corner middle)
        {
            Corner[] corners = [.. Corners];
            corners[replaced] = middle;
            return new(corners, Depth + 1);
        }
    }
}
