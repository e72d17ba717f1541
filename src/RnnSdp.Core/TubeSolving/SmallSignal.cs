using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Tubes;

namespace RnnSdp.Core.TubeSolving;

/// <summary>
/// The gain of tiny disturbances at each step of a run, in their energy, from the Gramian of its linearisation. It proves
/// nothing, and shows the witness search where to look.
/// </summary>
internal static class SmallSignal
{
    public static float[] Gains(RecordedRun run, StepPlan plan, Func<bool> stops)
    {
        var (problem, linearisation, gains) = (run.Problem, new Linearisation(run, plan), new float[run.Steps]);
        var state = new Ellipsoid(new(0, 0))
            .Beside([.. run.Start.Select(_ => problem.InitialState == InitialState.Perturbed ? 1.0 : 0)]);
        for (int step = 0; step < gains.Length && !stops(); step++)
        {
            var jacobians = linearisation.Step();
            var left = plan.Body.Aggregate(state, Pass);
            if (run.Emits(step))
            {
                var outputs = plan.Emission is null ? plan.Head.Aggregate(left.Select(plan.HeadPlaces), Pass) : left;
                gains[step] = (float)Math.Sqrt(Spectrum.Largest(outputs.Select(run.Counted(step, plan.OutputPlaces)).X));
            }

            state = left.Select(plan.NextPlaces);

            Ellipsoid Pass(Ellipsoid live, TubeStage stage)
            {
                var scales =
                    Array.ConvertAll(stage.Admitted, signal => Math.Pow(problem.InputScale[signal - run.Start.Length], 2));
                return new(Transform((scales is [] ? live : live.Beside(scales)).X, stage, jacobians[stage.Index]!.Slopes, plan));
            }
        }

        return gains;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Matrix Transform(Matrix gramian, TubeStage stage, double[] slopes, StepPlan plan)
    {
        int[] placeOf = new int[plan.SignalCount];
        for (int place = 0; place < stage.Before.Length; place++)
        {
            placeOf[stage.Before[place]] = place;
        }

        var jacobian = new Matrix(stage.After.Length, stage.Before.Length);
        for (int i = 0; i < stage.Carried.Length; i++)
        {
            jacobian[i, stage.Carried[i]] = 1;
        }

        for (int j = 0; j < slopes.Length; j++)
        {
            var (row, place) = (stage.Operands[j].Row, stage.Carried.Length + stage.NodeOf[j]);
            for (int k = 0; k < row.Signals.Length; k++)
            {
                jacobian[place, placeOf[row.Signals[k]]] += slopes[j] * row.Centres[k];
            }
        }

        Matrix half = new(jacobian.Rows, jacobian.Columns), result = new(jacobian.Rows, jacobian.Rows);
        var panels = Panels.OfTranspose(jacobian.Transposed());
        panels.AddProduct(gramian, half);
        panels.AddProduct(half.Transposed(), result, 0, true, Panels.NativeBits);
        result.Mirror();
        return result;
    }
}
