using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// Sparse affine rows over <see cref="LanePair"/> values. Eight neighbours that begin with the same columns, as the rows of a
/// dense layer do, form a block, which goes through the <see cref="Kernel"/>.
/// </summary>
internal sealed class LaneMatrix
{
    private const int Block = Matrix.Tile;

    private readonly int[][] columns;
    private readonly double[][] weights;
    private readonly double[] biases;

    /// <summary>For each row, how many of its first columns it shares with its block; zero if it has no block.</summary>
    private readonly int[] shared;

    /// <summary>For the first row of each block, the shared columns' weights, column by column.</summary>
    private readonly double[]?[] panels;

    private LaneMatrix(int[][] columns, double[][] weights, double[] biases)
    {
        (this.columns, this.weights, this.biases) = (columns, weights, biases);
        (shared, panels) = (new int[RowCount], new double[RowCount][]);
        for (int row = 0; row + Block <= RowCount; row += panels[row] is null ? 1 : Block)
        {
            var (common, longest) = (columns[row].Length, columns[row].Length);
            for (int other = row + 1; other < row + Block; other++)
            {
                common = Math.Min(common, columns[row].AsSpan().CommonPrefixLength(columns[other]));
                longest = Math.Max(longest, columns[other].Length);
            }

            if (2 * common > longest)
            {
                double[] panel = panels[row] = new double[common * Block];
                shared.AsSpan(row, Block).Fill(common);
                for (int i = 0; i < panel.Length; i++)
                {
                    panel[i] = weights[row + (i % Block)][i / Block];
                }
            }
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
    public void Apply(int from, int to, LanePair[] source, LanePair[] target)
    {
        for (int row = from; row < to; row++)
        {
            if (panels[row] is { } panel)
            {
                ApplyBlock(row, panel, source, target);
            }

            var (read, by, done) = (columns[row], weights[row], shared[row]);
            if (done == 0 || done < read.Length)
            {
                var first = done == 0 ? Vector512.Create(biases[row]) : target[row].First;
                var second = done == 0 ? first : target[row].Second;
                for (int k = done; k < read.Length; k++)
                {
                    ref var value = ref source[read[k]];
                    first = Vector512.MultiplyAddEstimate(Vector512.Create(by[k]), value.First, first);
                    second = Vector512.MultiplyAddEstimate(Vector512.Create(by[k]), value.Second, second);
                }

                target[row] = new(first, second);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void ApplyBlock(int row, double[] panel, LanePair[] source, LanePair[] target)
    {
        for (int i = row; i < row + Block; i++)
        {
            target[i] = LanePair.All(biases[i]);
        }

        fixed (double* left = panel)
        fixed (int* index = columns[row])
        fixed (LanePair* right = source, sum = &target[row])
        {
            new Kernel(left, index, shared[row], (double*)right, 2 * LanePair.Pairs, (double*)sum, 2 * LanePair.Pairs)
                .Run(2 * LanePair.Pairs, Panels.NativeBits);
        }
    }
}
