using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>The error function, whose steepest slope is 2/√π. Exporters spell Gelu with it.</summary>
internal sealed record ErfActivation() : SquashingActivation("Erf", new(-1, 1), 1.1284)
{
    public override double Value(double x) => MathNet.Numerics.SpecialFunctions.Erf(x);

    public override double Slope(double x) => 2 / Math.Sqrt(Math.PI) * Math.Exp(-x * x);
}

/// <summary>x·(x + 3)/6 between −3 and 3, 0 below and x above. As a product it would have no bound without ranges.</summary>
internal sealed record HardSwishActivation() : SelfGatedActivation("HardSwish", -0.3751, new(-0.5001, 1.5001))
{
    protected override double Gate(double x) => Math.Clamp((x / 6) + 0.5, 0, 1);

    protected override Jet Gates(Interval x)
    {
        var (line, clip) = ((x / 6) + 0.5, Clip(0, 1));
        var slopes = clip.Slopes(line + Interval.Around(0, 1e-15));
        var bends = slopes.IsPoint ? 0 : Interval.Everything;
        return new(clip.Values(line), slopes / 6, bends, bends);
    }
}
