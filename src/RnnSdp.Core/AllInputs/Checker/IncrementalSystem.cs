using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>Names one of a unit's two <see cref="UnitSlopes"/>.</summary>
internal readonly record struct SlopeFactor(int Unit, bool IsSecond);

/// <summary>
/// One summand of a signal's difference: slope · e, where the argument e is a linear form in the differences of earlier signals.
/// The slope is known only to lie in an interval, which is the term's sector bound.
/// </summary>
/// <param name="Index">The place of its slope among those of a step, and of its multiplier if it has one.</param>
/// <param name="Signal">The signal that it adds to.</param>
/// <param name="Row">The argument e. It reads only signals of earlier stages.</param>
/// <param name="Factors">The slope is the product of these. There are none for a slope of exactly 1.</param>
internal sealed record SectorTerm(int Index, int Signal, LinearForm Row, SlopeFactor[] Factors)
{
    public bool HasMultiplier => Factors.Length > 0;
}

/// <summary>The terms and the output rows that can be formed once the earlier stages are known.</summary>
internal sealed record Stage(int Index, SectorTerm[] Terms, LinearForm[] Outputs);

/// <summary>
/// How the difference between two runs passes through one step: a linear system with uncertain slopes, in stages. Signals
/// keep the network's numbers, the next state follows them, and inputs and outputs are counted in their scales.
/// </summary>
/// <remarks>
/// For example, h′ = tanh(W h + U x) has one term for each unit in its first stage, with the argument W Δh + U Δx and a slope
/// from 0 to 1. The second stage copies the units' differences into the next state, by terms whose slope is exactly 1.
/// </remarks>
internal sealed class IncrementalSystem
{
    /// <summary>The checker holds some eight matrices of a stage's width at once: about 1 GB at this one.</summary>
    public const int MaxWidth = 4096;

    /// <summary>An uncertain slope is widened to this radius, or the multiplier of a saturated unit would underflow.</summary>
    private const double SmallestSlopeRadius = 1e-30;

    private readonly Staging staging;

    public IncrementalSystem(Network network, SectorTerm[] terms, LinearForm[] outputs)
    {
        StateSize = network.StateSize;
        InputSize = network.InputSize;
        OutputSize = outputs.Length;
        NextState = network.SignalCount;
        Terms = terms;
        MultiplierCount = terms.Count(term => term.HasMultiplier);

        var argumentsBySignal = terms.ToLookup(term => term.Signal, term => term.Row);
        staging = new Staging(network.FirstUnit, SignalCount, argumentsBySignal, outputs);
        Stages = GroupIntoStages(outputs);
        Widths = CountVariables();
    }

    public int StateSize { get; }

    public int InputSize { get; }

    public int OutputSize { get; }

    /// <summary>The first signal of the next state.</summary>
    public int NextState { get; }

    public int SignalCount => NextState + StateSize;

    /// <summary>
    /// All terms. Those with a multiplier come first, in the order of the units. Certificates rely on this order, and not on the
    /// stages.
    /// </summary>
    public SectorTerm[] Terms { get; }

    public int MultiplierCount { get; }

    public Stage[] Stages { get; }

    /// <summary>For each stage, at least the order of the matrices that checking it takes.</summary>
    public int[] Widths { get; }

    public bool IsTooWide => Widths.Max() > MaxWidth;

    /// <summary>Whether the stage's terms define the signal.</summary>
    public bool Writes(Stage stage, int signal) => staging.Writers[signal] == stage.Index;

    /// <summary>Whether the signal is an input that this stage is the first to read.</summary>
    public bool IsNewInput(Stage stage, int signal) => IsInput(signal) && staging.FirstReaders[signal] == stage.Index;

    /// <summary>The slope of each term, in a step whose units have these slopes.</summary>
    public Interval[] Slopes(UnitSlopes[] unitSlopes)
    {
        var slopes = new Interval[Terms.Length];
        foreach (var term in Terms)
        {
            Interval slope = 1;
            foreach (var factor in term.Factors)
            {
                slope *= factor.IsSecond ? unitSlopes[factor.Unit].BySecondOperand : unitSlopes[factor.Unit].ByFirstOperand;
            }

            if (!slope.IsPoint)
            {
                slope = slope.Hull(Interval.Around(slope.Centre, SmallestSlopeRadius));
            }

            slopes[term.Index] = slope;
        }

        return slopes;
    }

    private Stage[] GroupIntoStages(LinearForm[] outputs)
    {
        var termsByStage = Terms.ToLookup(term => staging.Writers[term.Signal]);
        var outputsByStage = outputs.Index().ToLookup(output => staging.OutputStages[output.Index], output => output.Item);
        int lastStage = staging.Writers.Concat(staging.OutputStages).Append(0).Max();
        var stages = new Stage[lastStage + 1];
        for (int stage = 0; stage <= lastStage; stage++)
        {
            stages[stage] = new Stage(stage, [.. termsByStage[stage]], [.. outputsByStage[stage]]);
        }

        return stages;
    }

    /// <summary>
    /// A stage has one variable for each of its multipliers, and one for each signal that is live in it, as <see cref="Staging"/>
    /// defines that.
    /// </summary>
    private int[] CountVariables()
    {
        int[] widths = Array.ConvertAll(Stages, stage => stage.Terms.Count(term => term.HasMultiplier));
        for (int signal = 0; signal < SignalCount; signal++)
        {
            // An input is live from its first reader on, and the next state stays live to the end of the step.
            int firstLive = IsInput(signal) ? staging.FirstReaders[signal] : staging.Writers[signal] + 1;
            int lastLive = signal < NextState ? staging.LastReaders[signal] : Stages.Length - 1;
            for (int stage = firstLive; stage <= lastLive; stage++)
            {
                widths[stage]++;
            }
        }

        return widths;
    }

    private bool IsInput(int signal) => signal >= StateSize && signal < StateSize + InputSize;
}
