using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The change of one target's outputs, as an adjoint pass finds it: a matrix times the disturbance, plus an error for each
/// output.
/// </summary>
internal sealed record OutputEffects
{
    /// <summary>
    /// One row for each output. The first <see cref="StateColumns"/> columns are the derivatives by the initial state. Then come
    /// those by each disturbed input, for the steps from <see cref="LastStep"/> back to <see cref="FirstStep"/>.
    /// </summary>
    public required Matrix FirstOrder { get; init; }

    /// <summary>The number of leading columns that multiply a vector from the unit ball. The others multiply the cube.</summary>
    public required int Ball { get; init; }

    public required int StateColumns { get; init; }

    public required int FirstStep { get; init; }

    public required int LastStep { get; init; }

    /// <summary>At least the norm of all that the first order misses.</summary>
    public required double Error { get; init; }

    /// <summary>The same, with each output's error taken by itself. <see cref="Roundings"/> are parts of this one.</summary>
    public required double BoxError { get; init; }

    /// <summary>
    /// For each of <see cref="StepProgram.RoundingNodes"/> and each output, the part of that output's error which is the node's
    /// rounding. It explains the error, and is no part of the proof.
    /// </summary>
    public required double[][] Roundings { get; init; }

    /// <summary>At least the norm of the first order. No great effort is made to go below <paramref name="enough"/>.</summary>
    public double FirstOrderNorm(double enough) => new OutputSet(FirstOrder, Ball).Norm(enough);
}
