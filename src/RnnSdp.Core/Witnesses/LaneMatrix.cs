using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Witnesses;

/// <summary>
/// A sparse affine map that is applied to eight pairs of runs at once. Eight neighbouring rows that begin with the same
/// columns, as the rows of a dense layer do, form a block. The dense <see cref="Kernel"/> computes those shared columns, and a
/// plain loop adds the rest of each row.
/// </summary>
internal sealed class LaneMatrix
{
    private const int BlockRows = Matrix.Tile;

    /// <summary>The kernel sees each <see cref="LanePair"/> as a matrix row of this many numbers.</summary>
    private const int DoublesPerValue = 2 * LanePair.Pairs;

    /// <summary>For each row, the columns that it reads. The row's weights are in the same order.</summary>
    private readonly int[][] columns;
    private readonly double[][] weights;
    private readonly double[] biases;

    /// <summary>For each row, how many of its first columns it shares with its block; zero if it has no block.</summary>
    private readonly int[] sharedCounts;

    /// <summary>For the first row of each block, the shared columns' weights, column by column.</summary>
    private readonly double[]?[] panels;

    private LaneMatrix(int[][] columns, double[][] weights, double[] biases)
    {
        this.columns = columns;
        this.weights = weights;
        this.biases = biases;
        sharedCounts = new int[RowCount];
        panels = new double[RowCount][];
        int row = 0;
        while (row + BlockRows <= RowCount)
        {
            bool beginsBlock = TryFormBlock(row);
            row += beginsBlock ? BlockRows : 1;
        }
    }

    public int RowCount => columns.Length;

    /// <summary>Makes a matrix with one row for each map. <see cref="Affine"/> says why a weight can be an interval.</summary>
    /// <param name="maps">The rows, whose weights and biases are intervals.</param>
    /// <param name="pick">Turns the two ends of such an interval into the matrix's entry.</param>
    public static LaneMatrix Of(List<Affine> maps, Func<double, double, double> pick)
    {
        var columns = new int[maps.Count][];
        var weights = new double[maps.Count][];
        var biases = new double[maps.Count];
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

    /// <summary>The transpose without biases. Its first row is the last column, as a backward pass needs that first.</summary>
    public LaneMatrix ReversedTranspose(int columnCount)
    {
        var counts = new int[columnCount];
        foreach (int[] row in columns)
        {
            foreach (int column in row)
            {
                counts[columnCount - 1 - column]++;
            }
        }

        var readers = new int[columnCount][];
        var values = new double[columnCount][];
        for (int i = 0; i < columnCount; i++)
        {
            readers[i] = new int[counts[i]];
            values[i] = new double[counts[i]];
        }

        // Each new row is filled from its end, so that its entries come out in rising order.
        for (int row = RowCount - 1; row >= 0; row--)
        {
            for (int k = 0; k < columns[row].Length; k++)
            {
                int i = columnCount - 1 - columns[row][k];
                counts[i]--;
                readers[i][counts[i]] = row;
                values[i][counts[i]] = weights[row][k];
            }
        }

        return new(readers, values, new double[columnCount]);
    }

    /// <summary>
    /// Computes the rows from <paramref name="from"/> up to, but without, <paramref name="to"/>. The first row of a block also
    /// writes the partial sums of the block's later rows, so the caller must ask for every row, in rising order.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(int from, int to, LanePair[] source, LanePair[] target)
    {
        for (int row = from; row < to; row++)
        {
            // A block may reach beyond the rows that were asked for. That is safe, since its first row reads all the shared
            // columns too, so their values are ready.
            if (panels[row] is { } panel)
            {
                ApplyBlock(row, panel, source, target);
            }

            int[] rowColumns = columns[row];
            double[] rowWeights = weights[row];
            int sharedCount = sharedCounts[row];
            bool isInBlock = sharedCount > 0;
            if (isInBlock && sharedCount == rowColumns.Length)
            {
                continue;
            }

            var first = isInBlock ? target[row].First : Vector512.Create(biases[row]);
            var second = isInBlock ? target[row].Second : first;
            for (int k = sharedCount; k < rowColumns.Length; k++)
            {
                ref var value = ref source[rowColumns[k]];
                first = Vector512.MultiplyAddEstimate(Vector512.Create(rowWeights[k]), value.First, first);
                second = Vector512.MultiplyAddEstimate(Vector512.Create(rowWeights[k]), value.Second, second);
            }

            target[row] = new(first, second);
        }
    }

    /// <summary>Makes a block of the rows from this one on, if they share more than half of the longest one's columns.</summary>
    private bool TryFormBlock(int firstRow)
    {
        int common = columns[firstRow].Length;
        int longest = columns[firstRow].Length;
        for (int row = firstRow + 1; row < firstRow + BlockRows; row++)
        {
            common = Math.Min(common, columns[firstRow].AsSpan().CommonPrefixLength(columns[row]));
            longest = Math.Max(longest, columns[row].Length);
        }

        if (2 * common <= longest)
        {
            return false;
        }

        var panel = new double[common * BlockRows];
        for (int i = 0; i < panel.Length; i++)
        {
            panel[i] = weights[firstRow + (i % BlockRows)][i / BlockRows];
        }

        panels[firstRow] = panel;
        sharedCounts.AsSpan(firstRow, BlockRows).Fill(common);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void ApplyBlock(int row, double[] panel, LanePair[] source, LanePair[] target)
    {
        for (int i = row; i < row + BlockRows; i++)
        {
            target[i] = LanePair.All(biases[i]);
        }

        fixed (double* left = panel)
        fixed (int* index = columns[row])
        fixed (LanePair* right = source, sum = &target[row])
        {
            // The kernel adds the panel times the shared columns' source values to the block's rows, which hold the biases.
            new Kernel(left, index, sharedCounts[row], (double*)right, DoublesPerValue, (double*)sum, DoublesPerValue)
                .Run(DoublesPerValue, Panels.NativeBits);
        }
    }
}
