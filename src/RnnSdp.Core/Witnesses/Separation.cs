using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Numerics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>The disturbance between the points of a pair: its size, and where it lies or, under Peak, where it tells.</summary>
internal static class Separation
{
    /// <summary>Of each pair of the window's points.</summary>
    public static Lanes Size(Window window) => Size(window.Space, Differences(window));

    /// <summary>Of differences that are counted in their scales.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Lanes Size(SearchSpace space, Lanes[] differences)
    {
        int joint = space.IsPeak ? space.Problem.Network.StateSize : differences.Length;
        var squares = Lanes.Zero;
        for (int i = 0; i < joint; i++)
        {
            squares += differences[i] * differences[i];
        }

        var size = Vector512.Sqrt(squares);
        for (int i = joint; i < differences.Length; i++)
        {
            size = Vector512.Max(size, Vector512.Abs(differences[i]));
        }

        return size;
    }

    /// <summary>The state's and each input signal's share in the first pair, which the window has just run.</summary>
    public static (double State, double[] Inputs) Shares(Window window)
    {
        var (network, differences) = (window.Space.Problem.Network, Differences(window));
        double[] parts = window.Space.IsPeak ? Responses(window) : Array.ConvertAll(differences, d => d[0] * d[0]);
        var shares = new double[window.Space.Channels.Length];
        for (int i = 0; i < parts.Length; i++)
        {
            shares[i < network.StateSize ? i : network.StateSize + ((i - network.StateSize) % network.InputSize)] += parts[i];
        }

        double size = Size(window.Space, differences)[0], total = window.Space.IsPeak ? shares.Sum() : size * size;
        shares = Array.ConvertAll(shares, part => part / total);
        return (shares.Take(network.StateSize).Sum(), shares[network.StateSize..]);
    }

    /// <summary>A pair's share in the state and the first quarter of the steps.</summary>
    public static double EarlyShare(Window window, Candidate pair)
    {
        var network = window.Space.Problem.Network;
        double[] parts = window.Space.IsPeak ? Responses(window, pair) : Energies(window, pair);
        return parts.Take(network.StateSize + (window.Length / 4 * network.InputSize)).Sum() / parts.Sum();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Lanes[] Differences(Window window)
    {
        var differences = new Lanes[window.Points.Length];
        for (int i = 0; i < differences.Length; i++)
        {
            double scale = window.Channels[i].Scale;
            differences[i] = scale > 0 ? (window.Points[i].Second - window.Points[i].First) / scale : Lanes.Zero;
        }

        return differences;
    }

    private static double[] Energies(Window window, Candidate pair) =>
    [
        .. pair.Offset.Zip(window.Channels, (offset, channel) => channel.Scale == 0 ? 0 : offset / channel.Scale)
            .Select(part => part * part),
    ];

    private static double[] Responses(Window window, Candidate pair)
    {
        for (int i = 0; i < window.Points.Length; i++)
        {
            window.Points[i] =
                new(Vector512.Create(pair.Centre[i] - pair.Offset[i]), Vector512.Create(pair.Centre[i] + pair.Offset[i]));
        }

        window.Run();
        return Responses(window);
    }

    /// <summary>
    /// What each entry of the first pair adds to the response, by the gradients at its two ends. Where both are flat, as on
    /// either side of a ramp, each entry counts by its size.
    /// </summary>
    private static double[] Responses(Window window)
    {
        var gradient = new LanePair[window.Points.Length];
        window.RunBack(gradient);
        double[] sizes = Array.ConvertAll(Differences(window), difference => Math.Abs(difference[0]));
        double[] parts =
        [
            .. sizes.Select((size, i) =>
                size == 0 ? 0 : size * window.Channels[i].Scale * Math.Abs(gradient[i].First[0] + gradient[i].Second[0])),
        ];
        return double.IsNormal(Vectors.Size(parts)) ? parts : sizes;
    }
}
