using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>Reads the multipliers that a dual point implies, as a proof that is yet to be checked.</summary>
internal static class DraftProofs
{
    /// <summary>An input counts as if it had this part of the gain at least, or its weight would be lost in rounding.</summary>
    private const double SmallestPart = 1e-10;

    /// <summary>The part of the inputs' room that the initial state gets on top.</summary>
    private const double StateRoom = 0.25;

    public static LmiProof Of(UnrolledLmi chain, HorizonRange horizons, DualAscent ascent, double aim, double slack)
    {
        double gain = Math.Max(ascent.Gain, aim), bound = gain * (1 + (FeasibilityMargins.RhoShare * slack));
        double[][] steps = Multipliers(chain, ascent);
        if (!chain.IsPeak)
        {
            return new(horizons.First, horizons.Last, bound * bound, steps, null);
        }

        // An input's weight is gain · |λ|. Room is shared out by the root of that, so those that matter little get more.
        double[] adjoints = ascent.Disturbance.SingleTargetLengths();
        double[] roots = Array.ConvertAll(adjoints, adjoint => Math.Sqrt((gain > 0 ? adjoint / gain : 0) + SmallestPart));
        double room = (bound * bound) - (gain * gain), roomPerRoot = room / roots.Sum(), total = 0;
        for (int at = 0, inputs = chain.Wiring.InputSize; at < adjoints.Length; at++)
        {
            double weight = (gain * adjoints[at]) + (roomPerRoot * roots[at]);
            steps[^(1 + (at / inputs))][chain.Wiring.MultiplierCount + (at % inputs)] = weight;
            total += weight;
        }

        double square = Math.Max(bound * bound, total + (gain * ascent.Disturbance.TargetLength)) + (StateRoom * room);
        return new(horizons.First, horizons.Last, square, steps, null);
    }

    /// <summary>The draft with no weight on any input. It holds where nothing reaches the output.</summary>
    public static LmiProof Weightless(UnrolledLmi chain, LmiProof draft)
    {
        int terms = chain.Wiring.MultiplierCount;
        double[][] steps = [.. draft.Steps.Select(row => row.Select((value, place) => place < terms ? value : 0).ToArray())];
        return draft with { Rho = 0, Steps = steps };
    }

    public static double[][] Scaled(IEnumerable<double[]> rows, double factor) =>
        [.. rows.Select(row => Array.ConvertAll(row, value => value * factor))];

    /// <summary>
    /// Twice the least power of two that holds, so as to stay off the edge; null if none does. Scaling by it rounds nothing.
    /// </summary>
    public static double? LeastFactor(Func<double, bool> holds)
    {
        const int LargestExponent = 200;
        int fails = -LargestExponent, enough = LargestExponent;
        while (enough - fails > 1)
        {
            int exponent = (fails + enough) / 2;
            (fails, enough) = holds(Math.ScaleB(1, exponent)) ? (fails, exponent) : (exponent, enough);
        }

        return enough < LargestExponent ? Math.ScaleB(2, enough) : null;
    }

    /// <summary>Those of the terms, latest step first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[][] Multipliers(UnrolledLmi chain, DualAscent ascent)
    {
        var (path, margins) = (ascent.SlopePath, ascent.Margins);
        var multipliers = new double[path.Length][];
        for (int step = 0, at = 0; step < path.Length; step++)
        {
            double[] own = multipliers[path.Length - 1 - step] = new double[chain.RowLength];
            double factor = ascent.Gain * (1 + margins.Inflation[step]);
            for (int term = 0; term < chain.Wiring.MultiplierCount; term++, at++)
            {
                double ratio = ascent.Adjoints.LengthWith(at, margins.AdjointFloors[at])
                    / ascent.Arguments.LengthWith(at, margins.ArgumentFloor(term));
                own[term] = path.Radii[step][term] == 0 ? 0 : Math.Min(factor * ratio, double.MaxValue);
            }
        }

        return multipliers;
    }
}
