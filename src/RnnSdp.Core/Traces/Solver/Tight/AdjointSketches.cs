using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>
/// A matrix S, with a row for each signal, for which S Sᵀ estimates how strongly the rest of the run feels them.
/// </summary>
/// <param name="Before">Of the signals before a stage.</param>
/// <param name="After">Of those after it.</param>
internal sealed record AdjointSketch(Matrix Before, Matrix After);

/// <summary>
/// Runs the adjoint of a recorded run backward, with random signs put in at the outputs (in half the columns) and at the
/// arguments (in the rest). It works on one stretch of steps at a time, so memory does not grow with the run.
/// </summary>
internal sealed class AdjointSketches(RecordedRun run, StepPlan plan, CancellationToken cancellation)
{
    public const int Columns = 32;

    private const int Half = Columns / 2, MostEntries = 1 << 21;

    private static readonly double[] Signs = new Random(1).GetItems([-1.0, 1], 4096 + Half);

    private readonly RunLinearization linearisation = new(run, plan);
    private readonly List<Jacobian?[]> jacobians = [];
    private readonly int stretch =
        Math.Clamp(MostEntries / (Columns * (1 + plan.Stages.Sum(stage => stage.Before.Length + stage.After.Length))), 8, 384);

    /// <summary>For each step of the stretch, and then one for all the steps that are looked ahead to.</summary>
    private readonly List<AdjointSketch[]> kept = [];
    private readonly Matrix?[] byArguments = new Matrix?[plan.Stages.Length];
    private int first, keptCount;
    private uint seed = 1;

    /// <summary>What the inputs feel of the outputs and of the arguments, and how many of those there were.</summary>
    private double outputEnergy, argumentEnergy, emissions, arguments;

    /// <summary>About the disturbance that moves an argument by 1 early in the run, or that is as large as the inputs.</summary>
    public double Unit()
    {
        Reach(0);
        double linear = Math.Sqrt(Half * arguments / argumentEnergy), largest = 0;
        for (int step = 0; step < keptCount; step++)
        {
            foreach (var (i, scale) in run.Problem.InputScale.Index())
            {
                largest = scale > 0 ? Math.Max(largest, Math.Abs(run.Input(step)[i]) / scale) : largest;
            }
        }

        return double.IsNormal(linear) ? Math.Min(linear, Math.Max(largest, 1)) : Math.Max(largest, 1);
    }

    /// <summary>Steps must be asked for in rising order.</summary>
    public AdjointSketch At(int step, TightStage stage)
    {
        Reach(step);
        return kept[step - first][stage.Index];
    }

    private static Matrix Rows(int[] signals) => Workspace.Lasting(() => new Matrix(signals.Length, Columns));

    private static void CopyTop(Matrix from, Matrix to) => from.Values.AsSpan(0, to.Rows * to.Stride).CopyTo(to.Values);

    private static void Scatter(Matrix rows, int[] places, Matrix sum)
    {
        for (int i = 0; i < places.Length; i++)
        {
            Vectors.AddScaled(sum.Row(places[i]), 1, rows.Row(i));
        }
    }

    /// <summary>Where all slopes are exact nothing is asked, so whole stretches may have gone by.</summary>
    private void Reach(int step)
    {
        while (step >= first + keptCount)
        {
            NextStretch();
        }
    }

    private void NextStretch()
    {
        jacobians.RemoveRange(0, keptCount);
        first += keptCount;
        int length = Math.Min(stretch + Math.Clamp(stretch / 3, 24, 128), run.Steps - first);
        while (jacobians.Count < length)
        {
            jacobians.Add(linearisation.Step());
        }

        keptCount = Math.Min(stretch, length);
        while (kept.Count <= keptCount)
        {
            kept.Add(Array.ConvertAll(plan.Stages, stage => new AdjointSketch(Rows(stage.Before), Rows(stage.After))));
        }

        (outputEnergy, argumentEnergy, emissions, arguments) = (0, 0, 0, 0);
        var state = new Matrix(run.Start.Length, Columns);
        for (int i = length - 1; i >= 0; i--)
        {
            cancellation.ThrowIfCancellationRequested();
            StepBack(first + i, state, kept[Math.Min(i, keptCount)]);
        }

        for (int signal = 0; first == 0 && run.Problem.InitialState == InitialState.Perturbed && signal < state.Rows; signal++)
        {
            Feel(state.Row(signal), 1);
        }

        Balance(length);
    }

    /// <summary>
    /// Weighs the halves so that an output and a step's arguments count in a fixed ratio, whatever their units.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Balance(int steps)
    {
        double share = emissions < steps ? 0.03 : 0.2;
        double ofOutputs = Math.Sqrt(emissions / outputEnergy), ofArguments = Math.Sqrt(share * steps / argumentEnergy);
        foreach (var (before, after) in kept.SelectMany(step => step))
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

    /// <summary>Turns the adjoint of the next state into that of the state, in place.</summary>
    private void StepBack(int step, Matrix state, AdjointSketch[] found)
    {
        Matrix left = new(plan.Body.LastOrDefault()?.After.Length ?? state.Rows, Columns), copied = Rows(plan.HeadPlaces);
        Scatter(state, plan.NextPlaces, left);
        if (run.Emits(step))
        {
            var outputs = plan.Emission is not null ? left : plan.Head is [.., var last] ? Rows(last.After) : copied;
            Array.ForEach(run.Counted(step, plan.OutputPlaces), place => Shake(outputs.Row(place)[..Half], 1));
            emissions++;
            CopyTop(PassBack(step, plan.Head, plan.Emission is null ? outputs : copied, found), copied);
            Scatter(copied, plan.HeadPlaces, left);
        }

        CopyTop(PassBack(step, plan.Body, left, found), state);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix PassBack(int step, TightStage[] stages, Matrix later, AdjointSketch[] found)
    {
        for (int s = stages.Length - 1; s >= 0; s--)
        {
            var stage = stages[s];
            var ((slopes, liveliness), (before, after)) = (jacobians[step - first][stage.Index]!, found[stage.Index]);
            var byArgument = byArguments[stage.Index] ??= Rows(stage.NodeOf);
            CopyTop(later, after);
            Array.Clear(byArgument.Values);
            Array.Clear(before.Values);
            for (int j = 0; j < slopes.Length; j++)
            {
                Vectors.AddScaled(byArgument.Row(j), slopes[j], after.Row(stage.Carried.Length + stage.NodeOf[j]));
                Shake(byArgument.Row(j)[Half..], liveliness[j]);
                arguments += liveliness[j] * liveliness[j];
            }

            stage.TransposedArguments.AddProduct(byArgument, later = before);
            Scatter(after, stage.Carried, before);
            for (int i = 0, place = before.Rows - stage.Admitted.Length; i < stage.Admitted.Length; i++, place++)
            {
                Feel(before.Row(place), run.Problem.InputScale[stage.Admitted[i] - run.Start.Length]);
            }
        }

        return later;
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
