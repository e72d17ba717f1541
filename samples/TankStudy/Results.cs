using TankStudy.Training;

namespace TankStudy;

/// <summary>One trained network and its estimates, by kind and horizon.</summary>
internal sealed record NetworkResult(string Name, int Size, int Seed, TrainingResult Training)
{
    public Dictionary<(Estimate Estimate, int Horizon), double> Values { get; } = [];

    public double this[Estimate estimate, int horizon] => Values[(estimate, horizon)];

    /// <summary>L_RNN / L_act.</summary>
    public double Looseness(int horizon) => this[Estimate.Bound, horizon] / this[Estimate.Active, horizon];

    /// <summary>The percentage by which a bound with ranges lies below L_RNN.</summary>
    public double Decrease(Estimate ranged, int horizon) => 100 * (1 - (this[ranged, horizon] / this[Estimate.Bound, horizon]));
}

/// <summary>Everything that the study found.</summary>
/// <param name="Plan">What was asked for.</param>
/// <param name="Networks">Those of the plan's hidden size, with every estimate.</param>
/// <param name="OtherSizes">Those of the other sizes.</param>
/// <param name="WorstPair">The witness within ranges of the network with the largest gain at the last horizon.</param>
/// <param name="BySampleCount">L_rand of the first network at the last horizon, for each of the plan's counts.</param>
internal sealed record Results(
    Plan Plan, NetworkResult[] Networks, NetworkResult[] OtherSizes, InflowPair WorstPair, double[] BySampleCount)
{
    /// <summary>The paper's short, medium and long horizons, as far as the plan has them.</summary>
    public IEnumerable<(string Name, int[] Horizons)> HorizonGroups =>
        Plan.Horizons.GroupBy(horizon => horizon <= 10 ? "short" : horizon <= 50 ? "medium" : "long")
            .Select(group => (group.Key, group.ToArray()));

    public IEnumerable<IGrouping<int, NetworkResult>> BySize =>
        Networks.Concat(OtherSizes).GroupBy(network => network.Size).OrderBy(group => group.Key);

    public double Mean(Estimate estimate, int horizon) => Networks.Average(network => network[estimate, horizon]);

    /// <summary>What ranges gain, in percent, for each network at each of the horizons.</summary>
    public double[] Decreases(Estimate ranged, IEnumerable<int> horizons) =>
        [.. horizons.SelectMany(horizon => Networks.Select(network => network.Decrease(ranged, horizon)))];
}
