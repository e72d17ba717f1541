using System.Runtime.CompilerServices;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Simulates several recorded runs of one problem side by side, one in each matrix column, in plain floating point. It gives the
/// slopes of each step, and proves nothing.
/// </summary>
internal sealed class RunBatch
{
    private readonly StepProgram program;
    private readonly IReadOnlyList<RecordedRun> runs;
    private readonly ColumnStrip[] strips;

    /// <summary>The values of each row of the whole step.</summary>
    private readonly Matrix values;

    /// <summary>The values of each of the program's states.</summary>
    private readonly Matrix states;

    public RunBatch(StepProgram program, IReadOnlyList<RecordedRun> runs)
    {
        this.program = program;
        this.runs = runs;
        strips = [.. ColumnStrip.Cover(0, runs.Count)];
        values = new(program.RowCount, runs.Count);
        states = new(program.States.Length, runs.Count);
        foreach (var (place, state) in program.States.Index())
        {
            for (int column = 0; column < runs.Count; column++)
            {
                states[place, column] = runs[column].Start[state.State].Centre;
            }
        }
    }

    /// <summary>Takes the next step. A run that has ended repeats its last input.</summary>
    /// <param name="step">The step's number. Steps must be taken in order, from 0.</param>
    /// <param name="layers">The number of layers to compute.</param>
    /// <param name="slopes">Receives one row for each of the program's slopes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(int step, int layers, Matrix slopes)
    {
        for (int column = 0; column < runs.Count; column++)
        {
            var inputs = runs[column].Input(Math.Min(step, runs[column].Steps - 1));
            for (int input = 0; input < inputs.Length; input++)
            {
                values[input, column] = inputs[input];
            }
        }

        foreach (var (place, state) in program.States.Index())
        {
            states.Row(place).CopyTo(values.Row(state.Row));
        }

        foreach (var layer in program.Layers.Take(layers))
        {
            Compute(layer, slopes);
        }

        foreach (var (place, state) in program.States.Index())
        {
            values.Row(program.ResultRow(state.Layer, state.Result)).CopyTo(states.Row(place));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Compute(StepLayer layer, Matrix slopes)
    {
        foreach (var (copy, original) in layer.Copies)
        {
            values.Row(original).CopyTo(values.Row(copy));
        }

        foreach (var (linear, scalars) in layer.Stages)
        {
            if (linear is not null)
            {
                for (int i = 0; i < linear.Count; i++)
                {
                    values.Row(layer.FirstRow + linear.FirstRow + i).Fill(linear.Biases[i].Centre);
                }

                linear.Weights.AddProduct(values, layer.FirstRow, layer.FirstRow + linear.FirstRow, strips);
            }

            foreach (var node in scalars)
            {
                Compute(node, layer.FirstRow, slopes);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Compute(ScalarNode node, int firstRow, Matrix slopes)
    {
        var result = values.Row(firstRow + node.Row);
        switch (node.Kind)
        {
            case NodeKind.Activation:
                node.Function!.Evaluate(Operand(0), result, Slope(0));
                break;
            case NodeKind.Switch:
                ComputeSwitch(node, result);
                break;
            case NodeKind.Product:
                result.Clear();
                Vectors.AddProducts(result, Operand(0), Operand(1));
                Operand(1).CopyTo(Slope(0));
                Operand(0).CopyTo(Slope(1));
                break;
            case NodeKind.Blend:
                // The operands are a gate g and two values a and b, and the blend is a + g · (b − a).
                var difference = values.Row(firstRow + node.DifferenceRow);
                Operand(1).CopyTo(result);
                Vectors.AddProducts(result, Operand(0), difference);
                difference.CopyTo(Slope(0));
                Slope(1).Fill(1);
                Vectors.AddScaled(Slope(1), -1, Operand(0));
                Operand(0).CopyTo(Slope(2));
                break;
            case NodeKind.Norm:
                ComputeNorm(node, firstRow, slopes);
                break;
            default:
                throw new NotSupportedException($"A {node.Kind} node is not a scalar node.");
        }

        Span<double> Operand(int k) => values.Row(firstRow + node.Operands[k]);

        Span<double> Slope(int k) => slopes.Row(node.FirstSlope + k);
    }

    /// <summary>Computes a Euclidean norm. Its slopes are the operands divided by it, and count as 0 at the origin.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeNorm(ScalarNode node, int firstRow, Matrix slopes)
    {
        var result = values.Row(firstRow + node.Row);
        result.Clear();
        foreach (int operand in node.Operands)
        {
            Vectors.AddProducts(result, values.Row(firstRow + operand), values.Row(firstRow + operand));
        }

        for (int column = 0; column < result.Length; column++)
        {
            double norm = Math.Sqrt(result[column]);
            result[column] = norm;
            for (int k = 0; k < node.Operands.Length; k++)
            {
                slopes[node.FirstSlope + k, column] = norm > 0 ? values[firstRow + node.Operands[k], column] / norm : 0;
            }
        }
    }

    /// <summary>Computes a switch, whose argument reads only undisturbed inputs and which therefore has no slope.</summary>
    private void ComputeSwitch(ScalarNode node, Span<double> result)
    {
        // A switch always has an argument and a function. The argument uses the network's signals, where the inputs follow the
        // state, but here the inputs are the first rows.
        var argument = node.SwitchArgument!;
        result.Fill(argument.Bias.Centre);
        for (int k = 0; k < argument.Signals.Length; k++)
        {
            int input = argument.Signals[k] - program.Problem.Network.StateSize;
            Vectors.AddScaled(result, argument.Weights[k].Centre, values.Row(input));
        }

        foreach (ref double value in result)
        {
            value = node.Function!.Value(value);
        }
    }
}
