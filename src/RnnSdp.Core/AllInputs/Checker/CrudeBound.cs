using RnnSdp.Core.Networks;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// A bound from the triangle inequality alone. It needs no multipliers, and is far too large to be of use. No entry of a
/// disturbance of size 1 exceeds 1, no sum exceeds the sum of its parts' magnitudes, and no norm exceeds the sum of its entries'
/// magnitudes. See Lemma 13 of docs/proof.md.
/// </summary>
internal static class CrudeBound
{
    /// <summary>A bound from here on counts as an overflow. It leaves some room below the largest double.</summary>
    private const double LargestBound = 1e300;

    /// <summary>More than all that underflow can take from one sum of products.</summary>
    private const double UnderflowAllowance = 1e-300;

    /// <summary>The crude bound. Null if it overflows, or if the horizon has no end.</summary>
    public static ProvenBound? Of(AllInputsProblem problem, CancellationToken cancellation)
    {
        var lmi = new UnrolledLmi(problem with { Enclosure = Enclosure.Interval }, cancellation);
        var system = lmi.System;

        // For each signal, this holds a bound on the magnitude of its difference.
        var magnitudes = new double[system.SignalCount];
        if (problem.InitialState == InitialState.Perturbed)
        {
            // The initial state goes into the place of the next state, from which Advance takes it.
            magnitudes.AsSpan(system.NextState).Fill(1);
        }

        var bounds = new List<StepBound>();
        double upper = 0;

        // A comparison with null is false, so a horizon without an end gives no steps, and no bound.
        for (int step = 1; step <= problem.Horizon && double.IsFinite(upper); step++)
        {
            cancellation.ThrowIfCancellationRequested();
            Advance(system, lmi.During(step, step), magnitudes);
            double earlierOutputs = problem.Gain == Gain.Sequence ? upper : 0;
            upper = AddOutputs(earlierOutputs, system, magnitudes);
            bounds.Add(new StepBound(step, step, upper));
        }

        bool hasBound = bounds.Count > 0 && upper < LargestBound;
        if (!hasBound)
        {
            return null;
        }

        return new ProvenBound(problem.Gain == Gain.WorstStep ? bounds : [bounds[^1]]);
    }

    /// <summary>Takes the magnitudes from the end of one step to the end of the next.</summary>
    private static void Advance(IncrementalSystem system, LmiStep step, double[] magnitudes)
    {
        Array.Copy(magnitudes, system.NextState, magnitudes, 0, system.StateSize);
        magnitudes.AsSpan(system.StateSize).Clear();
        magnitudes.AsSpan(system.StateSize, system.InputSize).Fill(1);
        foreach (var stage in system.Stages)
        {
            foreach (var term in stage.Terms)
            {
                double magnitude = MultiplyUp(step.Slopes[term.Index].Magnitude, MagnitudeOf(term.Row, magnitudes));
                magnitudes[term.Signal] = AddUp(magnitudes[term.Signal], magnitude);
            }
        }
    }

    private static double AddOutputs(double sum, IncrementalSystem system, double[] magnitudes)
    {
        foreach (var stage in system.Stages)
        {
            foreach (var output in stage.Outputs)
            {
                sum = AddUp(sum, MagnitudeOf(output, magnitudes));
            }
        }

        return sum;
    }

    private static double MagnitudeOf(LinearForm row, double[] magnitudes)
    {
        double sum = 0;
        for (int k = 0; k < row.Signals.Length; k++)
        {
            sum += (Math.Abs(row.Centres[k]) + row.Radii[k]) * magnitudes[row.Signals[k]];
        }

        // No summand is negative, so the computed sum is off only by a factor near 1, and by underflow. The 2 more in the count
        // allow for adding each centre and radius. The exact sum is at most the computed one over 1 − γ, and 1 / (1 − γ) is below
        // 1 + 2·γ.
        double roundingFactor = AddUp(1, 2 * Gamma(row.Signals.Length + 2));
        return AddUp(MultiplyUp(sum, roundingFactor), UnderflowAllowance);
    }
}
