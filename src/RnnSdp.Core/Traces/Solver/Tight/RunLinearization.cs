using System.Runtime.CompilerServices;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>The derivatives of a stage's nodes at one step of a run.</summary>
/// <param name="Slopes">Of each operand's node by its argument.</param>
/// <param name="Liveliness">For each operand, from 0 to 1: how much the slopes depend on where its argument lies.</param>
internal sealed record Jacobian(double[] Slopes, double[] Liveliness);

/// <summary>Walks a recorded run in plain floating point.</summary>
internal sealed class RunLinearization(RecordedRun run, StepPlan plan)
{
    private readonly double[] signals =
        [.. run.Start.Select(value => value.Centre), .. new double[plan.SignalCount - run.Start.Length]];

    private int step;

    /// <summary>Takes the next step, and returns a Jacobian for each stage; null for a head whose outputs do not count.</summary>
    public Jacobian?[] Step()
    {
        run.Input(step).CopyTo(signals.AsSpan(run.Start.Length));
        bool emits = run.Emits(step++);
        var jacobians = Array.ConvertAll(plan.Stages, stage => emits || stage.Index < plan.Body.Length ? Pass(stage) : null);
        Array.ConvertAll(plan.NextState, signal => signals[signal]).CopyTo(signals, 0);
        return jacobians;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Jacobian Pass(TightStage stage)
    {
        int count = stage.Operands.Length;
        double[] values = new double[count], slopes = new double[count], liveliness = new double[count];
        foreach (var operand in stage.Operands)
        {
            var (row, function) = (operand.Row, operand.Function);
            double argument = operand.Argument.Bias.Centre;
            for (int k = 0; k < row.Signals.Length; k++)
            {
                argument += row.Centres[k] * signals[row.Signals[k]];
            }

            double slope = function?.Slope(argument) ?? 1;
            values[operand.Index] = (operand.Weight.Centre * (function?.Value(argument) ?? argument)) + operand.Bias.Centre;
            slopes[operand.Index] = operand.Weight.Centre * slope;
            liveliness[operand.Index] = function is null ? 0 : Math.Clamp(Math.Sqrt(Math.Abs(slope)), 0.05, 1);
        }

        foreach (var node in stage.Nodes)
        {
            double sum = 0;
            foreach (var (kind, weight, operands) in node.Summands)
            {
                sum += weight.Centre * Combine(kind, weight.Centre, operands, values, slopes);
                foreach (var operand in operands)
                {
                    liveliness[operand.Index] = operands.Length > 1 && operand.Function is null ? 0.3 : liveliness[operand.Index];
                }
            }

            signals[node.Signal] = sum;
        }

        return new(slopes, liveliness);
    }

    /// <summary>Returns a summand's value without its weight, and multiplies each operand's slope by its partial.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Combine(SummandKind kind, double weight, Operand[] operands, double[] values, double[] slopes)
    {
        int a = operands[0].Index, b = operands[^1].Index;
        switch (kind)
        {
            case SummandKind.Plain:
                slopes[a] *= weight;
                return values[a];
            case SummandKind.Product:
                slopes[a] *= weight * values[b];
                slopes[b] *= weight * values[a];
                return values[a] * values[b];
            case SummandKind.Blend:
                int from = operands[1].Index;
                slopes[a] *= weight * (values[b] - values[from]);
                slopes[from] *= weight * (1 - values[a]);
                slopes[b] *= weight * values[a];
                return values[from] + (values[a] * (values[b] - values[from]));
            default:
                throw new NotSupportedException($"No derivative is defined for a summand of the kind {kind}.");
        }
    }
}
