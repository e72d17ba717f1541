using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>The error function, whose steepest slope is 2/√π &lt; 1.1284. Exporters spell Gelu with it.</summary>
internal sealed record ErfActivation() : SquashingActivation("Erf", new(-1, 1), 1.1284)
{
    public override double Value(double x) => MathNet.Numerics.SpecialFunctions.Erf(x);

    public override double Slope(double x) => 2 / Math.Sqrt(Math.PI) * Math.Exp(-x * x);
}

/// <summary>
/// x·(x + 3)/6 between −3 and 3, 0 below and x above. As a product it would have no bound without ranges. Its minimum is −3/8
/// and its slopes lie in [−1/2, 3/2]; the constants here are those, widened a little.
/// </summary>
internal sealed record HardSwishActivation() : SelfGatedActivation("HardSwish", -0.3751, new(-0.5001, 1.5001))
{
    /// <summary>Covers the rounding of x/6 + 1/2 near the corners of the clip, where that value is at most about 1.</summary>
    private const double CornerMargin = 1e-15;

    protected override double Gate(double x) => Math.Clamp((x / 6) + 0.5, 0, 1);

    protected override Jet GateJet(Interval x)
    {
        // The gate is clip(x/6 + 1/2, 0, 1).
        var line = (x / 6) + 0.5;
        var clip = Clip(0, 1);
        var slopes = clip.Slopes(line + Interval.Around(0, CornerMargin));

        // The higher derivatives are zero on a straight piece, and have no bound across a corner.
        var higherDerivatives = slopes.IsPoint ? 0 : Interval.Everything;
        return new(clip.Values(line), slopes / 6, higherDerivatives, higherDerivatives);
    }
}
