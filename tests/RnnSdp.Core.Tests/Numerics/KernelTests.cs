using MathNet.Numerics.LinearAlgebra;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests.Numerics;

public class KernelTests
{
    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(8, 8, 8)]
    [InlineData(19, 7, 3)]
    [InlineData(5, 70, 101)]
    [InlineData(64, 0, 9)]
    public void Products_match_MathNet_and_are_the_same_at_every_vector_width(int rows, int depth, int columns)
    {
        Matrix left = Random(depth, rows, 1), right = Random(depth, columns, 2);
        var expected = Dense(left).TransposeThisAndMultiply(Dense(right)) + Dense(Random(rows, columns, 3));

        Matrix[] sums = [Product(512), Product(256), Product(128)];

        Assert.InRange((Dense(sums[0]) - expected).InfinityNorm(), 0, 1e-12);
        Assert.All(sums, sum => Assert.Equal(sums[0].Values, sum.Values));

        Matrix Product(int bits)
        {
            var sum = Random(rows, columns, 3);
            Panels.OfTranspose(left).AddProduct(right, sum, 0, false, bits);
            return sum;
        }
    }

    [Fact]
    public void A_product_of_the_wrong_size_is_refused() =>
        Assert.Throws<ArgumentException>(() => Panels.OfTranspose(Random(9, 9, 1)).AddProduct(Random(8, 9, 2), new Matrix(9, 9)));

    [Theory]
    [InlineData(3, 3)]
    [InlineData(29, 11)]
    [InlineData(70, 64)]
    public void The_factor_cancels_the_leading_rows(int size, int count)
    {
        var root = Dense(Random(2 * size, size, 4));
        var negative = -root.TransposeThisAndMultiply(root) - CreateMatrix.DenseIdentity<double>(size);
        var h = new Matrix(size, size);
        foreach (var (i, j, value) in negative.EnumerateIndexed())
        {
            h[i, j] = value;
        }

        var r = Dense(Cholesky.OfNegative(h, count, 0)!);

        Assert.InRange((negative + r.TransposeThisAndMultiply(r)).SubMatrix(0, count, 0, size).InfinityNorm(), 0, 1e-11);
        h[count - 1, count - 1] = 0;
        Assert.Null(Cholesky.OfNegative(h, count, 0));
    }

    /// <summary>Half of the rows are zero, so that the panels have something to leave out.</summary>
    private static Matrix Random(int rows, int columns, int seed)
    {
        var (random, matrix) = (new Random(seed), new Matrix(rows, columns));
        for (int i = 0; i < rows; i += random.Next(1, 3))
        {
            foreach (ref double value in matrix.Row(i))
            {
                value = random.NextDouble() - 0.5;
            }
        }

        return matrix;
    }

    private static Matrix<double> Dense(Matrix matrix) => CreateMatrix.Dense(matrix.Rows, matrix.Columns, (i, j) => matrix[i, j]);
}
