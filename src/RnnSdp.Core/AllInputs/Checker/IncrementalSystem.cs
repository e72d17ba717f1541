using RnnSdp.Core.Networks;
using RnnSdp.Core.Networks.Ranges;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>Names one of a unit's <see cref="UnitSlopes"/>.</summary>
internal readonly record struct SlopeFactor(int Unit, bool IsSecond);

/// <summary>One summand of a signal's difference: slope · (row · differences). The slope is the product of the factors.</summary>
/// <param name="Index">The place of its slope among those of a step, and of its multiplier if it has factors.</param>
/// <param name="Signal">The signal that it adds to.</param>
/// <param name="Row">Reads only signals of earlier stages.</param>
/// <param name="Factors">None for a slope of exactly 1.</param>
internal sealed record SectorTerm(int Index, int Signal, LinearForm Row, SlopeFactor[] Factors);

/// <summary>The terms and the output rows that can be formed once the earlier stages are known.</summary>
internal sealed record Stage(int Index, SectorTerm[] Terms, LinearForm[] Outputs);

/// <summary>
/// How the difference between two runs passes through one step: a linear system with uncertain slopes, in stages. Signals
/// keep the network's numbers, the next state follows them, and inputs and outputs are counted in their scales.
/// </summary>
internal sealed class IncrementalSystem
{
    /// <summary>The checker holds some eight matrices of a stage's width at once: about 1 GB at this one.</summary>
    public const int MaxWidth = 4096;

    private readonly Staging staging;

    public IncrementalSystem(Network network, SectorTerm[] terms, LinearForm[] outputs)
    {
        (StateSize, InputSize, OutputSize) = (network.StateSize, network.InputSize, outputs.Length);
        NextState = network.SignalCount;
        (Terms, MultiplierCount) = (terms, terms.Count(term => term.Factors.Length > 0));
        staging = new Staging(network.FirstUnit, SignalCount, terms.ToLookup(term => term.Signal, term => term.Row), outputs);
        Stages = GroupIntoStages(outputs);
        Widths = Array.ConvertAll(Stages, stage => stage.Terms.Count(term => term.Factors.Length > 0));
        for (int signal = 0; signal < SignalCount; signal++)
        {
            int first = IsInput(signal) ? staging.FirstReaders[signal] : staging.Writers[signal] + 1;
            for (int stage = first; stage <= (signal < NextState ? staging.LastReaders[signal] : Stages.Length - 1); stage++)
            {
                Widths[stage]++;
            }
        }
    }

    public int StateSize { get; }

    public int InputSize { get; }

    public int OutputSize { get; }

    /// <summary>The first signal of the next state.</summary>
    public int NextState { get; }

    public int SignalCount => NextState + StateSize;

    /// <summary>Those with factors come first, in the order of the units. Certificates rely on that, not on the stages.</summary>
    public SectorTerm[] Terms { get; }

    public int MultiplierCount { get; }

    public Stage[] Stages { get; }

    /// <summary>For each stage, at least the order of the matrices that checking it takes.</summary>
    public int[] Widths { get; }

    public bool IsTooWide => Widths.Max() > MaxWidth;

    /// <summary>Whether the stage's terms define the signal.</summary>
    public bool Writes(Stage stage, int signal) => staging.Writers[signal] == stage.Index;

    /// <summary>Whether the signal is an input that no earlier stage reads.</summary>
    public bool Admits(Stage stage, int signal) => IsInput(signal) && staging.FirstReaders[signal] == stage.Index;

    /// <summary>The slope of each term, in a step whose units have these partials.</summary>
    public Interval[] Slopes(UnitSlopes[] partials)
    {
        var slopes = new Interval[Terms.Length];
        foreach (var term in Terms)
        {
            Interval slope = 1;
            foreach (var (unit, isSecond) in term.Factors)
            {
                slope *= isSecond ? partials[unit].Second : partials[unit].First;
            }

            // A saturated unit's slope is widened a little, or its multiplier would underflow.
            slopes[term.Index] = slope.IsPoint ? slope : slope.Hull(Interval.Around(slope.Centre, 1e-30));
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

    private bool IsInput(int signal) => signal >= StateSize && signal < StateSize + InputSize;
}
