using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Adds an error to every operation of a run, to show how far rounding can move its outputs. Intervals cannot show that: on
/// a stable network their widths still grow at each step. Each operation keeps its error's sign from step to step, so that
/// errors pile up, and each run of each lane has signs of its own.
/// </summary>
internal sealed class LaneNoise
{
    private const double Underflow = 1e-300;

    private readonly LaneMatrix limits;
    private readonly double level;
    private readonly LanePair[] sizes, errors, signs;

    private LaneNoise(LaneNetwork lanes, double level, bool isFirstPairExact)
    {
        this.level = level;
        limits = LaneMatrix.Of(lanes.Maps, (lo, hi) => (level * Math.Max(Math.Abs(lo), Math.Abs(hi))) + (4 * (hi - lo)));
        (sizes, errors) = (new LanePair[lanes.Network.SignalCount], new LanePair[limits.RowCount]);
        signs = new LanePair[errors.Length + sizes.Length + lanes.Network.OutputSize];
        var draws = new LaneRandom(1);
        var kept = Lanes.One.WithElement(0, isFirstPairExact ? 0 : 1);
        for (int i = 0; i < signs.Length; i++)
        {
            signs[i] = new(draws.Signs() * kept, draws.Signs() * kept);
        }
    }

    /// <summary>Far more than double precision loses in any one operation. The first lane is left alone.</summary>
    public static LaneNoise BeyondDouble(LaneNetwork lanes) =>
        new(lanes, Activation.LibraryError + (16 * Rounding.Gamma(lanes.Network.SignalCount)), isFirstPairExact: true);

    /// <summary>About what single precision loses.</summary>
    public static LaneNoise LikeSingle(LaneNetwork lanes) => new(lanes, 4e-8, isFirstPairExact: false);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Begin(LanePair[] signals, int count)
    {
        for (int signal = 0; signal < count; signal++)
        {
            sizes[signal] = new(Vector512.Abs(signals[signal].First), Vector512.Abs(signals[signal].Second));
        }
    }

    /// <summary>A sum errs in proportion to the sizes of its terms, however much of them cancels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void SpoilRows(int from, int to, LanePair[] rows)
    {
        limits.Apply(from, to, sizes, errors);
        var least = Vector512.Create(Underflow);
        for (int row = from; row < to; row++)
        {
            rows[row].First += (errors[row].First + least) * signs[row].First;
            rows[row].Second += (errors[row].Second + least) * signs[row].Second;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void SpoilUnit(int signal, Unit unit, ref LanePair value)
    {
        // These formulas add a small term to a constant, so part of their error is absolute.
        double constant = (unit as ActivationUnit)?.Function switch
        {
            EluActivation elu => Math.Abs(elu.Alpha),
            SoftplusActivation or SelfGatedActivation => 1,
            _ => 0,
        };
        sizes[signal] = new(Vector512.Abs(value.First), Vector512.Abs(value.Second));
        var least = Vector512.Create((level * constant) + Underflow);
        value.First += ((sizes[signal].First * level) + least) * signs[errors.Length + signal].First;
        value.Second += ((sizes[signal].Second * level) + least) * signs[errors.Length + signal].Second;
    }

    public void SpoilSoftmax(int[] group, Span<LanePair> output)
    {
        foreach (int channel in group)
        {
            output[channel] += ((output[channel] * LanePair.All(level)) + LanePair.All(Underflow)) * signs[^(channel + 1)];
        }
    }
}
