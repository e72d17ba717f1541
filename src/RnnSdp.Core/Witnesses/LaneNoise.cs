using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using Vector8 = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Adds an error to every operation of a run, to show how far rounding can move its outputs. Intervals cannot show that: on
/// a stable network their widths still grow at each step. Each operation keeps its error's sign from step to step, so that
/// errors pile up, and each run of each lane has signs of its own.
/// </summary>
internal sealed class LaneNoise
{
    /// <summary>Every operation gets this absolute error as well, which covers what underflow can lose.</summary>
    private const double Underflow = 1e-300;

    /// <summary>A little below 2⁻²⁴ ≈ 6·10⁻⁸, the unit roundoff of float32, since the signs enlarge it by up to 2.</summary>
    private const double SingleError = 4e-8;

    /// <summary>A sum's error is this many times its worst case in double precision, as a margin.</summary>
    private const double SumErrorMargin = 16;

    /// <summary>A weight that is known only as an interval errs by this many widths of it, as a margin.</summary>
    private const double WeightWidthMargin = 4;

    /// <summary>Takes the magnitudes of the signals to the size of each row's error.</summary>
    private readonly LaneMatrix errorMap;

    private readonly double relativeError;
    private readonly LanePair[] magnitudes;
    private readonly LanePair[] rowErrors;

    /// <summary>
    /// The factor on the error of each row, then of each signal, and then of each output from last to first. Each is a draw of
    /// <see cref="LaneRandom.Signs"/>, and so has a size from 1 to 2, or is 0 in a lane without noise.
    /// </summary>
    private readonly LanePair[] signs;

    private LaneNoise(LaneNetwork evaluator, double relativeError, bool isFirstPairExact)
    {
        this.relativeError = relativeError;
        errorMap = LaneMatrix.Of(evaluator.Maps, ErrorOfWeight);
        magnitudes = new LanePair[evaluator.Network.SignalCount];
        rowErrors = new LanePair[errorMap.RowCount];
        signs = new LanePair[rowErrors.Length + magnitudes.Length + evaluator.Network.OutputSize];
        var random = new LaneRandom(seed: 1);
        var noisyLanes = Vector8.One.WithElement(0, isFirstPairExact ? 0 : 1);
        for (int i = 0; i < signs.Length; i++)
        {
            signs[i].First = random.Signs() * noisyLanes;
            signs[i].Second = random.Signs() * noisyLanes;
        }
    }

    /// <summary>Noise far above what double precision loses in any one operation. Lane 0 gets none, as a reference.</summary>
    public static LaneNoise BeyondDouble(LaneNetwork evaluator)
    {
        // A row sums at most one product for each signal, and Gamma bounds the relative error of such a sum.
        double sumError = SumErrorMargin * Rounding.Gamma(evaluator.Network.SignalCount);
        return new(evaluator, Activation.LibraryError + sumError, isFirstPairExact: true);
    }

    /// <summary>Noise in every lane of about the size that single precision loses.</summary>
    public static LaneNoise LikeSingle(LaneNetwork evaluator) => new(evaluator, SingleError, isFirstPairExact: false);

    /// <summary>Notes the magnitudes of the first signals, which are the state and the input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void BeginStep(LanePair[] signals, int count)
    {
        for (int signal = 0; signal < count; signal++)
        {
            magnitudes[signal] = new(Vector512.Abs(signals[signal].First), Vector512.Abs(signals[signal].Second));
        }
    }

    /// <summary>
    /// Adds an error to each of these rows of the <see cref="LaneNetwork"/>. A sum errs in proportion to the magnitudes of its
    /// terms, however much of them cancels.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void PerturbRows(int from, int to, LanePair[] rows)
    {
        errorMap.Apply(from, to, magnitudes, rowErrors);
        var absoluteError = Vector512.Create(Underflow);
        for (int row = from; row < to; row++)
        {
            rows[row].First += (rowErrors[row].First + absoluteError) * signs[row].First;
            rows[row].Second += (rowErrors[row].Second + absoluteError) * signs[row].Second;
        }
    }

    /// <summary>Adds an error to a unit's value, and notes the value's magnitude for the rows that read it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void PerturbUnit(int signal, Unit unit, ref LanePair value)
    {
        // These formulas add a small term to a constant, so part of their error is absolute.
        double constant = (unit as ActivationUnit)?.Function switch
        {
            EluActivation elu => Math.Abs(elu.Alpha),
            SoftplusActivation or SelfGatedActivation => 1,
            _ => 0,
        };
        magnitudes[signal] = new(Vector512.Abs(value.First), Vector512.Abs(value.Second));
        var absoluteError = Vector512.Create((relativeError * constant) + Underflow);
        ref var sign = ref signs[rowErrors.Length + signal];
        value.First += ((magnitudes[signal].First * relativeError) + absoluteError) * sign.First;
        value.Second += ((magnitudes[signal].Second * relativeError) + absoluteError) * sign.Second;
    }

    /// <summary>Adds an error to each result of one softmax. The group lists their places among the outputs.</summary>
    public void PerturbSoftmax(int[] group, Span<LanePair> output)
    {
        foreach (int member in group)
        {
            var error = (output[member] * LanePair.All(relativeError)) + LanePair.All(Underflow);
            output[member] += error * signs[^(member + 1)];
        }
    }

    /// <summary>The error that a weight in [lo, hi] causes in its row, for each unit of its signal's magnitude.</summary>
    private double ErrorOfWeight(double lo, double hi) =>
        (relativeError * Math.Max(Math.Abs(lo), Math.Abs(hi))) + (WeightWidthMargin * (hi - lo));
}
