using RnnSdp.Core.Numerics;
using RnnSdp.Core.Ranges;

namespace RnnSdp.Core.Chains;

/// <summary>Names one of a unit's <see cref="Partials"/>.</summary>
internal readonly record struct Factor(int Unit, bool IsSecond);

/// <summary>One summand of a signal's difference: slope · (row · differences). The slope is the product of the factors.</summary>
/// <param name="Index">The place of its slope and its multiplier among those of a step.</param>
/// <param name="Signal">The signal that it adds to.</param>
/// <param name="Row">Reads only signals of earlier stages.</param>
/// <param name="Factors">None for a slope of exactly 1.</param>
internal sealed record Term(int Index, int Signal, Row Row, Factor[] Factors);

/// <summary>The terms and the output rows that can be formed once the earlier stages are known.</summary>
internal sealed record Stage(int Index, Term[] Terms, Row[] Outputs);

/// <summary>
/// How the difference between two runs passes through one step: a linear system with uncertain slopes, in stages. Signals
/// keep the network's numbers, the next state follows them, and inputs and outputs are counted in their scales.
/// </summary>
internal sealed class Wiring
{
    /// <summary>The checker holds some eight matrices of a stage's width at once: about 1 GB at this one.</summary>
    public const int MaxWidth = 4096;

    private readonly int[] writers;
    private readonly int[] firstReaders;

    public Wiring(int stateSize, int inputSize, int nextState, Stage[] stages, int[] writers)
    {
        (StateSize, InputSize, NextState, Stages, this.writers) = (stateSize, inputSize, nextState, stages, writers);
        TermCount = stages.Sum(stage => stage.Terms.Length);
        firstReaders = new int[SignalCount];
        Widths = Array.ConvertAll(stages, stage => stage.Terms.Count(term => term.Factors.Length > 0));
        int[] lastReaders = new int[SignalCount];
        lastReaders.AsSpan(..nextState).Fill(-1);
        lastReaders.AsSpan(nextState..).Fill(stages.Length - 1);
        for (int index = stages.Length - 1; index >= 0; index--)
        {
            foreach (var row in stages[index].Terms.Select(term => term.Row).Concat(stages[index].Outputs))
            {
                foreach (int signal in row.Signals)
                {
                    firstReaders[signal] = index;
                    lastReaders[signal] = Math.Max(lastReaders[signal], index);
                }
            }
        }

        for (int signal = 0; signal < SignalCount; signal++)
        {
            for (int index = IsInput(signal) ? firstReaders[signal] : writers[signal] + 1; index <= lastReaders[signal]; index++)
            {
                Widths[index]++;
            }
        }
    }

    public int StateSize { get; }

    public int InputSize { get; }

    /// <summary>The first signal of the next state.</summary>
    public int NextState { get; }

    public int SignalCount => NextState + StateSize;

    public int TermCount { get; }

    public Stage[] Stages { get; }

    /// <summary>For each stage, at least the order of the matrices that checking it takes.</summary>
    public int[] Widths { get; }

    public bool IsTooWide => Widths.Max() > MaxWidth;

    /// <summary>Whether the stage's terms define the signal.</summary>
    public bool Writes(Stage stage, int signal) => writers[signal] == stage.Index;

    /// <summary>Whether the signal is an input that no earlier stage reads.</summary>
    public bool Admits(Stage stage, int signal) => IsInput(signal) && firstReaders[signal] == stage.Index;

    /// <summary>The slope of each term, in a step whose units have these partials.</summary>
    public Interval[] Slopes(Partials[] partials)
    {
        var slopes = new Interval[TermCount];
        foreach (var term in Stages.SelectMany(stage => stage.Terms))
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

    private bool IsInput(int signal) => signal >= StateSize && signal < StateSize + InputSize;
}
