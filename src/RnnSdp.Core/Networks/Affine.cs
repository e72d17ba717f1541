using System.Runtime.InteropServices;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// The affine map bias + Σ weight · signal, of the numbered signals of a <see cref="Network"/>. It is immutable and sparse.
/// A weight read from a file is a point. One that was folded from several is an interval that contains the exact value.
/// </summary>
internal sealed class Affine
{
    private readonly int[] signals;
    private readonly Interval[] weights;

    private Affine(int[] signals, Interval[] weights, Interval bias)
    {
        this.signals = signals;
        this.weights = weights;
        Bias = bias;
    }

    public static Affine Zero { get; } = Constant(0);

    /// <summary>The signals with a weight other than zero, in rising order.</summary>
    public ReadOnlySpan<int> Signals => signals;

    /// <summary>The weight of each entry of <see cref="Signals"/>.</summary>
    public ReadOnlySpan<Interval> Weights => weights;

    public Interval Bias { get; }

    public bool IsConstant => signals.Length == 0;

    /// <summary>The signal that this map is, with weight 1 and no bias; otherwise null.</summary>
    public int? BareSignal => signals is [int signal] && weights[0] == 1 && Bias.IsZero ? signal : null;

    public static Affine Constant(Interval value) => new([], [], value);

    /// <summary>The map whose value is one signal.</summary>
    public static Affine Signal(int index) => new([index], [1], 0);

    public static Affine operator +(Affine a, Affine b) => Combine([1, 1], [a, b]);

    public static Affine operator -(Affine a, Affine b) => Combine([1, -1], [a, b]);

    public static Affine operator +(Affine a, Interval shift) => new(a.signals, a.weights, a.Bias + shift);

    public static Affine operator *(Interval factor, Affine a) => Combine([factor], [a]);

    /// <summary>Σ factors[i] · terms[i].</summary>
    public static Affine Combine(ReadOnlySpan<Interval> factors, ReadOnlySpan<Affine> terms)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(factors.Length, terms.Length);
        var sums = new Dictionary<int, Interval>(terms.Length);
        Interval bias = 0;
        for (int i = 0; i < terms.Length; i++)
        {
            var factor = factors[i];
            var term = terms[i];
            bias += factor * term.Bias;
            for (int k = 0; k < term.signals.Length; k++)
            {
                var product = term.weights[k] * factor;

                // The reference into the dictionary saves a second look-up in this hot loop.
                ref var sum = ref CollectionsMarshal.GetValueRefOrAddDefault(sums, term.signals[k], out bool exists);
                sum = exists ? sum + product : product;
            }
        }

        return FromSums(sums, bias);
    }

    /// <summary>The same map, with each signal under the number that <paramref name="rename"/> gives it.</summary>
    public Affine Renumber(Func<int, int> rename)
    {
        Affine[] renamed = Array.ConvertAll(signals, signal => Signal(rename(signal)));
        return Combine(weights, renamed) + Bias;
    }

    /// <summary>The value in plain floating point, which proves nothing.</summary>
    public double Evaluate(ReadOnlySpan<double> values)
    {
        double sum = Bias.Centre;
        for (int k = 0; k < signals.Length; k++)
        {
            sum += weights[k].Centre * values[signals[k]];
        }

        return sum;
    }

    /// <summary>Encloses every value that the map takes while each signal stays in its range.</summary>
    public Interval Enclose(ReadOnlySpan<Interval> ranges)
    {
        var sum = Bias;
        for (int k = 0; k < signals.Length; k++)
        {
            sum += weights[k] * ranges[signals[k]];
        }

        return sum;
    }

    /// <summary>Makes a map from each signal's summed weight. It sorts the signals, and drops those whose weight is 0.</summary>
    private static Affine FromSums(Dictionary<int, Interval> sums, Interval bias)
    {
        var kept = new List<int>(sums.Count);
        foreach (var (signal, weight) in sums)
        {
            if (!weight.IsZero)
            {
                kept.Add(signal);
            }
        }

        kept.Sort();
        var weights = new Interval[kept.Count];
        for (int k = 0; k < weights.Length; k++)
        {
            weights[k] = sums[kept[k]];
        }

        return new([.. kept], weights, bias);
    }
}
