using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The optimal multipliers lie on the edge of feasibility, where no check can pass. So the ascent solves a slightly harder
/// problem, whose multipliers hold with room to spare: every radius is inflated, and every signal has a floor. This class
/// shares out the allowed loss among them.
/// </summary>
internal sealed class FeasibilityMargins
{
    /// <summary>The part of the slack that goes to ρ. A half is left for the dual's own error.</summary>
    public const double RhoShare = 0.15;

    private const double RadiusShare = 0.3, ArgumentShare = 0.05, AdjointShare = 0.03;
    private const double LargestInflation = 0.03, LargestLevel = 0.03;
    private const double SmallestFloor = 1e-70, LargestFloor = 1e150;

    /// <summary>Under Peak, a longer chain forgets so slowly that the largest inflation would make it grow.</summary>
    private const double LongestFullyInflated = 512;

    private readonly double[][] radii;
    private readonly double inflationShare;
    private readonly double[] rowSizes;
    private double floorLevel = 1e-12;

    public FeasibilityMargins(IncrementalSystem wiring, SlopePath path)
    {
        radii = path.Radii;
        inflationShare = path.IsPeak ? Math.Min(1, LongestFullyInflated / path.Length) : 1;
        rowSizes = [.. wiring.Terms.Take(wiring.MultiplierCount).Select(term => Vectors.Size(term.Row.Centres))];
        Inflation = new double[path.Length];
        AdjointFloors = new double[path.Length * wiring.MultiplierCount];
        Array.Fill(AdjointFloors, SmallestFloor);
    }

    /// <summary>For each step, the relative amount that is added to its radii.</summary>
    public double[] Inflation { get; }

    /// <summary>For each term of each step. They keep a term that hardly matters from a multiplier lost in rounding.</summary>
    public double[] AdjointFloors { get; }

    /// <summary>
    /// The floor of a term's argument. It keeps arguments alive in the distant past while their adjoints fade, so the
    /// multipliers and the storage fade there too. That lets a chain serve shorter horizons, and close into a loop.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ArgumentFloor(int term) => (floorLevel * rowSizes[term]) + SmallestFloor;

    /// <summary>
    /// Sets the margins so that, to first order, they raise the gain by their shares of the relative slack. Unless
    /// <paramref name="afresh"/>, an inflation only shrinks, or the worst case would chase it from step to step.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Tune(double slack, bool afresh, double gain, double[] arguments, double[] adjoints)
    {
        var weights = new double[radii.Length];
        for (int round = 0; round < 3; round++)
        {
            double cost = Weigh(arguments, adjoints, weights);
            double factor = cost > 0 ? Math.Min(1e4, Math.Sqrt(ArgumentShare * slack * gain / cost)) : 1;
            floorLevel = Math.Min(LargestLevel, floorLevel * factor);
        }

        // Steps that matter little get more room.
        Weigh(arguments, adjoints, weights);
        double[] roots = Array.ConvertAll(weights, weight => Math.Sqrt((weight / gain) + 1e-24));
        double sum = Vectors.Size(roots), total = roots.Sum(root => root * root);
        for (int step = 0, at = 0; step < radii.Length; step++)
        {
            double cap = afresh ? inflationShare * Math.Max(LargestInflation, slack) : Inflation[step];
            Inflation[step] = Math.Min(cap, RadiusShare * slack / (sum * roots[step]));
            double share = AdjointShare * slack * gain * (roots[step] * roots[step] / total) / rowSizes.Length;
            for (int term = 0; term < rowSizes.Length; term++, at++)
            {
                double floor = share / (radii[step][term] * (arguments[at] + ArgumentFloor(term)));
                AdjointFloors[at] = Math.Clamp(floor, SmallestFloor, LargestFloor);
            }
        }
    }

    /// <summary>
    /// A term adds radius · |argument| · |adjoint| to the gain. Sums that by step, and returns the floors' part.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Weigh(double[] arguments, double[] adjoints, double[] weights)
    {
        double floors = 0;
        Array.Clear(weights);
        for (int step = 0, at = 0; step < radii.Length; step++)
        {
            for (int term = 0; term < rowSizes.Length; term++, at++)
            {
                if (adjoints[at] > 0)
                {
                    double floor = ArgumentFloor(term), length = Math.Sqrt((arguments[at] * arguments[at]) + (floor * floor));
                    weights[step] += radii[step][term] * adjoints[at] * length;
                    floors += radii[step][term] * adjoints[at] * (floor * floor / (length + arguments[at]));
                }
            }
        }

        return floors;
    }
}
