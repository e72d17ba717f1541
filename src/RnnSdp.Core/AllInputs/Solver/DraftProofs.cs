using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Recovers the primal variables, which are the multipliers, from a dual point by complementary slackness. The result is a
/// draft: a proof that is yet to be checked, and that holds only if the dual point is near enough to the optimum.
/// </summary>
internal static class DraftProofs
{
    /// <summary>
    /// The draft for the ascent's present dual point. It aims at a bound above the target gain by at most the slack, which is
    /// relative. See <see cref="LmiProof"/> for the layout of its rows, and for ρ.
    /// </summary>
    public static LmiProof Of(UnrolledLmi lmi, HorizonRange horizons, DualAscent ascent, double target, double slack)
    {
        double gain = Math.Max(ascent.Gain, target);
        double bound = gain * (1 + (SolverTuning.RhoShare * slack));
        double[][] rows = TermMultipliers(lmi, ascent);
        double square = bound * bound;
        if (lmi.IsPeak)
        {
            // Under Peak, the bound's square is the sum of the weights of all inputs and of the initial state. The room is what
            // the inputs' weights get on top of their optimal values.
            double room = square - (gain * gain);
            double inputWeights = FillInputWeights(lmi.System, rows, ascent, gain, room);

            // Under Peak, TargetLength covers only the initial state's rows, so it is the length of that state's adjoint.
            double initialStateWeight = gain * ascent.Disturbance.TargetLength;
            square = Math.Max(square, inputWeights + initialStateWeight) + (SolverTuning.InitialStateRoom * room);
        }

        return new LmiProof(horizons.First, horizons.Last, square, rows, null);
    }

    /// <summary>The draft with no weight on any input. It holds where no disturbance affects the output.</summary>
    public static LmiProof WithoutInputWeights(UnrolledLmi lmi, LmiProof draft)
    {
        var rows = new double[draft.Steps.Count][];
        for (int step = 0; step < rows.Length; step++)
        {
            rows[step] = new double[lmi.RowLength];
            Array.Copy(draft.Steps[step], rows[step], lmi.System.MultiplierCount);
        }

        return draft with { Rho = 0, Steps = rows };
    }

    public static double[] Scaled(double[] row, double factor) => Array.ConvertAll(row, value => value * factor);

    public static double[][] Scaled(IEnumerable<double[]> rows, double factor) => [.. rows.Select(row => Scaled(row, factor))];

    /// <summary>
    /// Bisects for the least power of two that holds, and returns twice that, so as to stay off the edge of feasibility. Null if
    /// none holds. The test must hold for every factor above one that passes it. Scaling by a power of two rounds nothing.
    /// </summary>
    public static double? LeastFactor(Func<double, bool> holds)
    {
        int failing = -SolverTuning.LargestScaleExponent;
        int holding = SolverTuning.LargestScaleExponent;
        while (holding - failing > 1)
        {
            int exponent = (failing + holding) / 2;
            if (holds(Math.ScaleB(1, exponent)))
            {
                holding = exponent;
            }
            else
            {
                failing = exponent;
            }
        }

        return holding < SolverTuning.LargestScaleExponent ? Math.ScaleB(2, holding) : null;
    }

    /// <summary>
    /// The rows, latest step first. The multiplier of a term with argument e and adjoint λ is gain · |λ| / |e|. Both lengths
    /// include their floors, and the result is inflated as the step's radii are (see <see cref="FeasibilityMargins"/>).
    /// <see cref="Dissipation"/> multiplies it by the slope's radius to get the weight of the S-procedure.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[][] TermMultipliers(UnrolledLmi lmi, DualAscent ascent)
    {
        var path = ascent.SlopePath;
        var margins = ascent.Margins;
        int termCount = lmi.System.MultiplierCount;
        var rows = new double[path.Length][];
        for (int step = 0; step < path.Length; step++)
        {
            var row = new double[lmi.RowLength];
            double factor = ascent.Gain * (1 + margins.Inflation[step]);
            for (int term = 0; term < termCount; term++)
            {
                int index = (step * termCount) + term;
                double adjoint = ascent.Adjoints.LengthWithFloor(index, margins.AdjointFloors[index]);
                double argument = ascent.Arguments.LengthWithFloor(index, margins.ArgumentFloor(term));
                bool isSlopeExact = path.Radii[step][term] == 0;
                row[term] = isSlopeExact ? 0 : Math.Min(factor * (adjoint / argument), double.MaxValue);
            }

            rows[path.Length - 1 - step] = row;
        }

        return rows;
    }

    /// <summary>
    /// Under Peak, writes each input's weight into the rows, and returns their sum. At the optimum it is gain · |λ| for the
    /// input's adjoint λ. The room is shared out by the root of that, so inputs that matter little get relatively more.
    /// </summary>
    private static double FillInputWeights(IncrementalSystem system, double[][] rows, DualAscent ascent, double gain, double room)
    {
        double[] adjoints = ascent.Disturbance.SeparateTargetLengths();
        var roots = new double[adjoints.Length];
        for (int index = 0; index < roots.Length; index++)
        {
            double partOfGain = gain > 0 ? adjoints[index] / gain : 0;
            roots[index] = Math.Sqrt(partOfGain + SolverTuning.SmallestInputPart);
        }

        double roomPerRoot = room / roots.Sum();
        double total = 0;
        for (int index = 0; index < adjoints.Length; index++)
        {
            int step = index / system.InputSize;
            int input = index % system.InputSize;
            double weight = (gain * adjoints[index]) + (roomPerRoot * roots[index]);
            rows[rows.Length - 1 - step][system.MultiplierCount + input] = weight;
            total += weight;
        }

        return total;
    }
}
