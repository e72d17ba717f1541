namespace TankStudy;

/// <summary>How much the study does.</summary>
internal sealed record Plan
{
    public static Plan Full { get; } = new();

    public static Plan Quick { get; } = new()
    {
        Networks = 2,
        HiddenSize = 4,
        EnoughEpochs = 15,
        Horizons = [1, 5, 20, 60],
        Samples = 500,
        OtherSizes = [2, 6],
        NetworksPerOtherSize = 1,
        SampleCounts = [100, 1000],
    };

    public int Networks { get; init; } = 100;

    public int HiddenSize { get; init; } = 8;

    /// <summary>Where training ends if early stopping has not ended it.</summary>
    public int EnoughEpochs { get; init; } = 2000;

    /// <summary>Some or all of the paper's, in rising order.</summary>
    public IReadOnlyList<int> Horizons { get; init; } = Paper.Horizons;

    /// <summary>The pairs that random exploration tries, for each network and horizon.</summary>
    public long Samples { get; init; } = 50_000;

    /// <summary>Hidden sizes for which only L_RNN and L_act are computed, at the first horizon and the last.</summary>
    public IReadOnlyList<int> OtherSizes { get; init; } = [4, 8, 16, 32, 64];

    public int NetworksPerOtherSize { get; init; } = 10;

    /// <summary>The counts at which random exploration is repeated on the first network, at the last horizon.</summary>
    public IReadOnlyList<long> SampleCounts { get; init; } = [10_000, 100_000, 1_000_000, 10_000_000];
}
