using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Numbers the variables of one stage's inequality in <see cref="Dissipation"/>. First come those that the Schur complement
/// eliminates: one w for each uncertain term, and then the inputs that no earlier stage reads. The check goes backward, so it
/// meets such an input here for the last time. The signals that remain follow.
/// </summary>
internal readonly struct StageVariables
{
    /// <summary>The mark of a signal that is no variable.</summary>
    private const int Unused = -1;

    /// <summary>The mark of a signal that is a variable, but has no number yet.</summary>
    private const int Needed = -2;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StageVariables(
        IncrementalSystem system, Stage stage, StorageFunction after, SectorTerm[] terms, LinearForm[] outputs, int wCount)
    {
        OfSignal = MarkNeededSignals(system, stage, after, terms, outputs);
        var inputs = new List<int>();
        var kept = new List<int>();
        for (int signal = 0; signal < OfSignal.Length; signal++)
        {
            if (OfSignal[signal] != Needed)
            {
                continue;
            }

            if (system.IsNewInput(stage, signal))
            {
                OfSignal[signal] = wCount + inputs.Count;
                inputs.Add(signal - system.StateSize);
            }
            else
            {
                kept.Add(signal);
            }
        }

        EliminatedCount = wCount + inputs.Count;
        for (int i = 0; i < kept.Count; i++)
        {
            OfSignal[kept[i]] = EliminatedCount + i;
        }

        Inputs = [.. inputs];
        KeptSignals = [.. kept];
    }

    /// <summary>For each signal, the number of its variable; negative if it has none.</summary>
    public int[] OfSignal { get; }

    /// <summary>The input channels that are eliminated, in the order of their variables.</summary>
    public int[] Inputs { get; }

    /// <summary>The signals of the storage function before the stage, in rising order.</summary>
    public int[] KeptSignals { get; }

    public int EliminatedCount { get; }

    public int Count => EliminatedCount + KeptSignals.Length;

    /// <summary>A signal is needed if it passes through to the storage function, or if a term or an output reads it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] MarkNeededSignals(
        IncrementalSystem system, Stage stage, StorageFunction after, SectorTerm[] terms, LinearForm[] outputs)
    {
        int[] marks = new int[system.SignalCount];
        Array.Fill(marks, Unused);
        foreach (int signal in after.Signals)
        {
            if (!system.Writes(stage, signal))
            {
                marks[signal] = Needed;
            }
        }

        foreach (var output in outputs)
        {
            foreach (int signal in output.Signals)
            {
                marks[signal] = Needed;
            }
        }

        foreach (var term in terms)
        {
            foreach (int signal in term.Row.Signals)
            {
                marks[signal] = Needed;
            }
        }

        return marks;
    }
}
