namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// Finds inputs that bring the units' operands near zero in the least-squares sense, by coordinate descent. A search starts
/// there, because a model that takes pascals or kelvins is saturated around an input of zero and has no gradient to follow.
/// </summary>
internal static class UnsaturatedPoint
{
    // A rough solution is enough. The descent may visit a fixed number of weights, plus as many as a few steps of the network.
    private const long BaseWork = 200_000;
    private const long StepsOfWork = 8;

    /// <summary>A sweep over the inputs counts as this many weights more, which limits the sweeps of a small network.</summary>
    private const long WorkPerSweep = 1000;

    /// <summary>Returns a value for each signal. The state keeps its nominal value, and the units count as zero.</summary>
    public static double[] Find(SignalDomain[] domains, LaneNetwork evaluator)
    {
        var point = new double[evaluator.Network.SignalCount];
        for (int signal = 0; signal < domains.Length; signal++)
        {
            point[signal] = domains[signal].Nominal;
        }

        var operands = new double[evaluator.OperandCount];
        for (int row = 0; row < operands.Length; row++)
        {
            operands[row] = evaluator.Maps[row].Evaluate(point);
        }

        long workLeft = BaseWork + (StepsOfWork * evaluator.StepCost);
        while (workLeft > 0)
        {
            for (int signal = evaluator.Network.StateSize; signal < domains.Length; signal++)
            {
                var (rows, weights, count) = evaluator.OperandsThatRead(signal);
                point[signal] = Minimise(point[signal], domains[signal], rows, weights.AsSpan(0, count), operands);
                workLeft -= count;
            }

            workLeft -= WorkPerSweep;
        }

        return point;
    }

    /// <summary>Returns the value of one signal that minimises the operands' sum of squares, and updates the operands.</summary>
    private static double Minimise(double value, SignalDomain domain, int[] rows, ReadOnlySpan<double> weights, double[] operands)
    {
        double slope = 0;
        double curvature = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            slope += weights[k] * operands[rows[k]];
            curvature += weights[k] * weights[k];
        }

        // The sum is a parabola in this signal, so one Newton step reaches its minimum. If no unit reads it, this is 0 / 0.
        double next = Math.Clamp(value - (slope / curvature), domain.Lo, domain.Hi);
        if (!double.IsFinite(next))
        {
            return value;
        }

        for (int k = 0; k < weights.Length; k++)
        {
            operands[rows[k]] += weights[k] * (next - value);
        }

        return next;
    }
}
