using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>The choices that hold along a whole run. Any values are sound.</summary>
/// <param name="Radius">The largest disturbance.</param>
/// <param name="Drift">The size of the disturbance that all rounding along the run counts as.</param>
/// <param name="Bends">Whether second-order terms are followed, or go into the slopes.</param>
internal sealed record TightPassOptions(double Radius, double Drift, bool Bends)
{
    /// <summary>Under <see cref="Gain.Sequence"/>, the square of the bound that is aimed at.</summary>
    public double Rho { get; init; } = double.MaxValue;

    public double Reach => Math.Max(Radius, Drift);
}

/// <summary>Where the checker gets its multipliers from, in the order in which it needs them. None is believed.</summary>
/// <remarks>The source is not trusted, so each matrix that it is given is a copy.</remarks>
internal interface IMultipliers
{
    /// <summary>Under <see cref="Disturbance.Peak"/>: a weight for what is live, and one for each admitted input.</summary>
    double[] ForInputs(int step, TightStage stage, Ellipsoid live);

    /// <summary>One for each operand, and one for the curvature.</summary>
    double[] ForSlopes(int step, StageImageCopy image);
}

/// <summary>Copies of the parts of a <see cref="StageImage"/> that help to choose its multipliers.</summary>
internal sealed class StageImageCopy(StageImage image)
{
    public TightStage Stage => image.Stage;

    public double[] Deviations { get; } = [.. image.Deviations];

    public Matrix Linear => field ??= image.Linear.Corner(0);

    public Matrix Directions => field ??= image.Directions.Corner(0);

    public Matrix TransposedDirections => field ??= image.TransposedDirections.Corner(0);

    public Matrix? Curvature => field ??= image.Curvature?.Corner(0);
}

/// <summary>What a certificate stores of one run.</summary>
/// <param name="Tube">Its radius is not believed.</param>
/// <param name="Multipliers">Each as a bfloat16, the upper half of a float32.</param>
internal sealed record TightProof(TightPassOptions Tube, ushort[] Multipliers) : RunProof(RunPass.Tight)
{
    public static ushort Encode(double multiplier) => (ushort)(BitConverter.SingleToUInt32Bits((float)multiplier) >> 16);

    public static double Decode(ushort code) => BitConverter.UInt32BitsToSingle((uint)code << 16);
}

/// <summary>Hands out the multipliers of a proof in turn, and NaN once they have run out.</summary>
internal sealed class StoredMultipliers(TightProof proof) : IMultipliers
{
    private int used;

    public double[] ForInputs(int step, TightStage stage, Ellipsoid live) => Take(stage.Admitted.Length + 1);

    public double[] ForSlopes(int step, StageImageCopy image) => Take(image.Deviations.Length + 1);

    private double[] Take(int count)
    {
        var taken = new double[count];
        for (int i = 0; i < count; i++)
        {
            taken[i] = used < proof.Multipliers.Length ? TightProof.Decode(proof.Multipliers[used++]) : double.NaN;
        }

        return taken;
    }
}
