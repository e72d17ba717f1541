using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>A candidate turned into two runs inside the ranges, with a gain that rounding cannot have raised.</summary>
/// <param name="Witness">The runs and their gain.</param>
/// <param name="IsReplayable">Whether single precision is expected to show the same gain, to within 1%.</param>
internal sealed record Measurement(Witness Witness, bool IsReplayable)
{
    /// <summary>How many times the largest effect of rounding noise is taken off the distance between the outputs.</summary>
    private const double Safety = 8;

    /// <summary>What is taken off the gain for the rounding of its two norms, relatively.</summary>
    private const double NormError = 1e-9;

    /// <summary>Below this a norm may have lost digits to underflow.</summary>
    private const double Tiny = 1e-140;

    /// <summary>A witness that users can replay comes before one that they cannot.</summary>
    public static Measurement? Better(Measurement? a, Measurement? b) =>
        a is null || b is null ? a ?? b
        : a.IsReplayable != b.IsReplayable ? (a.IsReplayable ? a : b)
        : b.Witness.Gain > a.Witness.Gain ? b : a;

    /// <summary>
    /// Tries the candidate at eight widths: a narrow pair has nearly the Jacobian's gain, and a wide one stands clear of
    /// rounding. Null if the outputs differ by no more than rounding could explain.
    /// </summary>
    public static Measurement? Of(Window window, Candidate candidate)
    {
        double width = 0;
        for (int i = 0; i < window.Channels.Length; i++)
        {
            width = double.Hypot(width, 2 * candidate.Offset[i] / window.Channels[i].Reach);
        }

        var stretch = (Vector512.Create(0, 1e-5, 3e-4, 3e-3, 0.02, 0.1, 1, 1000) / width).WithElement(0, 1);
        return Of(window, candidate, stretch);
    }

    /// <summary>Tries the candidate with its offset times each lane of <paramref name="stretch"/>.</summary>
    public static Measurement? Of(Window window, Candidate candidate, Lanes stretch)
    {
        Place(window, candidate, stretch);
        var (disturbance, response) = (Separation.Size(window), window.Run());
        LanePair[] exact = window.Counted.ToArray();
        window.Run(window.Space.SingleNoise);
        var blur = Deviation(window, exact) / response;
        int chosen = -1;
        double bestScore = 0;
        for (int lane = 0; lane < LanePair.Pairs; lane++)
        {
            // Gain counts most while the blur is under a few tenths of a percent, and blur counts most beyond that.
            double score = response[lane] / disturbance[lane] / (1 + (0.3 * blur[lane]) + (100 * blur[lane] * blur[lane]));
            (chosen, bestScore) = double.IsFinite(score) && score > bestScore ? (lane, score) : (chosen, bestScore);
        }

        return chosen >= 0 && Confirm(window, chosen) is { } witness
            ? new(witness, blur[chosen] < 0.01 && FitsSingle(witness.First) && FitsSingle(witness.Second))
            : null;
    }

    /// <summary>The gain that is left once the effect of rounding noise is taken off the response; null if none is.</summary>
    public static double? SafeGain(double response, double error, double disturbance)
    {
        double gain = (response - (Safety * error)) / disturbance * (1 - NormError);
        return double.IsNormal(gain) && gain > 0 && response > Tiny && disturbance > Tiny ? gain : null;
    }

    private static bool FitsSingle(Run run) => Array.TrueForAll(run.Outputs[^1], value => Math.Abs(value) < 1e30);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Place(Window window, Candidate candidate, Lanes stretch)
    {
        Span<double> first = stackalloc double[LanePair.Pairs], second = stackalloc double[LanePair.Pairs];
        int fixedCount = window.WarmUp?.End.Length ?? 0;
        for (int i = 0; i < window.Channels.Length; i++)
        {
            var channel = window.Channels[i];
            for (int lane = 0; lane < LanePair.Pairs; lane++)
            {
                double offset = channel.Scale == 0 ? 0 : candidate.Offset[i] * stretch[lane];
                double margin = Math.Min(Math.Abs(offset), channel.HalfWidth);
                double centre = Math.Min(Math.Max(candidate.Centre[i], channel.Lo + margin), channel.Hi - margin);
                first[lane] = i < fixedCount ? channel.Lo : channel.Nearest(centre - offset);
                second[lane] = i < fixedCount ? channel.Lo : channel.Nearest(centre + offset);
            }

            window.Points[i] = new(Vector512.Create<double>(first), Vector512.Create<double>(second));
        }
    }

    /// <summary>How far the counted outputs of a pair's two runs lie from <paramref name="exact"/>, in sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Lanes Deviation(Window window, LanePair[] exact)
    {
        var (outputs, scales) = (window.Counted.ToArray(), window.Space.OutputScale);
        Lanes first = Lanes.Zero, second = Lanes.Zero;
        for (int i = 0; i < exact.Length; i++)
        {
            var a = (outputs[i].First - exact[i].First) / scales[i % scales.Length];
            var b = (outputs[i].Second - exact[i].Second) / scales[i % scales.Length];
            first += a * a;
            second += b * b;
        }

        return Vector512.Sqrt(first) + Vector512.Sqrt(second);
    }

    /// <summary>Runs one pair in every lane, all but the first under rounding noise, and takes the noise's effect off.</summary>
    private static Witness? Confirm(Window window, int lane)
    {
        CopyToAllLanes(window.Points, lane);
        window.WarmUp?.End.CopyTo(window.Points, 0);
        double response = window.Run(window.Space.DoubleNoise)[0];
        LanePair[] exact = window.Counted.ToArray();
        CopyToAllLanes(exact, 0);
        var deviation = Deviation(window, exact);
        double error = 0;
        for (int other = 1; other < LanePair.Pairs; other++)
        {
            error = Math.Max(error, deviation[other]);
        }

        if (SafeGain(response, error, Separation.Size(window)[0]) is not { } gain)
        {
            return null;
        }

        var (inState, inInputs) = Separation.Shares(window);
        var (first, second) = (ToRun(window, isFirst: true), ToRun(window, isFirst: false));
        return first is null || second is null ? null : new(gain, first, second, inState, inInputs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyToAllLanes(LanePair[] pairs, int lane)
    {
        for (int i = 0; i < pairs.Length; i++)
        {
            pairs[i] = new(Vector512.Create(pairs[i].First[lane]), Vector512.Create(pairs[i].Second[lane]));
        }
    }

    /// <summary>One run of the first lane, after the window's warm-up. Null if it overflowed on the way.</summary>
    private static Run? ToRun(Window window, bool isFirst)
    {
        var network = window.Space.Problem.Network;
        double[] point = LanePair.InFirstLane(window.Points, isFirst), results = LanePair.InFirstLane(window.Outputs, isFirst);
        if (!Array.TrueForAll(point, double.IsFinite) || !Array.TrueForAll(results, double.IsFinite))
        {
            return null;
        }

        var (inputs, outputs) = (new double[window.Length][], new double[window.Length][]);
        for (int step = 0; step < window.Length; step++)
        {
            inputs[step] = point.AsSpan(network.StateSize + (step * network.InputSize), network.InputSize).ToArray();
            outputs[step] = results.AsSpan(step * network.OutputSize, network.OutputSize).ToArray();
        }

        return window.WarmUp?.Run is { } warmUp
            ? new(warmUp.InitialState, [.. warmUp.Inputs, .. inputs], [.. warmUp.Outputs, .. outputs])
            : new(point[..network.StateSize], inputs, outputs);
    }
}
