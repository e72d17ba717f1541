namespace TankStudy.Training;

/// <summary>The inflows of each step, and the levels after it.</summary>
internal sealed record Sequence(double[][] Inflows, double[][] Levels);

/// <summary>Sequences with each channel scaled to [−1, 1].</summary>
internal sealed record DataSet(Sequence[] Training, Sequence[] Validation);

/// <summary>Three tanks in a row. Each has an inflow of its own and drains into the next.</summary>
internal static class Plant
{
    public const int Tanks = 3, Steps = 100;

    private const int SequenceCount = 1000, TrainingCount = 700;
    private const int ShortestHold = 5, LongestHold = 20;
    private const double LargestInflow = 1, HighestStart = 4;

    private static readonly double[] Outflow = [0.5, 0.6, 0.7];

    /// <summary>The levels one second later. A tank cannot run below empty.</summary>
    public static double[] Step(double[] levels, double[] inflows)
    {
        double Drain(int tank) => tank < 0 ? 0 : Outflow[tank] * Math.Sqrt(levels[tank]);

        return [.. levels.Select((level, tank) => Math.Max(0, level + inflows[tank] + Drain(tank - 1) - Drain(tank)))];
    }

    public static DataSet Simulate()
    {
        var random = new Random(0);
        Sequence[] sequences = [.. Enumerable.Range(0, SequenceCount).Select(_ => Simulate(random))];
        Normalise([.. sequences.SelectMany(sequence => sequence.Inflows)]);
        Normalise([.. sequences.SelectMany(sequence => sequence.Levels)]);
        return new(sequences[..TrainingCount], sequences[TrainingCount..]);
    }

    /// <summary>Each inflow jumps to a random value and holds it for a random time.</summary>
    private static Sequence Simulate(Random random)
    {
        var sequence = new Sequence(new double[Steps][], new double[Steps][]);
        double[] levels = [.. Outflow.Select(_ => HighestStart * random.NextDouble())];
        var (inflows, nextJump) = (new double[Tanks], new int[Tanks]);
        for (int step = 0; step < Steps; step++)
        {
            for (int tank = 0; tank < Tanks; tank++)
            {
                if (step == nextJump[tank])
                {
                    inflows[tank] = LargestInflow * random.NextDouble();
                    nextJump[tank] += random.Next(ShortestHold, LongestHold + 1);
                }
            }

            sequence.Inflows[step] = [.. inflows];
            sequence.Levels[step] = levels = Step(levels, inflows);
        }

        return sequence;
    }

    private static void Normalise(double[][] rows)
    {
        for (int tank = 0; tank < Tanks; tank++)
        {
            double least = rows.Min(row => row[tank]), greatest = rows.Max(row => row[tank]);
            foreach (double[] row in rows)
            {
                row[tank] = (2 * (row[tank] - least) / (greatest - least)) - 1;
            }
        }
    }
}
