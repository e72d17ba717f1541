using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Tubes;

namespace RnnSdp.Core.TubeSolving;

/// <summary>A matrix S, with a row for each signal, for which S Sᵀ estimates how strongly the rest of the run feels them.</summary>
/// <param name="Before">Of the signals before a stage.</param>
/// <param name="After">Of those after it.</param>
internal sealed record Sensitivity(Matrix Before, Matrix After);

/// <summary>
/// Runs the adjoint of a recorded run backward, with random signs put in at the outputs (in half the columns) and at the
/// arguments (in the rest). It works on one stretch of steps at a time, so memory does not grow with the run.
/// </summary>
internal sealed class Sensitivities(RecordedRun run, StepPlan plan, CancellationToken cancellation)
{
    public const int Columns = 64;

    private const int Half = Columns / 2, MostEntries = 1 << 22;

    private static readonly double[] Signs = RandomSigns();

    private readonly Linearisation linearisation = new(run, plan);
    private readonly List<Jacobian?[]> jacobians = [];
    private readonly int stretch =
        Math.Clamp(MostEntries / (Columns * (1 + plan.Stages.Sum(stage => stage.Before.Length + stage.After.Length))), 8, 512);

    private Sensitivity?[][] kept = [];
    private int first;
    private uint seed = 1;

    /// <summary>What the inputs feel of the outputs and of the arguments, and how many of those there were.</summary>
    private double outputEnergy, argumentEnergy, emissions, arguments;

    /// <summary>About the disturbance that moves an argument by 1 early in the run, or that is as large as the inputs.</summary>
    public double Unit()
    {
        Reach(0);
        double linear = Math.Sqrt(Half * arguments / argumentEnergy), largest = 0;
        for (int step = 0; step < kept.Length; step++)
        {
            foreach (var (i, scale) in run.Problem.InputScale.Index())
            {
                largest = scale > 0 ? Math.Max(largest, Math.Abs(run.Input(step)[i]) / scale) : largest;
            }
        }

        return double.IsNormal(linear) ? Math.Min(linear, Math.Max(largest, 1)) : Math.Max(largest, 1);
    }

    /// <summary>Steps must be asked for in rising order.</summary>
    public Sensitivity At(int step, TubeStage stage)
    {
        return Workspace.Lasting(() =>
        {
            Reach(step);
            return kept[step - first][stage.Index]!;
        });
    }

    private static double[] RandomSigns()
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, 4096 + Half).Select(_ => (2.0 * random.Next(2)) - 1)];
    }

    private static Matrix Scatter(Matrix rows, int[] places, Matrix sum)
    {
        for (int i = 0; i < places.Length; i++)
        {
            Vectors.AddScaled(sum.Row(places[i]), 1, rows.Row(i));
        }

        return sum;
    }

    private void Reach(int step)
    {
        if (step < first + kept.Length)
        {
            return;
        }

        jacobians.RemoveRange(0, kept.Length);
        first += kept.Length;
        int length = Math.Min(stretch + Math.Clamp(stretch / 2, 24, 128), run.Steps - first);
        while (jacobians.Count < length)
        {
            jacobians.Add(linearisation.Step());
        }

        kept = new Sensitivity?[Math.Min(stretch, length)][];
        (outputEnergy, argumentEnergy, emissions, arguments) = (0, 0, 0, 0);
        var state = new Matrix(run.Start.Length, Columns);
        for (int i = length - 1; i >= 0; i--)
        {
            cancellation.ThrowIfCancellationRequested();
            var found = new Sensitivity?[plan.Stages.Length];
            state = StepBack(first + i, state, found);
            if (i < kept.Length)
            {
                kept[i] = found;
            }
        }

        for (int signal = 0; first == 0 && run.Problem.InitialState == InitialState.Perturbed && signal < state.Rows; signal++)
        {
            Feel(state.Row(signal), 1);
        }

        Balance(length);
    }

    /// <summary>Weighs the two halves so that an output and all arguments of a step count in a fixed ratio, whatever their units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Balance(int steps)
    {
        double share = Tuning.Get("ARG", 0.3) * (emissions < steps ? Tuning.Get("LAST", 0.1) : 1);
        double ofOutputs = Math.Sqrt(emissions / outputEnergy), ofArguments = Math.Sqrt(share * steps / argumentEnergy);
        foreach (var (before, after) in kept.SelectMany(step => step).OfType<Sensitivity>())
        {
            Weigh(before);
            Weigh(after);
        }

        void Weigh(Matrix matrix)
        {
            for (int i = 0; i < matrix.Rows; i++)
            {
                Vectors.Scale(matrix.Row(i)[..Half], double.IsNormal(ofOutputs) ? ofOutputs : 1);
                Vectors.Scale(matrix.Row(i)[Half..], double.IsNormal(ofArguments) ? ofArguments : 1);
            }
        }
    }

    private Matrix StepBack(int step, Matrix next, Sensitivity?[] found)
    {
        var left = Scatter(next, plan.NextPlaces, new(plan.Body.LastOrDefault()?.After.Length ?? next.Rows, Columns));
        if (run.Emits(step))
        {
            bool isStacked = plan.Emission is not null;
            var outputs = isStacked ? left : new(plan.Head.LastOrDefault()?.After.Length ?? plan.HeadPlaces.Length, Columns);
            Array.ForEach(run.Counted(step, plan.OutputPlaces), place => Shake(outputs.Row(place)[..Half], 1));
            emissions++;
            left = isStacked ? left : Scatter(PassBack(step, plan.Head, outputs, found), plan.HeadPlaces, left);
        }

        return PassBack(step, plan.Body, left, found);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix PassBack(int step, TubeStage[] stages, Matrix after, Sensitivity?[] found)
    {
        for (int s = stages.Length - 1; s >= 0; s--)
        {
            var stage = stages[s];
            var (slopes, liveliness) = jacobians[step - first][stage.Index]!;
            Matrix byArgument = new(slopes.Length, Columns), before = new(stage.Before.Length, Columns);
            for (int j = 0; j < slopes.Length; j++)
            {
                Vectors.AddScaled(byArgument.Row(j), slopes[j], after.Row(stage.Carried.Length + stage.NodeOf[j]));
                Shake(byArgument.Row(j)[Half..], liveliness[j]);
                arguments += liveliness[j] * liveliness[j];
            }

            stage.TransposedArguments.AddProduct(byArgument, before);
            found[stage.Index] = new(Scatter(after, stage.Carried, before), after);
            after = new(before.Rows - stage.Admitted.Length, Columns);
            before.Values.AsSpan(0, after.Rows * after.Stride).CopyTo(after.Values);
            for (int i = 0; i < stage.Admitted.Length; i++)
            {
                Feel(before.Row(after.Rows + i), run.Problem.InputScale[stage.Admitted[i] - run.Start.Length]);
            }
        }

        return after;
    }

    private void Feel(Span<double> adjoint, double scale)
    {
        outputEnergy += scale * scale * Vectors.Dot(adjoint[..Half], adjoint);
        argumentEnergy += scale * scale * Vectors.Dot(adjoint[Half..], adjoint[Half..]);
    }

    private void Shake(Span<double> adjoint, double size)
    {
        seed = (seed * 1664525) + 1013904223;
        Vectors.AddScaled(adjoint, size, Signs.AsSpan((int)(seed >> 20), Half));
    }
}
