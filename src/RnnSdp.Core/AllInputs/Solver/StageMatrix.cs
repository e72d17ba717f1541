using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The linear part of one stage as a matrix, packed for products in both directions. Its rows are the terms' arguments and then
/// the outputs, and its columns are the signals that those read. It holds only the weights' centres, since it proves nothing.
/// </summary>
internal sealed class StageMatrix
{
    /// <summary>The signal of each column, in rising order.</summary>
    private readonly int[] signals;

    private readonly Panels forward;
    private readonly Panels backward;

    private StageMatrix(Stage stage, int signalCount, int firstOutput, bool feedsState)
    {
        Terms = stage.Terms;
        FirstOutput = firstOutput;
        OutputCount = stage.Outputs.Length;
        FeedsState = feedsState;

        LinearForm[] rows = [.. stage.Terms.Select(term => term.Row), .. stage.Outputs];
        signals = SignalsReadBy(rows, signalCount);
        var dense = new Matrix(rows.Length, signals.Length);
        for (int i = 0; i < rows.Length; i++)
        {
            for (int k = 0; k < rows[i].Signals.Length; k++)
            {
                int column = Array.BinarySearch(signals, rows[i].Signals[k]);
                dense[i, column] = rows[i].Centres[k];
            }
        }

        forward = Panels.OfTranspose(dense.Transposed());
        backward = Panels.OfTranspose(dense);
    }

    public SectorTerm[] Terms { get; }

    /// <summary>
    /// The place of this stage's first output row among those of the step. The last stage's rows come first. The order does not
    /// matter, since the gain is the norm of all of them.
    /// </summary>
    public int FirstOutput { get; }

    public int OutputCount { get; }

    /// <summary>Whether the next state depends on this stage. If not, it matters only where the output counts.</summary>
    public bool FeedsState { get; }

    /// <summary>The rows that the buffers of both products need.</summary>
    public int BufferRows => Math.Max(signals.Length, Terms.Length + OutputCount);

    /// <summary>The multiplications of both products, for each column.</summary>
    public int Work => forward.Work + backward.Work;

    /// <summary>The matrices of all stages of a step.</summary>
    public static StageMatrix[] Of(IncrementalSystem system)
    {
        // Going backward through the stages marks every signal that the next state depends on.
        bool[] affectsState = new bool[system.SignalCount];
        affectsState.AsSpan(system.NextState).Fill(true);
        var matrices = new StageMatrix[system.Stages.Length];
        int outputCount = 0;
        for (int index = matrices.Length - 1; index >= 0; index--)
        {
            var stage = system.Stages[index];
            bool feedsState = false;
            foreach (var term in stage.Terms)
            {
                if (affectsState[term.Signal])
                {
                    feedsState = true;
                    MarkSignals(term.Row, affectsState);
                }
            }

            matrices[index] = new StageMatrix(stage, system.SignalCount, outputCount, feedsState);
            outputCount += stage.Outputs.Length;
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

    private static int[] SignalsReadBy(LinearForm[] rows, int signalCount)
    {
        bool[] isRead = new bool[signalCount];
        foreach (var row in rows)
        {
            MarkSignals(row, isRead);
        }

        return [.. Enumerable.Range(0, signalCount).Where(signal => isRead[signal])];
    }

    private static void MarkSignals(LinearForm row, bool[] marks)
    {
        foreach (int signal in row.Signals)
        {
            marks[signal] = true;
        }
    }
}
