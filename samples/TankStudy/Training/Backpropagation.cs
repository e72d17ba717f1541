using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<float>;

namespace TankStudy.Training;

/// <summary>The squared error of a batch after the wash-out, and its gradient through time. Each lane is one sequence.</summary>
internal sealed class Backpropagation(Weights weights)
{
    public const int BatchSize = 16, WashOut = 25;

    private const int Tanks = Plant.Tanks, Steps = Plant.Steps;

    /// <summary>For each step what the cell reads, (h, x, 1); and after the last, the final state.</summary>
    private readonly Lanes[] signals = new Lanes[(Steps + 1) * weights.CellWidth];

    /// <summary>The loss's derivative by each unit's argument, and by each output, at each step.</summary>
    private readonly Lanes[] byUnit = new Lanes[(Steps + 1) * weights.Size], byOutput = new Lanes[Steps * Tanks];
    private readonly Lanes[] targets = new Lanes[Steps * Tanks];
    private readonly int size = weights.Size, width = weights.CellWidth;

    /// <summary>The mean squared error of up to <see cref="BatchSize"/> sequences, each run from a state of zero.</summary>
    public double Forward(ReadOnlySpan<Sequence> batch)
    {
        Load(batch);
        var isPresent = Vector512.LessThan(Lanes.Indices, Vector512.Create((float)batch.Length));
        float count = batch.Length * (Steps - WashOut) * Tanks;
        var squares = Lanes.Zero;
        for (int step = 0; step < Steps; step++)
        {
            var read = signals.AsSpan(step * width, width);
            var state = signals.AsSpan((step + 1) * width, size);
            for (int unit = 0; unit < size; unit++)
            {
                state[unit] = Tanh(Dot(weights.Cell(unit), read));
            }

            for (int tank = 0; tank < Tanks && step >= WashOut; tank++)
            {
                var head = weights.Head(tank);
                var error = (Dot(head, state) + Vector512.Create(head[size]) - targets[(step * Tanks) + tank]) & isPresent;
                squares += error * error;
                byOutput[(step * Tanks) + tank] = error * (2 / count);
            }
        }

        return Vector512.Sum(squares) / count;
    }

    /// <summary>Writes the gradient of the last <see cref="Forward"/>.</summary>
    public void Backward(Weights gradient)
    {
        // The columns of W_h and W_out: what reads each unit.
        var readers = new float[size * (size + Tanks)];
        for (int row = 0; row < size + Tanks; row++)
        {
            var source = row < size ? weights.Cell(row) : weights.Head(row - size);
            for (int unit = 0; unit < size; unit++)
            {
                readers[(unit * (size + Tanks)) + row] = source[unit];
            }
        }

        for (int step = Steps - 1; step >= 0; step--)
        {
            for (int unit = 0; unit < size; unit++)
            {
                var state = signals[((step + 1) * width) + unit];
                var column = readers.AsSpan(unit * (size + Tanks));
                var byState = Dot(column, byUnit.AsSpan((step + 1) * size, size))
                    + Dot(column[size..], byOutput.AsSpan(step * Tanks, Tanks));
                byUnit[(step * size) + unit] = byState * (Lanes.One - (state * state));
            }
        }

        for (int unit = 0; unit < size; unit++)
        {
            SumOverSteps(byUnit.AsSpan(unit), size, signals, gradient.Cell(unit));
        }

        for (int tank = 0; tank < Tanks; tank++)
        {
            SumOverSteps(byOutput.AsSpan(tank), Tanks, signals.AsSpan(width), gradient.Head(tank)[..size]);
            SumOverSteps(byOutput.AsSpan(tank), Tanks, signals.AsSpan(width - 1), gradient.Head(tank)[size..]);
        }
    }

    /// <summary>Σ factors[i] · values[i] over the values. Two sums keep the processor's pipeline full.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Dot(ReadOnlySpan<float> factors, ReadOnlySpan<Lanes> values)
    {
        Lanes even = values.Length % 2 == 1 ? values[^1] * factors[values.Length - 1] : Lanes.Zero, odd = Lanes.Zero;
        for (int i = 1; i < values.Length; i += 2)
        {
            even += values[i - 1] * factors[i - 1];
            odd += values[i] * factors[i];
        }

        return even + odd;
    }

    private static Lanes Tanh(Lanes x) => Lanes.One - (Vector512.Create(2f) / (Vector512.Exp(x + x) + Lanes.One));

    /// <summary>The gradient of one row: its derivative at each step times what it read there.</summary>
    private void SumOverSteps(ReadOnlySpan<Lanes> byRow, int stride, ReadOnlySpan<Lanes> read, Span<float> row)
    {
        for (int column = 0; column < row.Length; column++)
        {
            var sum = Lanes.Zero;
            for (int step = 0; step < Steps; step++)
            {
                sum += byRow[step * stride] * read[(step * width) + column];
            }

            row[column] = Vector512.Sum(sum);
        }
    }

    private void Load(ReadOnlySpan<Sequence> batch)
    {
        var inputs = MemoryMarshal.Cast<Lanes, float>(signals.AsSpan());
        var levels = MemoryMarshal.Cast<Lanes, float>(targets.AsSpan());
        for (int lane = 0; lane < batch.Length; lane++)
        {
            for (int step = 0; step < Steps; step++)
            {
                inputs[(((step * width) + width - 1) * BatchSize) + lane] = 1;
                for (int tank = 0; tank < Tanks; tank++)
                {
                    inputs[(((step * width) + size + tank) * BatchSize) + lane] = (float)batch[lane].Inflows[step][tank];
                    levels[(((step * Tanks) + tank) * BatchSize) + lane] = (float)batch[lane].Levels[step][tank];
                }
            }
        }
    }
}
