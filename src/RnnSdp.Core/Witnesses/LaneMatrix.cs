using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Sparse affine rows over <see cref="Twin"/> values. Four neighbours that begin with the same columns, as the rows of a dense
/// layer do, form a block, which loads each of those values once for all four.
/// </summary>
internal sealed class LaneMatrix
{
    private const int Block = 4;

    private readonly int[][] columns;
    private readonly double[][] weights;
    private readonly double[] biases;

    /// <summary>For each row, how many of its first columns it shares with its block; zero if it has no block.</summary>
    private readonly int[] shared;
    private readonly bool[] startsBlock;

    private LaneMatrix(int[][] columns, double[][] weights, double[] biases)
    {
        (this.columns, this.weights, this.biases) = (columns, weights, biases);
        (shared, startsBlock) = (new int[RowCount], new bool[RowCount]);
        for (int row = 0; row + Block <= RowCount; row += startsBlock[row] ? Block : 1)
        {
            var (common, longest) = (columns[row].Length, columns[row].Length);
            for (int other = row + 1; other < row + Block; other++)
            {
                common = Math.Min(common, columns[row].AsSpan().CommonPrefixLength(columns[other]));
                longest = Math.Max(longest, columns[other].Length);
            }

            startsBlock[row] = 2 * common > longest;
            shared.AsSpan(row, Block).Fill(startsBlock[row] ? common : 0);
        }
    }

    public int RowCount => columns.Length;

    /// <summary>The maps, with <paramref name="pick"/> turning the ends of each weight and bias into one number.</summary>
    public static LaneMatrix Of(List<Affine> maps, Func<double, double, double> pick)
    {
        var (columns, weights, biases) = (new int[maps.Count][], new double[maps.Count][], new double[maps.Count]);
        for (int row = 0; row < maps.Count; row++)
        {
            var source = maps[row].Weights;
            columns[row] = maps[row].Signals.ToArray();
            weights[row] = new double[source.Length];
            biases[row] = pick(maps[row].Bias.Lo, maps[row].Bias.Hi);
            for (int k = 0; k < source.Length; k++)
            {
                weights[row][k] = pick(source[k].Lo, source[k].Hi);
            }
        }

        return new(columns, weights, biases);
    }

    public int[] Columns(int row) => columns[row];

    public double[] Weights(int row) => weights[row];

    /// <summary>The transpose without biases, last column first: the order in which a backward pass needs it.</summary>
    public LaneMatrix Reversed(int columnCount)
    {
        var counts = new int[columnCount];
        foreach (int[] row in columns)
        {
            foreach (int column in row)
            {
                counts[columnCount - 1 - column]++;
            }
        }

        var (readers, values) = (new int[columnCount][], new double[columnCount][]);
        for (int i = 0; i < columnCount; i++)
        {
            (readers[i], values[i]) = (new int[counts[i]], new double[counts[i]]);
        }

        for (int row = RowCount - 1; row >= 0; row--)
        {
            for (int k = 0; k < columns[row].Length; k++)
            {
                int i = columnCount - 1 - columns[row][k];
                int place = --counts[i];
                (readers[i][place], values[i][place]) = (row, weights[row][k]);
            }
        }

        return new(readers, values, new double[columnCount]);
    }

    /// <summary>Computes a run of rows. A block begins later rows too, so ask for every row, in rising order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(int from, int to, Twin[] source, Twin[] target)
    {
        for (int row = from; row < to; row++)
        {
            if (startsBlock[row])
            {
                ApplyBlock(row, source, target);
            }

            var (read, by, done) = (columns[row], weights[row], shared[row]);
            if (done == 0 || done < read.Length)
            {
                var first = done == 0 ? Vector512.Create(biases[row]) : target[row].First;
                var second = done == 0 ? first : target[row].Second;
                for (int k = done; k < read.Length; k++)
                {
                    ref var value = ref source[read[k]];
                    Accumulate(by[k], value.First, value.Second, ref first, ref second);
                }

                target[row] = new(first, second);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate(double weight, Lanes x, Lanes y, ref Lanes first, ref Lanes second)
    {
        var factor = Vector512.Create(weight);
        first = Vector512.MultiplyAddEstimate(factor, x, first);
        second = Vector512.MultiplyAddEstimate(factor, y, second);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyBlock(int row, Twin[] source, Twin[] target)
    {
        var read = columns[row].AsSpan(0, shared[row]);
        double[] w0 = weights[row], w1 = weights[row + 1], w2 = weights[row + 2], w3 = weights[row + 3];
        Lanes a0 = Vector512.Create(biases[row]), a1 = Vector512.Create(biases[row + 1]);
        Lanes a2 = Vector512.Create(biases[row + 2]), a3 = Vector512.Create(biases[row + 3]);
        Lanes b0 = a0, b1 = a1, b2 = a2, b3 = a3;
        for (int k = 0; k < read.Length; k++)
        {
            ref var value = ref source[read[k]];
            Lanes x = value.First, y = value.Second;
            Accumulate(w0[k], x, y, ref a0, ref b0);
            Accumulate(w1[k], x, y, ref a1, ref b1);
            Accumulate(w2[k], x, y, ref a2, ref b2);
            Accumulate(w3[k], x, y, ref a3, ref b3);
        }

        target[row] = new(a0, b0);
        target[row + 1] = new(a1, b1);
        target[row + 2] = new(a2, b2);
        target[row + 3] = new(a3, b3);
    }
}
