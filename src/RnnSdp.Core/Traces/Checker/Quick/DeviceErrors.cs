using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// What a quick pass needs to bound a device's run, besides the <see cref="RoundingUnit"/>s of the network. Such a pass is
/// simpler than one for a gain. The disturbance's size D is 1, with the radius in the scales, and a signal's z (see
/// <see cref="SignalBounds"/>) is its value on the device less its value in the pass's own floating-point run. Each error of the
/// device is one more interval in z, and so is each error of that run. The drift is 1, so that those count at their true size.
/// See Lemma 22 of docs/proof.md.
/// </summary>
/// <param name="Inputs">The rounding of each input.</param>
/// <param name="StateRadius">The largest Euclidean norm of the initial state's change, if that state is disturbed.</param>
internal sealed record DeviceErrors(ImmutableArray<RoundingRule> Inputs, double StateRadius)
{
    /// <summary>Twice the unit roundoff of float32. Only the 16-bit types round more coarsely.</summary>
    private const double AboveFloat32Roundoff = 1.0 / (1 << 23);

    /// <summary>Whether some input has a 16-bit type.</summary>
    public bool HasHalfPrecisionInput => Inputs.Any(rule => rule.RelativeError > AboveFloat32Roundoff);

    /// <summary>At least the error of one operation. It is infinite if the operation may overflow.</summary>
    /// <param name="rule">The operation's rule.</param>
    /// <param name="magnitude">At least the size of its exact result on the device's operands.</param>
    /// <param name="linearError">At least the error of its sum, and that of its weights.</param>
    public static double ErrorOf(RoundingRule rule, double magnitude, double linearError)
    {
        double beforeRounding = Norms.Up(linearError + rule.FunctionError);
        double rounding = Norms.Up((rule.RelativeError * (magnitude + beforeRounding)) + rule.AbsoluteError);
        double error = Norms.Up(beforeRounding + rounding);

        // The linear error is at least SumError times the sum of the absolute terms, so it shows whether that sum is too large.
        bool sumMayOverflow = rule.SumError > 0
            && Norms.Up(linearError * rule.LargestGrowth) > rule.SumError * rule.LargestPartialSum;
        bool resultMayOverflow = Norms.Up(magnitude + error) > rule.LargestResult;
        return sumMayOverflow || resultMayOverflow ? double.PositiveInfinity : error;
    }
}

/// <summary>An operation whose result may be too large for its type.</summary>
/// <param name="Rule">The operation's rule.</param>
/// <param name="Result">The enclosure of its exact result.</param>
internal sealed record PossibleOverflow(RoundingRule Rule, SignalBounds Result);
