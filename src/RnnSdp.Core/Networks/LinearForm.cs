namespace RnnSdp.Core.Networks;

/// <summary>
/// The linear part of an affine map, which acts on differences. Each weight is within its radius of its centre.
/// </summary>
internal sealed class LinearForm
{
    /// <summary>Takes the map's weights, each times the unit in which its signal is counted.</summary>
    public LinearForm(Affine map, Func<int, double> scale)
    {
        Signals = map.Signals.ToArray();
        Centres = new double[Signals.Length];
        Radii = new double[Signals.Length];
        var weights = map.Weights;
        for (int k = 0; k < weights.Length; k++)
        {
            var weight = weights[k] * scale(Signals[k]);
            (Centres[k], Radii[k]) = (weight.Centre, weight.Radius);
        }
    }

    public int[] Signals { get; }

    public double[] Centres { get; }

    public double[] Radii { get; }
}
