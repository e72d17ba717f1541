using System.Runtime.CompilerServices;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Traces.Solver.Tight;

/// <summary>The derivatives of a stage's nodes at one step of a run.</summary>
/// <param name="Slopes">For each operand, the derivative of its node by its argument.</param>
/// <param name="Nonlinearities">
/// For each operand, a rough weight from 0 to 1 for how much a change of its argument changes the stage's slopes.
/// </param>
internal sealed record StageJacobian(double[] Slopes, double[] Nonlinearities);

/// <summary>Walks a recorded run in plain floating point, and linearizes each stage for <see cref="AdjointSketches"/>.</summary>
internal sealed class RunLinearization(RecordedRun run, StepPlan plan)
{
    /// <summary>
    /// The weight of a saturated activation, which a large change could still bring out of saturation. Empirical.
    /// </summary>
    private const double LeastNonlinearity = 0.05;

    /// <summary>
    /// The weight of a plain factor of a product or a blend, which is the slope of the other factor. Empirical.
    /// </summary>
    private const double FactorNonlinearity = 0.3;

    /// <summary>The value of each signal of the plan at the current step.</summary>
    private readonly double[] signals =
        [.. run.Start.Select(value => value.Centre), .. new double[plan.SignalCount - run.Start.Length]];

    private int step;

    /// <summary>
    /// Takes the next step, and returns the Jacobian of each stage. Where no output counts, only the body's stages have one.
    /// </summary>
    public StageJacobian?[] Step()
    {
        run.Input(step).CopyTo(signals.AsSpan(run.Start.Length));
        var jacobians = new StageJacobian?[plan.Stages.Length];
        var stages = run.Emits(step) ? plan.Stages : plan.Body;
        foreach (var stage in stages)
        {
            jacobians[stage.Index] = PassStage(stage);
        }

        double[] nextState = Array.ConvertAll(plan.NextState, signal => signals[signal]);
        nextState.CopyTo(signals, 0);
        step++;
        return jacobians;
    }

    /// <summary>Returns a summand's value without its weight, and multiplies each operand's slope by its partial.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double ApplyChainRule(PlanSummand summand, double[] values, double[] slopes)
    {
        var operands = summand.Operands;
        double weight = summand.Weight.Centre;
        switch (summand.Kind)
        {
            case SummandKind.Plain:
                int only = operands[0].Index;
                slopes[only] *= weight;
                return values[only];
            case SummandKind.Product:
                int left = operands[0].Index;
                int right = operands[1].Index;
                slopes[left] *= weight * values[right];
                slopes[right] *= weight * values[left];
                return values[left] * values[right];
            case SummandKind.Blend:
                int gate = operands[0].Index;
                int from = operands[1].Index;
                int to = operands[2].Index;
                slopes[gate] *= weight * (values[to] - values[from]);
                slopes[from] *= weight * (1 - values[gate]);
                slopes[to] *= weight * values[gate];
                return values[from] + (values[gate] * (values[to] - values[from]));
            default:
                throw new NotSupportedException($"No derivative is defined for a summand of the kind {summand.Kind}.");
        }
    }

    /// <summary>
    /// Gives <see cref="FactorNonlinearity"/> to each operand of a product or a blend that passes through no activation.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WeighPlainFactors(PlanSummand summand, double[] nonlinearities)
    {
        if (summand.Kind == SummandKind.Plain)
        {
            return;
        }

        foreach (var operand in summand.Operands)
        {
            if (operand.Function is null)
            {
                nonlinearities[operand.Index] = FactorNonlinearity;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private StageJacobian PassStage(TightStage stage)
    {
        double[] values = new double[stage.Operands.Length];
        double[] slopes = new double[stage.Operands.Length];
        double[] nonlinearities = new double[stage.Operands.Length];
        foreach (var operand in stage.Operands)
        {
            double argument = ArgumentOf(operand);
            double value = argument;
            double slope = 1;
            if (operand.Function is { } function)
            {
                value = function.Value(argument);
                slope = function.Slope(argument);

                // Where a function such as tanh is flat, its slope hardly changes either.
                nonlinearities[operand.Index] = Math.Clamp(Math.Sqrt(Math.Abs(slope)), LeastNonlinearity, 1);
            }

            values[operand.Index] = (operand.Weight.Centre * value) + operand.Bias.Centre;
            slopes[operand.Index] = operand.Weight.Centre * slope;
        }

        foreach (var node in stage.Nodes)
        {
            double sum = 0;
            foreach (var summand in node.Summands)
            {
                double value = ApplyChainRule(summand, values, slopes);
                sum += summand.Weight.Centre * value;
                WeighPlainFactors(summand, nonlinearities);
            }

            signals[node.Signal] = sum;
        }

        return new(slopes, nonlinearities);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ArgumentOf(Operand operand)
    {
        var form = operand.LinearPart;
        double argument = operand.Argument.Bias.Centre;
        for (int k = 0; k < form.Signals.Length; k++)
        {
            argument += form.Centres[k] * signals[form.Signals[k]];
        }

        return argument;
    }
}
