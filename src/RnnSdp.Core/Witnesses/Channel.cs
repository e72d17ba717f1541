using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Witnesses;

/// <summary>How the search may move one signal of the state or the input.</summary>
/// <param name="Lo">The least value, which is finite.</param>
/// <param name="Hi">The greatest value, which is finite.</param>
/// <param name="Scale">One unit of disturbance; zero if the two runs must agree on this signal.</param>
/// <param name="Reach">A move that changes the slopes of the units that read the signal, or that crosses half its range.</param>
/// <param name="Rest">The middle of its range, or else the value nearest to zero.</param>
/// <param name="Lively">A value at which those units are far from saturation.</param>
internal sealed record Channel(double Lo, double Hi, double Scale, double Reach, double Rest, double Lively)
{
    private const double Largest = 1e300;

    public double HalfWidth { get; } = (0.5 * Hi) - (0.5 * Lo);

    public bool IsBounded => HalfWidth < 1e100;

    /// <summary>The state's channels, then the input's.</summary>
    public static Channel[] Of(AllInputsProblem problem, LaneNetwork lanes)
    {
        int stateSize = problem.Network.StateSize;
        var channels = new Channel[problem.Network.FirstUnit];
        for (int i = 0; i < channels.Length; i++)
        {
            Interval range = i < stateSize ? problem.StateRange[i] : problem.InputRange[i - stateSize];
            double scale = i < stateSize ? 1 : problem.InputScale[i - stateSize];
            double lo = Math.Max(range.Lo, Math.Min(-Largest, range.Hi)), hi = Math.Min(range.Hi, Math.Max(Largest, range.Lo));
            double halfWidth = (0.5 * hi) - (0.5 * lo), natural = 1 / TypicalWeight(lanes, i);
            if (!double.IsNormal(natural))
            {
                // No unit reads this signal, so only its scale and its range say what a large move is.
                natural = Math.Min(Math.Max(scale, range.IsFinite ? halfWidth : range.Mignitude), 1e9 * scale);
            }

            double rest = Math.Clamp(range.IsFinite ? range.Centre : 0, lo, hi);
            bool isShared = lo == hi || (i < stateSize && problem.InitialState == InitialState.Exact);
            channels[i] = new(lo, hi, isShared ? 0 : scale, Math.Clamp(halfWidth, 1e-7 * natural, natural), rest, rest);
        }

        Enliven(channels, lanes);
        return channels;
    }

    /// <summary>A value of the range near the given one. If possible a float, which a float32 model reads as it is.</summary>
    public double Nearest(double value)
    {
        value = Math.Clamp(value, Lo, Hi);
        float single = (float)value;
        single = single < Lo ? float.BitIncrement(single) : single > Hi ? float.BitDecrement(single) : single;
        bool isNear = Math.Abs(single - value) <= (1e-6 * Math.Abs(value)) + (1e-20 * Reach);
        return isNear && single >= Lo && single <= Hi ? single : value;
    }

    /// <summary>The operands that read a signal, and their weights.</summary>
    private static (int[] Rows, double[] Weights, int Count) Readers(LaneNetwork lanes, int signal)
    {
        int column = lanes.Network.SignalCount - 1 - signal;
        int[] rows = lanes.Backward.Columns(column);
        int count = rows.Length;
        while (count > 0 && rows[count - 1] >= lanes.OperandCount)
        {
            count--;
        }

        return (rows, lanes.Backward.Weights(column), count);
    }

    private static double TypicalWeight(LaneNetwork lanes, int signal)
    {
        var (_, weights, count) = Readers(lanes, signal);
        double squares = 0, sum = 0;
        for (int k = 0; k < count; k++)
        {
            squares += weights[k] * weights[k];
            sum += Math.Abs(weights[k]);
        }

        return squares / sum;
    }

    /// <summary>
    /// Brings the operands near zero in the least-squares sense, by coordinate descent over the inputs. A model that takes
    /// pascals or kelvins is saturated around an input of zero, where no gradient leads anywhere.
    /// </summary>
    private static void Enliven(Channel[] channels, LaneNetwork lanes)
    {
        var point = new double[lanes.Network.SignalCount];
        for (int i = 0; i < channels.Length; i++)
        {
            point[i] = channels[i].Rest;
        }

        var operands = new double[lanes.OperandCount];
        for (int row = 0; row < operands.Length; row++)
        {
            operands[row] = lanes.Maps[row].Evaluate(point);
        }

        for (long work = 0; work < 200_000 + (8 * lanes.StepCost); work += 1000)
        {
            for (int i = lanes.Network.StateSize; i < channels.Length; i++)
            {
                var (rows, weights, count) = Readers(lanes, i);
                double slope = 0, curvature = 0;
                for (int k = 0; k < count; k++)
                {
                    slope += weights[k] * operands[rows[k]];
                    curvature += weights[k] * weights[k];
                }

                double next = Math.Clamp(point[i] - (slope / curvature), channels[i].Lo, channels[i].Hi);
                next = double.IsFinite(next) ? next : point[i];
                for (int k = 0; k < count; k++)
                {
                    operands[rows[k]] += weights[k] * (next - point[i]);
                }

                point[i] = next;
                work += count;
            }
        }

        for (int i = 0; i < channels.Length; i++)
        {
            channels[i] = channels[i] with { Lively = point[i] };
        }
    }
}
