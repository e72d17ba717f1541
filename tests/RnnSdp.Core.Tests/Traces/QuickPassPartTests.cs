using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>Each enclosure that the quick pass is made of, against exact arithmetic.</summary>
public class QuickPassPartTests
{
    [Fact]
    public void An_activation_s_error_holds_for_every_base_point_change_and_size()
    {
        Activation[] functions =
        [
            Activation.Sigmoid, Activation.Tanh, Activation.Exp, Activation.Relu, Activation.LeakyRelu(-1),
            Activation.Clip(-0.5, 0.25),
            Activation.Square, new PowerActivation(-1), Activation.Softsign,
        ];
        int compared = 0;
        foreach (int seed in Cases.Seeds(270))
        {
            var random = new Random(seed);
            var function = functions[seed % functions.Length];

            // All of these have few binary digits, so that each argument below is a double.
            double radius = Math.ScaleB(1, -random.Next(0, 14)), drift = Math.ScaleB(1, -random.Next(4, 24));
            var argument =
                new SignalBounds(random.Next(-64, 65) / 32.0, random.Next(-4, 5) / 8.0, random.Next(0, 5) / 2.0, 0.25, 0.25);
            double[] slope = new double[1];
            var (value, error, valueError) =
                new Linearizer(radius, drift, isOnDevice: false).Activation(function, argument, slope);
            for (int trial = 0; trial < 12 && error.IsFinite; trial++)
            {
                double recordedError = drift * 0.5 * random.Next(-1, 2), recorded = argument.Value + recordedError;
                double z = argument.Offset + ((argument.FirstOrder + 0.5) * random.GetItems([-1, 1, -0.5, 0.25], 1)[0]);
                double size = radius * random.GetItems([1, 1, 0.5, 1.0 / 1024], 1)[0];
                var change = (Exact(function, recorded + (size * z)) - Exact(function, recorded)) / size;
                var missed = (Exact(function, recorded) - value - ((Rational)slope[0] * recordedError)) / drift;

                Assert.True((change - ((Rational)slope[0] * z)).IsIn(error), $"seed {seed}");
                Assert.True(missed.IsIn(new(-valueError, valueError)), $"seed {seed}");
                compared++;
            }
        }

        Assert.True(compared > 2500, $"{compared}");
    }

    [Fact]
    public void A_spectral_norm_is_above_the_exact_one_and_close_to_it()
    {
        foreach (int seed in Cases.Seeds(60))
        {
            var random = new Random(seed);
            double scale = Math.ScaleB(1, random.Next(-300, 300) * (seed % 2));
            var matrix = RandomMatrix(random, random.Next(1, 7), random.Next(1, 7), scale);
            Rational norm = Norms.Spectral(matrix);

            Assert.True(IsSemidefinite(matrix.Rows, (i, j) => (i == j ? norm * norm : 0) - RowProduct(matrix, i, j)));
            Assert.False(IsSemidefinite(matrix.Rows, (i, j) => (i == j ? 0.999 * norm * norm : 0) - RowProduct(matrix, i, j)));
        }
    }

    /// <summary>A point p lies in the ellipsoid with the factor L if L·Lᵀ − p·pᵀ is semidefinite.</summary>
    [Fact]
    public void The_new_remainder_holds_each_sum_of_points_of_its_parts()
    {
        foreach (int seed in Cases.Seeds(60))
        {
            var random = new Random(seed);
            int count = random.Next(1, 6);

            // A part of one column has a boundary that doubles can hit. With one such part, rounding is all the room there is.
            int parts = seed % 2 == 0 ? 1 : 3;
            var factors = RandomMatrix(random, count, parts, 1);
            double[] box = [.. Enumerable.Range(0, count).Select(_ => seed % 2 * random.NextDouble())];
            var results = new LayerResults(count, 8);

            IndexRange[] ellipsoids = [.. Enumerable.Range(0, parts).Select(k => new IndexRange(k, k + 1))];
            Assert.True(results.EncloseRemainder(factors, ellipsoids, box));

            for (int trial = 0; trial < 8; trial++)
            {
                double[] signs = random.GetItems([-1.0, 1.0], parts + count);
                Rational[] point = [.. Enumerable.Range(0, count).Select(i =>
                    Enumerable.Range(0, parts)
                        .Aggregate((Rational)(signs[parts + i] * box[i]), (sum, k) => sum + (signs[k] * factors[i, k])))];
                Assert.True(
                    IsSemidefinite(count, (i, j) => RowProduct(results.Factor, i, j) - (point[i] * point[j])), $"seed {seed}");
            }
        }
    }

    [Fact]
    public void The_norm_of_an_output_set_is_above_that_of_every_corner_and_close_to_the_longest()
    {
        foreach (int seed in Cases.Seeds(40))
        {
            var random = new Random(seed);
            int outputs = random.Next(1, 8), columns = random.Next(1, 9);
            var generators = RandomMatrix(random, outputs, columns, 1);

            // A ball of one dimension is a cube of one dimension.
            var set = new OutputSet(generators, ball: seed % 2);
            var longest = Enumerable.Range(0, 1 << columns).Select(SquaredLength).Aggregate((a, b) => (a - b).Sign > 0 ? a : b);
            Rational rough = set.RoughNorm(), norm = set.Norm(enough: 0);
            double gap = outputs <= 3 ? 1.01 : Math.PI / 2;

            Assert.True(((rough * rough) - longest).Sign >= 0 && ((norm * norm) - longest).Sign >= 0, $"seed {seed}");
            Assert.True(((gap * longest) - (norm * norm)).Sign >= 0, $"seed {seed}");

            Rational SquaredLength(int corner) => Enumerable.Range(0, outputs)
                .Select(row => Enumerable.Range(0, columns)
                    .Aggregate((Rational)0, (sum, k) => sum + ((((corner >> k) & 1) == 0 ? 1 : -1) * generators[row, k])))
                .Aggregate((Rational)0, (sum, entry) => sum + (entry * entry));
        }
    }

    [Fact]
    public void A_sparse_product_skips_only_the_rows_that_its_strips_leave_out()
    {
        var random = new Random(5);
        SparseRow[] rows = [.. Enumerable.Range(0, 13).Select(_ =>
        {
            int[] sources = [.. Enumerable.Range(0, 24).Where(_ => random.Next(3) > 0).Reverse()];
            return new SparseRow(sources, [.. sources.Select(_ => (double)random.Next(-9, 10))]);
        })];
        var matrix = new Matrix(40, 72);
        Array.ConvertAll(matrix.Values, _ => (double)random.Next(-9, 10)).CopyTo(matrix.Values, 0);
        ColumnStrip[] strips = [.. ColumnStrip.Cover(0, 56), new(new(56, 72), new(3, 9), new(20, int.MaxValue))];

        new SparseRows(rows, 24).SetProduct(matrix, 0, 24, strips);

        for (int entry = 0; entry < 13 * 72; entry++)
        {
            var (row, column) = Math.DivRem(entry, 72);
            var terms = rows[row].Sources.Zip(rows[row].Weights)
                .Where(term => column < 56 || term.First is (>= 3 and < 9) or >= 20);
            Assert.Equal(terms.Sum(term => term.Second * matrix[term.First, column]), matrix[24 + row, column]);
        }
    }

    private static Rational Exact(Activation function, double x) => function switch
    {
        ExpActivation => Rational.Exp(x),
        SigmoidActivation => 1 / (1 + Rational.Exp(-x)),
        TanhActivation => (2 / (1 + Rational.Exp(-2 * x))) - 1,
        _ => ExactRuns.ValueOf(function, x),
    };

    private static Matrix RandomMatrix(Random random, int rows, int columns, double scale)
    {
        var matrix = new Matrix(rows, columns);
        for (int entry = 0; entry < rows * columns; entry++)
        {
            matrix[entry / columns, entry % columns] = scale * (random.NextDouble() - 0.5);
        }

        return matrix;
    }

    private static Rational RowProduct(Matrix matrix, int i, int j) =>
        Enumerable.Range(0, matrix.Columns).Aggregate((Rational)0, (sum, k) => sum + ((Rational)matrix[i, k] * matrix[j, k]));

    private static bool IsSemidefinite(int order, Func<int, int, Rational> entry)
    {
        var matrix = new Rational[order, order];
        for (int i = 0; i < order * order; i++)
        {
            matrix[i / order, i % order] = entry(i / order, i % order);
        }

        return Rational.IsSemidefinite(matrix);
    }
}
