using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx;

namespace RnnSdp.Problems;

/// <summary>Turns settings into the problem around recorded runs that they pose for a model.</summary>
internal sealed class TraceProblemBuilder(string name, OnnxModel model, Settings settings) : ProblemBuilder(name, model, settings)
{
    /// <summary>
    /// The problem to prove. Its numbers are rounded outward, and each switch has a margin for the file's rounding. A switch is a
    /// function that jumps, such as a comparison; see <see cref="SwitchMargins"/>.
    /// </summary>
    /// <param name="recordedRanges">Where the recorded values of each input channel lie. Only a switch needs them.</param>
    public TraceProblem Outward(Lazy<Interval[]> recordedRanges)
    {
        var problem = Build(NumberRounding.Outward);
        RequireDisturbance(problem);
        if (RoundingBeforeSwitches() is not { } rounding)
        {
            return problem;
        }

        // Without a radius there will be no bound, but only advice on one. The recorded values then give the margins.
        double radius = Settings.Radius?.Above ?? 0;
        var ranges = Model.Inputs.Expand(recordedRanges.Value);

        // Under Energy as under Peak, no single entry of a disturbance exceeds the radius, counted in its input's scale.
        for (int input = 0; input < ranges.Length; input++)
        {
            ranges[input] += Interval.Around(0, radius * problem.InputScale[input]);
        }

        // The checker takes the recorded values and not these ranges, so the margins must also cover the rounding of a disturbed
        // input to the file's type.
        return problem with { Network = SwitchMargins.Widen(problem, ranges, rounding, rangesAreRounded: false) };
    }

    /// <summary>
    /// The problem for a deviation, with its numbers rounded outward. Its checker follows the file's rounding itself, so a switch
    /// needs no margin. Nothing need be disturbed, since rounding and conversion move the outputs too.
    /// </summary>
    public TraceProblem ForDeviation() => Build(NumberRounding.Outward);

    /// <summary>The problem as results describe it. Each number is the nearest double.</summary>
    public TraceProblem Nearest() => Build(NumberRounding.Nearest);

    private TraceProblem Build(NumberRounding rounding) => new(Model.Network)
    {
        Gain = Gain,
        InitialState = Settings.InitialState,
        Disturbance = Settings.Disturbance,
        InputScale = InputScales(rounding),
        OutputScale = OutputScales(rounding),
    };
}
