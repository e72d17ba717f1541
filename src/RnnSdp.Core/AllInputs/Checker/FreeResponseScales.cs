using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Finds scales for the extra inputs of <see cref="DelayLines"/>, in which all of them together, over all steps, are no larger
/// than the difference Δh₀ of the initial values that they stand for. That holds for their Euclidean norm, and so for their
/// largest entry too, which is what counts under Peak. See Lemma 9 of docs/proof.md.
/// </summary>
/// <remarks>
/// Stack the free responses of all readers and steps as the rows of M, so that the extra inputs differ by u = M Δh₀. If
/// M Mᵀ ⪯ diag(d), then Σ uᵢ² / dᵢ ≤ ‖Δh₀‖². By Gershgorin's theorem with any positive weights ℓ, that holds for
/// <code>dᵢ = ℓᵢ · Σⱼ |(M Mᵀ)ᵢⱼ| / ℓⱼ.</code>
/// The weights are about the rows' lengths, so that a long row does not inflate the scale of a short one. An input has one scale
/// for all steps, which is the root of the largest dᵢ among its rows.
/// </remarks>
internal static class FreeResponseScales
{
    /// <summary>The most interval products that forming M Mᵀ may take. It limits the time.</summary>
    private const double MaxProducts = 1e8;

    /// <summary>This is added to each weight ℓ, so that a row of zeros has a positive one too.</summary>
    private const double SmallestWeight = 1e-100;

    /// <summary>One scale for each reader. Null if they would take too long to find.</summary>
    /// <param name="responses">For each reader and step, the free response as a linear map of the initial state.</param>
    /// <param name="horizon">The number of steps in each response.</param>
    public static double[]? Of(Affine[][] responses, int horizon)
    {
        Affine[] rows = [.. responses.SelectMany(response => response)];
        var columns = ColumnsOf(rows);

        // Each pair of entries in one column gives one product.
        double productCount = columns.Values.Sum(column => Math.Pow(column.Count, 2));
        if (productCount > MaxProducts)
        {
            return null;
        }

        double[] weights = Array.ConvertAll(rows, GershgorinWeight);
        var squaredScales = new double[responses.Length];
        for (int i = 0; i < rows.Length; i++)
        {
            var rowSum = WeightedAbsoluteSum(GramRow(rows[i], columns), weights);
            double diagonal = (rowSum * weights[i]).Hi;
            int reader = i / horizon;
            squaredScales[reader] = Math.Max(squaredScales[reader], diagonal);
        }

        return Array.ConvertAll(squaredScales, Rounding.SqrtUp);
    }

    /// <summary>The entries of M other than zero, listed by the state whose column they are in.</summary>
    private static Dictionary<int, List<ColumnEntry>> ColumnsOf(Affine[] rows)
    {
        var columns = new Dictionary<int, List<ColumnEntry>>();
        for (int i = 0; i < rows.Length; i++)
        {
            for (int k = 0; k < rows[i].Signals.Length; k++)
            {
                int state = rows[i].Signals[k];
                if (!columns.TryGetValue(state, out var column))
                {
                    column = [];
                    columns[state] = column;
                }

                column.Add(new ColumnEntry(i, rows[i].Weights[k]));
            }
        }

        return columns;
    }

    /// <summary>About the row's length. Any positive weight is sound, so plain floating point will do.</summary>
    private static double GershgorinWeight(Affine row)
    {
        double square = 0;
        foreach (var entry in row.Weights)
        {
            square += entry.Lo * entry.Lo;
        }

        return Math.Sqrt(square) + SmallestWeight;
    }

    /// <summary>One row of M Mᵀ: the inner product of this row of M with each row that shares a column with it.</summary>
    private static Dictionary<int, Interval> GramRow(Affine row, Dictionary<int, List<ColumnEntry>> columns)
    {
        var products = new Dictionary<int, Interval>();
        for (int k = 0; k < row.Signals.Length; k++)
        {
            foreach (var other in columns[row.Signals[k]])
            {
                products[other.Row] = products.GetValueOrDefault(other.Row) + (row.Weights[k] * other.Value);
            }
        }

        return products;
    }

    /// <summary>An interval whose upper end is at least Σⱼ |(M Mᵀ)ᵢⱼ| / ℓⱼ.</summary>
    private static Interval WeightedAbsoluteSum(Dictionary<int, Interval> gramRow, double[] weights)
    {
        Interval sum = 0;
        foreach (var (j, product) in gramRow)
        {
            sum += (Interval)product.Magnitude / weights[j];
        }

        return sum;
    }

    private readonly record struct ColumnEntry(int Row, Interval Value);
}
