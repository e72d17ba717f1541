using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>The rows of one stage, terms first and then outputs, packed for products in both directions.</summary>
internal sealed class StageMatrix
{
    private readonly int[] signals;
    private readonly Panels forward;
    private readonly Panels backward;

    private StageMatrix(Stage stage, int firstOutput, bool[] feedsState)
    {
        (Terms, FirstOutput, OutputCount) = (stage.Terms, firstOutput, stage.Outputs.Length);
        LinearForm[] rows = [.. stage.Terms.Select(term => term.Row), .. stage.Outputs];
        bool[] isRead = new bool[feedsState.Length];
        foreach (var row in rows)
        {
            Array.ForEach(row.Signals, signal => isRead[signal] = true);
        }

        foreach (var term in stage.Terms.Where(term => feedsState[term.Signal]))
        {
            FeedsState = true;
            Array.ForEach(term.Row.Signals, signal => feedsState[signal] = true);
        }

        signals = [.. Enumerable.Range(0, isRead.Length).Where(signal => isRead[signal])];
        var dense = new Matrix(rows.Length, signals.Length);
        for (int i = 0; i < rows.Length; i++)
        {
            for (int k = 0; k < rows[i].Signals.Length; k++)
            {
                dense[i, Array.BinarySearch(signals, rows[i].Signals[k])] = rows[i].Centres[k];
            }
        }

        (forward, backward) = (Panels.OfTranspose(dense.Transposed()), Panels.OfTranspose(dense));
    }

    public SectorTerm[] Terms { get; }

    /// <summary>The place of this stage's first output row among those of the step.</summary>
    public int FirstOutput { get; }

    public int OutputCount { get; }

    /// <summary>If not, the stage matters only in a step whose output counts.</summary>
    public bool FeedsState { get; }

    /// <summary>The rows that the buffers need.</summary>
    public int Size => Math.Max(signals.Length, Terms.Length + OutputCount);

    /// <summary>The multiplications of both products, for each column.</summary>
    public int Work => forward.Work + backward.Work;

    public static StageMatrix[] Of(IncrementalSystem wiring)
    {
        bool[] feedsState = new bool[wiring.SignalCount];
        feedsState.AsSpan(wiring.NextState).Fill(true);
        var matrices = new StageMatrix[wiring.Stages.Length];
        for (int stage = matrices.Length - 1, outputs = 0; stage >= 0; stage--)
        {
            matrices[stage] = new StageMatrix(wiring.Stages[stage], outputs, feedsState);
            outputs += matrices[stage].OutputCount;
        }

        return matrices;
    }

    /// <summary>rows = this · values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Matrix values, Matrix rows, Matrix scratch)
    {
        for (int k = 0; k < signals.Length; k++)
        {
            LowRankRow.At(scratch, k).Set(1, LowRankRow.At(values, signals[k]));
        }

        Array.Clear(rows.Values, 0, (Terms.Length + OutputCount) * rows.Stride);
        forward.AddProduct(scratch, rows);
    }

    /// <summary>adjoints += thisᵀ · rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTransposed(Matrix rows, Matrix adjoints, Matrix scratch)
    {
        Array.Clear(scratch.Values, 0, signals.Length * scratch.Stride);
        backward.AddProduct(rows, scratch);
        for (int k = 0; k < signals.Length; k++)
        {
            LowRankRow.At(adjoints, signals[k]).Add(1, LowRankRow.At(scratch, k));
        }
    }
}
