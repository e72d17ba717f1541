namespace RnnSdp.Core.Networks;

/// <summary>
/// The linear part of an <see cref="Affine"/> map, which takes the signals' differences between two runs to the map's difference.
/// The exact weight of Signals[k] lies within Radii[k] of Centres[k].
/// </summary>
internal sealed class LinearForm
{
    /// <summary>Takes the map's weights, each times the scale of its signal. The form then acts on scaled differences.</summary>
    public LinearForm(Affine map, Func<int, double> scale)
    {
        Signals = map.Signals.ToArray();
        Centres = new double[Signals.Length];
        Radii = new double[Signals.Length];
        var weights = map.Weights;
        for (int k = 0; k < weights.Length; k++)
        {
            var weight = weights[k] * scale(Signals[k]);
            Centres[k] = weight.Centre;
            Radii[k] = weight.Radius;
        }
    }

    public int[] Signals { get; }

    public double[] Centres { get; }

    public double[] Radii { get; }
}
