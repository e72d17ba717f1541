using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>Enclosures of a function's value and of its first three derivatives, all over one range of arguments.</summary>
internal readonly record struct Jet(Interval Value, Interval First, Interval Second, Interval Third)
{
    public static Jet Of(Activation function, Interval x) =>
        new(function.Values(x), function.Slopes(x), function.SecondDerivatives(x), function.ThirdDerivatives(x));

    /// <summary>The jet of outer(g(x)), where this is the jet of g. It follows from the chain rule (Faà di Bruno).</summary>
    public Jet Through(Activation outer)
    {
        var f = Of(outer, Value);
        return new(
            Value: f.Value,
            First: f.First * First,
            Second: (f.Second * First * First) + (f.First * Second),
            Third: (f.Third * First * First * First) + (3 * f.Second * First * Second) + (f.First * Third));
    }
}
