namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>What the solver hands to the checker, and what a certificate stores. Nothing in it is believed.</summary>
/// <param name="Lmis">The unrolled LMIs. Together they must cover every horizon that the problem asks about.</param>
internal sealed record AllInputsProof(IReadOnlyList<LmiProof> Lmis);

/// <summary>
/// The multipliers of one unrolled LMI, which bounds the gain at the horizons from First to Last. In the order of time, a run
/// passes through the invariant's opening steps, any number of its repeated step, and then <paramref name="Steps"/>.
/// </summary>
/// <param name="First">The shortest horizon that the LMI stands for.</param>
/// <param name="Last">The longest such horizon, or null for all that follow.</param>
/// <param name="Rho">
/// The square of the bound that the LMI aims at. Under Energy, it is the weight of every input. Under Peak, it is only the
/// checker's first guess in <see cref="InitialStorageBound"/>.
/// </param>
/// <param name="Steps">
/// One row of multipliers for each of the run's last steps, the latest step first. Under Peak, every row of a proof ends in a
/// weight for each input.
/// </param>
/// <param name="Invariant">
/// The invariant that covers all earlier steps. Null if the LMI is as long as its longest horizon.
/// </param>
internal sealed record LmiProof(int First, int? Last, double Rho, IReadOnlyList<double[]> Steps, InvariantProof? Invariant);

/// <summary>
/// An invariant <see cref="StorageFunction"/> S, and the multipliers of one step. With S after that step, they prove a storage
/// function before it that is nowhere above S. That step may therefore repeat any number of times.
/// </summary>
/// <param name="Storage">The symmetric matrix of S, a quadratic form in the state's difference, row by row.</param>
/// <param name="Multipliers">The multipliers of the step that repeats.</param>
/// <param name="Opening">The multipliers of the run's first steps, before those that repeat; again the latest step first.</param>
internal sealed record InvariantProof(IReadOnlyList<double[]> Storage, double[] Multipliers, IReadOnlyList<double[]> Opening)
{
    /// <summary>
    /// The repeated step takes S to at most this multiple of S: 1 under Energy, and less under Peak, where each repeat adds its
    /// inputs' weights, whose sum must stay finite.
    /// </summary>
    public double Decay { get; init; } = 1;
}
