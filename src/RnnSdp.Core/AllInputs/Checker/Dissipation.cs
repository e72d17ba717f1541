using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Carries a storage backward through a step. A term with slope c ± r and argument e adds c·e + r·w to its signal, for some
/// |w| ≤ |e|. With T = multiplier · r ≥ 0, each stage proves, for all signals, inputs x and w,
/// <code>after + ‖y‖² − Σ ρ x² + Σ T (e² − w²) ≤ before,</code>
/// which is one block of the paper's LMI. In a real pair of runs the sum is not negative, and can be dropped.
/// </summary>
/// <param name="chain">Has the step's wiring.</param>
/// <param name="rho">The weight ρ of every input under Energy. Under Peak, each has its own among the multipliers.</param>
/// <param name="cancellation">Stops the work between stages.</param>
internal sealed class Dissipation(UnrolledLmi chain, double rho, CancellationToken cancellation)
{
    private const int Unused = -1, Wanted = -2;

    /// <summary>From this width on, a stage's matrices are worth reusing.</summary>
    private const int WideStage = 100;

    private readonly IncrementalSystem wiring = chain.Wiring;

    /// <summary>A storage over the step's state, given one over the next state. Null where the proof fails.</summary>
    public StorageFunction? Before(LmiStep link, double[] multipliers, StorageFunction after)
    {
        var storage = after.AsNextState(wiring);
        for (int stage = wiring.Stages.Length - 1; stage >= 0 && storage is not null; stage--)
        {
            storage = Before(wiring.Stages[stage], link, multipliers, storage);
        }

        return storage;
    }

    /// <summary>A storage over the signals of earlier stages. Null where the proof fails.</summary>
    public StorageFunction? Before(Stage stage, LmiStep link, double[] multipliers, StorageFunction after) => wiring.Widths[stage.Index] < WideStage
        ? Eliminate(stage, link, multipliers, after)
        : chain.Workspace.Run(() => Eliminate(stage, link, multipliers, after) is { } before
            ? before with { G = Workspace.Lasting(() => before.G.Corner(0)) }
            : null);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private StorageFunction? Eliminate(Stage stage, LmiStep link, double[] multipliers, StorageFunction after)
    {
        cancellation.ThrowIfCancellationRequested();
        var terms = Array.FindAll(stage.Terms, term => RowOf(term) >= 0 && !link.Slopes[term.Index].IsZero);
        var uncertain = Array.FindAll(terms, term => !link.Slopes[term.Index].IsPoint);
        var outputs = link.Emits ? stage.Outputs : [];
        var (variableOf, inputs, kept) = NumberVariables(stage, after, terms, outputs, uncertain.Length);
        int eliminated = uncertain.Length + inputs.Length;

        var weights = new double[uncertain.Length + outputs.Length];
        for (int i = 0; i < weights.Length; i++)
        {
            weights[i] = i < uncertain.Length ? multipliers[uncertain[i].Index] * link.Slopes[uncertain[i].Index].Radius : 1;
            if (!(weights[i] >= 0 && double.IsFinite(weights[i])))
            {
                return null;
            }
        }

        var bound = new QuadraticBound(after.G, weights, eliminated + kept.Length);
        for (int row = 0; row < after.Signals.Length; row++)
        {
            if (!wiring.Writes(stage, after.Signals[row]))
            {
                bound.SetA(row, variableOf[after.Signals[row]], 1);
            }
        }

        foreach (var term in terms)
        {
            bound.AddToA(RowOf(term), link.Slopes[term.Index].Centre, term.Row, variableOf);
        }

        for (int i = 0; i < uncertain.Length; i++)
        {
            bound.SetA(RowOf(uncertain[i]), i, link.Slopes[uncertain[i].Index].Radius);
            bound.SetE(i, uncertain[i].Row, variableOf);
        }

        for (int i = 0; i < outputs.Length; i++)
        {
            bound.SetE(uncertain.Length + i, outputs[i], variableOf);
        }

        var h = bound.Compute();
        for (int i = 0; i < eliminated; i++)
        {
            h[i, i] = Rounding.AddUp(h[i, i], i < uncertain.Length ? -weights[i] : -Rho(inputs[i - uncertain.Length]));
        }

        return SchurComplement.Maximise(h, eliminated) is { } g ? new StorageFunction(kept, g) : null;

        int RowOf(SectorTerm term) => Array.BinarySearch(after.Signals, term.Signal);

        double Rho(int input) => chain.IsPeak ? multipliers[wiring.MultiplierCount + input] : rho;
    }

    /// <summary>The variables are the w, then the inputs that no earlier stage reads, then the signals that are kept.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[] VariableOf, int[] Inputs, int[] Kept) NumberVariables(
        Stage stage, StorageFunction after, SectorTerm[] terms, LinearForm[] outputs, int uncertain)
    {
        int[] variableOf = new int[wiring.SignalCount];
        Array.Fill(variableOf, Unused);
        foreach (int signal in after.Signals)
        {
            variableOf[signal] = wiring.Writes(stage, signal) ? Unused : Wanted;
        }

        foreach (var row in outputs.Concat(terms.Select(term => term.Row)))
        {
            foreach (int signal in row.Signals)
            {
                variableOf[signal] = Wanted;
            }
        }

        int eliminated = uncertain;
        List<int> inputs = [], kept = [];
        for (int signal = 0; signal < variableOf.Length; signal++)
        {
            if (variableOf[signal] == Wanted && wiring.Admits(stage, signal))
            {
                variableOf[signal] = eliminated++;
                inputs.Add(signal - wiring.StateSize);
            }
            else if (variableOf[signal] == Wanted)
            {
                kept.Add(signal);
            }
        }

        for (int i = 0; i < kept.Count; i++)
        {
            variableOf[kept[i]] = eliminated + i;
        }

        return (variableOf, [.. inputs], [.. kept]);
    }
}
