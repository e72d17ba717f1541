using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Proves the dissipation inequality of a step: given the storage function after the step, it finds one before it.
/// See Lemma 10 of docs/proof.md.
/// </summary>
/// <remarks>
/// A term with slope c ± r and argument e adds c·e + r·w to its signal, for some w within the sector bound |w| ≤ |e|. By the
/// S-procedure with T = multiplier · r ≥ 0, each stage of the step proves, for all signals, inputs x and w,
/// <code>after + ‖y‖² − Σ ρ x² + Σ T (e² − w²) ≤ before,</code>
/// where y are the stage's outputs. That is one block of the LMI. In a real pair of runs the last sum is not negative, and can be
/// dropped. <see cref="QuadraticBound"/> forms the left side, and a Schur complement maximises it over w and x.
/// </remarks>
/// <param name="lmi">The problem whose steps these are.</param>
/// <param name="rho">The weight ρ of every input under Energy. Under Peak, each has its own among the multipliers.</param>
/// <param name="cancellation">Stops the work between stages.</param>
internal sealed class Dissipation(UnrolledLmi lmi, double rho, CancellationToken cancellation)
{
    /// <summary>From this width on, a stage's matrices are so large that reusing their memory pays.</summary>
    private const int WideStage = 100;

    private readonly IncrementalSystem system = lmi.System;

    /// <summary>A storage function over the step's state, given one over the next state. Null where the proof fails.</summary>
    public StorageFunction? Before(LmiStep step, double[] multipliers, StorageFunction after)
    {
        var storage = after.AsNextState(system);
        for (int stage = system.Stages.Length - 1; stage >= 0 && storage is not null; stage--)
        {
            storage = Before(system.Stages[stage], step, multipliers, storage);
        }

        return storage;
    }

    /// <summary>A storage function over the signals of earlier stages. Null where the proof fails.</summary>
    public StorageFunction? Before(Stage stage, LmiStep step, double[] multipliers, StorageFunction after)
    {
        if (system.Widths[stage.Index] < WideStage)
        {
            return ProveStage(stage, step, multipliers, after);
        }

        return lmi.Workspace.Run(() => CopyOutOfWorkspace(ProveStage(stage, step, multipliers, after)));
    }

    /// <summary>A workspace takes its matrices back when its work ends, so the result needs memory of its own.</summary>
    private static StorageFunction? CopyOutOfWorkspace(StorageFunction? storage)
    {
        if (storage is null)
        {
            return null;
        }

        return storage with { G = Workspace.Unpooled(() => storage.G.Clone()) };
    }

    /// <summary>
    /// The weights of the squares that are added to the storage function: T for the argument of each uncertain term, and then 1
    /// for each output. Null if a T is negative or not finite.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[]? SquareWeights(SectorTerm[] uncertain, int outputCount, LmiStep step, double[] multipliers)
    {
        var weights = new double[uncertain.Length + outputCount];
        for (int i = 0; i < uncertain.Length; i++)
        {
            int term = uncertain[i].Index;

            // This product needs no directed rounding. Any T ≥ 0 is sound, and the same double weights both e² and w².
            weights[i] = multipliers[term] * step.Slopes[term].Radius;
            bool isValid = weights[i] >= 0 && double.IsFinite(weights[i]);
            if (!isValid)
            {
                return null;
            }
        }

        for (int i = uncertain.Length; i < weights.Length; i++)
        {
            weights[i] = 1;
        }

        return weights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private StorageFunction? ProveStage(Stage stage, LmiStep step, double[] multipliers, StorageFunction after)
    {
        cancellation.ThrowIfCancellationRequested();

        // A term matters only if the storage function depends on its signal. It needs a w only if its slope is uncertain.
        var terms = Array.FindAll(stage.Terms, term => after.RowOf(term.Signal) >= 0 && !step.Slopes[term.Index].IsZero);
        var uncertain = Array.FindAll(terms, term => !step.Slopes[term.Index].IsPoint);
        LinearForm[] outputs = step.CountsOutput ? stage.Outputs : [];
        double[]? weights = SquareWeights(uncertain, outputs.Length, step, multipliers);
        if (weights is null)
        {
            return null;
        }

        var variables = new StageVariables(system, stage, after, terms, outputs, uncertain.Length);
        var form = new QuadraticBound(after.G, weights, variables.Count);

        // A and E are the matrices of QuadraticBound. A takes the variables to the signals after the stage, and E takes them to
        // the arguments and outputs that are squared. A signal that the stage does not write passes through unchanged.
        for (int row = 0; row < after.Signals.Length; row++)
        {
            int signal = after.Signals[row];
            if (!system.Writes(stage, signal))
            {
                form.SetA(row, variables.OfSignal[signal], 1);
            }
        }

        // Each term adds c·e to its signal.
        foreach (var term in terms)
        {
            form.AddToA(after.RowOf(term.Signal), step.Slopes[term.Index].Centre, term.Row, variables.OfSignal);
        }

        // An uncertain term adds r·w as well, where w is variable i. Its argument e is row i of E.
        for (int i = 0; i < uncertain.Length; i++)
        {
            var term = uncertain[i];
            form.SetA(after.RowOf(term.Signal), i, step.Slopes[term.Index].Radius);
            form.SetE(i, term.Row, variables.OfSignal);
        }

        for (int i = 0; i < outputs.Length; i++)
        {
            form.SetE(uncertain.Length + i, outputs[i], variables.OfSignal);
        }

        // H bounds after + Σ T e² + ‖y‖². Subtracting Σ T w² and Σ ρ x² completes the left side.
        var h = form.Compute();
        for (int i = 0; i < uncertain.Length; i++)
        {
            h[i, i] = Rounding.AddUp(h[i, i], -weights[i]);
        }

        for (int k = 0; k < variables.Inputs.Length; k++)
        {
            int i = uncertain.Length + k;
            h[i, i] = Rounding.AddUp(h[i, i], -InputWeight(variables.Inputs[k], multipliers));
        }

        // The result is positive semidefinite, as the next QuadraticBound requires. It is at least the left side at w = 0 and x =
        // 0, where nothing is subtracted.
        var g = SchurComplement.UpperBound(h, variables.EliminatedCount);
        return g is null ? null : new StorageFunction(variables.KeptSignals, g);
    }

    private double InputWeight(int input, double[] multipliers) => lmi.IsPeak ? multipliers[system.MultiplierCount + input] : rho;
}
