namespace RnnSdp.Core.TubeSolving;

/// <summary>Finds about the largest radius at which a bound stays within a limit.</summary>
internal static class RadiusSearch
{
    private const int MostStrides = 12;

    /// <summary>The radii that work, in rising order and in two digits each. The last is within 10%, or 40% if costly.</summary>
    /// <param name="prover">The runs.</param>
    /// <param name="fails">A radius that is known not to work; infinite if there is none.</param>
    /// <param name="limit">The largest bound that is of use.</param>
    /// <param name="cancellation">Ends the search with an exception.</param>
    public static IEnumerable<double> Working(TubeProver prover, double fails, double limit, CancellationToken cancellation)
    {
        double works = 0, radius = Short(Math.Min(prover.LikelyRadius(cancellation), fails / 2));
        for (int strides = 0; strides < MostStrides && radius > works && radius < fails;)
        {
            if (prover.Meets(radius, limit, cancellation))
            {
                yield return works = radius;
            }
            else
            {
                fails = radius;
            }

            if (fails <= works * (prover.IsCheap ? 1.1 : 1.42))
            {
                yield break;
            }

            bool isBracketed = works > 0 && double.IsFinite(fails);
            strides += isBracketed ? 0 : 1;
            radius = Short(isBracketed ? Math.Min(Math.Sqrt(works * fails), 4 * works) : works > 0 ? 4 * works : fails / 4);
        }
    }

    private static double Short(double value) =>
        double.Parse(FormattableString.Invariant($"{value:E1}"), System.Globalization.CultureInfo.InvariantCulture);
}
