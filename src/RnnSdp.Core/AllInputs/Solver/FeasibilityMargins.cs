using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The optimal multipliers lie on the edge of feasibility, where no check can pass. So the ascent solves a slightly harder
/// problem, whose multipliers are strictly feasible: every slope's radius is inflated, and the length of every argument and
/// adjoint has a floor (see <see cref="TermDirections"/>). This class shares out the slack among these margins.
/// </summary>
/// <remarks>
/// A term with radius r, argument e and adjoint λ contributes r · |e| · |λ| to the gain. That gives the cost of each margin to
/// first order. Arrays over all terms of all steps have the index step · termCount + term.
/// </remarks>
internal sealed class FeasibilityMargins
{
    private readonly double[][] radii;
    private readonly int termCount;

    /// <summary>The part of the largest inflation that a path of this length can bear.</summary>
    private readonly double inflationScale;

    /// <summary>For each term, the ℓ1 norm of its argument's row.</summary>
    private readonly double[] rowNorms;

    /// <summary>The floor of every argument, as a part of the ℓ1 norm of its row.</summary>
    private double floorLevel = SolverTuning.FirstFloorLevel;

    public FeasibilityMargins(IncrementalSystem system, SlopePath path)
    {
        radii = path.Radii;
        termCount = system.MultiplierCount;
        inflationScale = path.IsPeak ? Math.Min(1, SolverTuning.LongestFullyInflated / path.Length) : 1;
        rowNorms = [.. system.Terms.Take(termCount).Select(term => Vectors.OneNorm(term.Row.Centres))];
        Inflation = new double[path.Length];
        AdjointFloors = new double[path.Length * termCount];
        Array.Fill(AdjointFloors, SolverTuning.SmallestFloor);
    }

    /// <summary>For each step, the relative amount that is added to its radii.</summary>
    public double[] Inflation { get; }

    /// <summary>
    /// The floor of the adjoint, for each term of each step. Without it, a term that hardly matters gets a multiplier lost in
    /// rounding.
    /// </summary>
    public double[] AdjointFloors { get; }

    /// <summary>
    /// The floor of a term's argument. It keeps arguments from vanishing in the distant past while their adjoints fade, so the
    /// multipliers and the storage function fade there too. That lets an LMI serve shorter horizons, and yield an invariant.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ArgumentFloor(int term) => (floorLevel * rowNorms[term]) + SolverTuning.SmallestFloor;

    /// <summary>Sets the margins so that, to first order, they raise the gain by their shares of the slack.</summary>
    /// <param name="slack">The relative loss that is allowed.</param>
    /// <param name="mayInflateMore">
    /// Whether an inflation may grow. If it always could, the worst case would move to the most inflated step in every round.
    /// </param>
    /// <param name="gain">The gain that the slack is relative to.</param>
    /// <param name="arguments">The length of each term's argument in each step.</param>
    /// <param name="adjoints">The length of each term's adjoint in each step.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Tune(double slack, bool mayInflateMore, double gain, double[] arguments, double[] adjoints)
    {
        var contributions = new double[radii.Length];
        for (int correction = 0; correction < SolverTuning.FloorCorrections; correction++)
        {
            double floorCost = SumContributions(arguments, adjoints, contributions);
            CorrectFloorLevel(floorCost, allowedCost: SolverTuning.ArgumentShare * slack * gain);
        }

        // A step's inflation is inverse to the root of its contribution, so steps that matter little get more room.
        SumContributions(arguments, adjoints, contributions);
        double[] roots = Array.ConvertAll(contributions, part => Math.Sqrt((part / gain) + SolverTuning.SmallestStepPart));
        double sumOfRoots = Vectors.OneNorm(roots);
        double sumOfParts = roots.Sum(root => root * root);
        double largestInflation = inflationScale * Math.Max(SolverTuning.LargestInflation, slack);
        for (int step = 0; step < radii.Length; step++)
        {
            // A step costs its inflation times its contribution, which is gain · root². Without the cap, these costs add up to
            // RadiusShare · slack · gain.
            double cap = mayInflateMore ? largestInflation : Inflation[step];
            Inflation[step] = Math.Min(cap, SolverTuning.RadiusShare * slack / (sumOfRoots * roots[step]));

            // The adjoints' floors may cost each step in proportion to its contribution, and each of its terms the same.
            double stepShare = roots[step] * roots[step] / sumOfParts;
            double costPerTerm = SolverTuning.AdjointShare * slack * gain * stepShare / termCount;
            for (int term = 0; term < termCount; term++)
            {
                int index = (step * termCount) + term;

                // A floor f on the adjoint adds at most r · |e| · f to the gain. A radius of 0 makes this quotient infinite, but
                // such a term has an exact slope, and its floor is never used.
                double floor = costPerTerm / (radii[step][term] * (arguments[index] + ArgumentFloor(term)));
                AdjointFloors[index] = Math.Clamp(floor, SolverTuning.SmallestFloor, SolverTuning.LargestFloor);
            }
        }
    }

    /// <summary>
    /// Moves the level of the arguments' floors toward the one that adds the allowed cost to the gain. A small floor's cost grows
    /// with its square, hence the root.
    /// </summary>
    private void CorrectFloorLevel(double cost, double allowedCost)
    {
        if (cost > 0)
        {
            double factor = Math.Min(SolverTuning.LargestFloorCorrection, Math.Sqrt(allowedCost / cost));
            floorLevel = Math.Min(SolverTuning.LargestFloorLevel, floorLevel * factor);
        }
    }

    /// <summary>Sums the terms' contributions to the gain by step, and returns what the arguments' floors add in all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double SumContributions(double[] arguments, double[] adjoints, double[] contributions)
    {
        double floorCost = 0;
        Array.Clear(contributions);
        for (int step = 0; step < radii.Length; step++)
        {
            for (int term = 0; term < termCount; term++)
            {
                int index = (step * termCount) + term;
                if (adjoints[index] > 0)
                {
                    double floor = ArgumentFloor(term);
                    double length = Math.Sqrt((arguments[index] * arguments[index]) + (floor * floor));

                    // This is length − argument, in a form without cancellation.
                    double addedLength = floor * floor / (length + arguments[index]);
                    double gainPerLength = radii[step][term] * adjoints[index];
                    contributions[step] += gainPerLength * length;
                    floorCost += gainPerLength * addedLength;
                }
            }
        }

        return floorCost;
    }
}
