using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The source from which <see cref="TightChecker"/> gets its multipliers, stage by stage: the solver, or a certificate. Poor
/// multipliers give a poor bound or none, but never a false one.
/// </summary>
/// <remarks>
/// The source is not trusted, so it is given only numbers and copies. A stage is named by its <see cref="TightStage.Index"/>,
/// which is the same in every plan of one problem. The copies are valid only during the call.
/// </remarks>
internal interface IMultipliers
{
    /// <summary>
    /// Under <see cref="Disturbance.Peak"/>, gives a weight for the live signals, and then one for each input that enters. Each
    /// of these is bounded by itself, and the S-procedure joins them into one ellipsoid with these weights. Under Energy they
    /// share one bound already.
    /// </summary>
    double[] ForInputs(int step, int stageIndex, int inputCount, Ellipsoid live);

    /// <summary>Gives a multiplier for each operand, and then one for the second-order part.</summary>
    double[] ForSlopes(int step, int stageIndex, StageImageCopy image);
}

/// <summary>
/// Copies of the parts of a <see cref="StageImage"/> that help to choose its multipliers. Each matrix is copied when it is first
/// read, so checking a certificate copies none.
/// </summary>
internal sealed class StageImageCopy(StageImage image)
{
    public double[] Deviations { get; } = [.. image.Deviations];

    public Matrix Linear => field ??= image.Linear.Clone();

    public Matrix Directions => field ??= image.Directions.Clone();

    public Matrix TransposedDirections => field ??= image.Directions.Transposed();

    public Matrix? SecondOrderShape => field ??= image.SecondOrderShape?.Clone();
}

/// <summary>Hands out the multipliers of a proof in turn. Once they have run out it gives NaN, which ends the proof.</summary>
internal sealed class StoredMultipliers(TightProof proof) : IMultipliers
{
    private int used;

    public double[] ForInputs(int step, int stageIndex, int inputCount, Ellipsoid live) => Take(inputCount + 1);

    public double[] ForSlopes(int step, int stageIndex, StageImageCopy image) => Take(image.Deviations.Length + 1);

    private double[] Take(int count)
    {
        double[] taken = new double[count];
        Array.Fill(taken, double.NaN);
        int available = Math.Min(count, proof.Multipliers.Length - used);
        for (int i = 0; i < available; i++)
        {
            taken[i] = TightProof.Decode(proof.Multipliers[used + i]);
        }

        used += available;
        return taken;
    }
}
