namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>What the solver hands to the checker, and what a certificate stores. Nothing in it is believed.</summary>
/// <param name="Chains">Together they must cover every step that the problem asks about.</param>
internal sealed record AllInputsProof(IReadOnlyList<LmiProof> Chains);

/// <summary>The multipliers of one chain of steps, which bounds the gain at the horizons from First to Last.</summary>
/// <param name="First">The shortest horizon that the chain stands for.</param>
/// <param name="Last">The longest, or null for all that follow.</param>
/// <param name="Rho">The square of the bound that the chain aims at. Under Energy, it is the weight of every input.</param>
/// <param name="Steps">
/// One row of multipliers for each of the run's last steps, the latest step first. Under Peak, every row of a chain ends in a
/// weight for each input.
/// </param>
/// <param name="Loop">What comes before those steps, where the chain is shorter than its horizons.</param>
internal sealed record LmiProof(int First, int? Last, double Rho, IReadOnlyList<double[]> Steps, InvariantProof? Loop);

/// <summary>A step that may repeat any number of times, because it leads back into the storage that it started from.</summary>
/// <param name="Storage">The symmetric matrix of a quadratic form in the state's difference, row by row.</param>
/// <param name="Multipliers">The multipliers of the step that repeats.</param>
/// <param name="Opening">The multipliers of the run's first steps, before the loop; again the latest step first.</param>
internal sealed record InvariantProof(IReadOnlyList<double[]> Storage, double[] Multipliers, IReadOnlyList<double[]> Opening)
{
    /// <summary>The step leads back into this multiple of the storage: 1 under Energy, and less under Peak.</summary>
    public double Decay { get; init; } = 1;
}
