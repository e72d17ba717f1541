namespace TankStudy;

/// <summary>The means over 100 networks that Hamelbeck and Schiffer plot in arXiv 2509.17898, to four decimals.</summary>
internal static class Paper
{
    public static IReadOnlyList<int> Horizons { get; } = [1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100];

    public static IReadOnlyDictionary<Estimate, double[]> Means { get; } = new Dictionary<Estimate, double[]>
    {
        [Estimate.Bound] =
            [0.8027, 0.7177, 0.7076, 0.6990, 0.6949, 0.6945, 0.6843, 0.6893, 0.7048, 0.6906, 0.6956, 0.6928, 0.6995],
        [Estimate.IntervalBound] =
            [0.8007, 0.7124, 0.7006, 0.6904, 0.6862, 0.6864, 0.6758, 0.6810, 0.6960, 0.6823, 0.6867, 0.6831, 0.6908],
        [Estimate.Active] =
            [0.7954, 0.6576, 0.5871, 0.5523, 0.5470, 0.5464, 0.5409, 0.5459, 0.5501, 0.5477, 0.5434, 0.5482, 0.5526],
        [Estimate.ActiveInRange] =
            [0.7891, 0.6471, 0.5743, 0.5377, 0.5330, 0.5308, 0.5264, 0.5318, 0.5341, 0.5325, 0.5309, 0.5308, 0.5368],
        [Estimate.Random] =
            [0.6490, 0.4642, 0.4136, 0.3520, 0.2648, 0.2229, 0.1949, 0.1752, 0.1601, 0.1530, 0.1411, 0.1320, 0.1270],
    };
}
