using RnnSdp.Core.Networks;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// A bound that needs no multipliers, and is far too large to be of use. No entry of a disturbance exceeds its size, no term's
/// difference exceeds the sum of its parts' sizes, and no norm exceeds the sum of its entries' sizes.
/// </summary>
internal static class CrudeBound
{
    /// <summary>Null if it overflows, or the horizon has no end.</summary>
    public static ProvenBound? Of(AllInputsProblem problem, CancellationToken cancellation)
    {
        var chain = new UnrolledLmi(problem with { Enclosure = Enclosure.Interval }, cancellation);
        var (wiring, bounds) = (chain.Wiring, new List<StepBound>());
        var sizes = new double[wiring.SignalCount];
        sizes.AsSpan(wiring.NextState).Fill(problem.InitialState == InitialState.Perturbed ? 1 : 0);
        double upper = 0;
        for (int step = 1; step <= problem.Horizon && double.IsFinite(upper); step++)
        {
            cancellation.ThrowIfCancellationRequested();
            Array.Copy(sizes, wiring.NextState, sizes, 0, wiring.StateSize);
            sizes.AsSpan(wiring.StateSize).Clear();
            sizes.AsSpan(wiring.StateSize, wiring.InputSize).Fill(1);
            var slopes = chain.During(step, step).Slopes;
            foreach (var term in wiring.Stages.SelectMany(stage => stage.Terms))
            {
                sizes[term.Signal] = AddUp(sizes[term.Signal], MultiplyUp(slopes[term.Index].Magnitude, SizeOf(term.Row, sizes)));
            }

            double before = problem.Gain == Gain.Sequence ? upper : 0;
            upper = wiring.Stages.SelectMany(stage => stage.Outputs).Select(row => SizeOf(row, sizes)).Aggregate(before, AddUp);
            bounds.Add(new(step, step, upper));
        }

        return bounds is [_, ..] && upper < 1e300 ? new(problem.Gain == Gain.WorstStep ? bounds : [bounds[^1]]) : null;
    }

    private static double SizeOf(LinearForm row, double[] sizes)
    {
        double sum = 0;
        for (int k = 0; k < row.Signals.Length; k++)
        {
            sum += (Math.Abs(row.Centres[k]) + row.Radii[k]) * sizes[row.Signals[k]];
        }

        // The terms are not negative, so the sum is off by a factor, and by their underflow.
        return AddUp(MultiplyUp(sum, AddUp(1, 2 * Gamma(row.Signals.Length + 2))), 1e-300);
    }
}
