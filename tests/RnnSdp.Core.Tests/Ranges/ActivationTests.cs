using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests.Ranges;

public class ActivationTests
{
    private static readonly Activation[] All =
    [
        Activation.Tanh, Activation.Sigmoid, Activation.Softsign, Activation.Softplus, Activation.Relu, Activation.LeakyRelu(-1),
        Activation.LeakyRelu(3), Activation.Elu(1.7), Activation.Elu(-0.5), Activation.Clip(-1, 0.5), Activation.Silu,
        Activation.Gelu, Activation.TanhGelu, Activation.Mish,
    ];

    [Fact]
    public void Library_functions_stay_within_a_hundredth_of_their_margin()
    {
        foreach (int seed in Cases.Seeds(200))
        {
            var random = new Random(seed);
            double x = (random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-8, 4));
            Rational exp = Rational.Exp(x), square = exp * exp, tanh = (square - 1) / (square + 1);

            AssertClose(exp, Math.Exp(x));
            AssertClose(tanh, Activation.Tanh.Value(x));
            AssertClose(exp / (1 + exp), Activation.Sigmoid.Value(x));
            AssertClose(exp / ((1 + exp) * (1 + exp)), Activation.Sigmoid.Slope(x));
            Assert.True((1 - (tanh * tanh)).IsIn(Activation.Tanh.Slopes(x)));
            Assert.True(
                (Rational.Exp(Activation.Softplus.Value(x)) / (1 + exp)).IsIn(Interval.Around(1, 1e-14 * (1 + Math.Abs(x)))));
        }

        static void AssertClose(Rational exact, double computed) =>
            Assert.True(exact.IsIn(Interval.Around(computed, Math.Abs(computed) * Activation.LibraryError / 100)), $"{computed}");
    }

    [Fact]
    public void Values_and_slopes_hold_those_between_any_two_points_of_the_range()
    {
        foreach (int seed in Cases.Seeds(5000))
        {
            var (random, function) = (new Random(seed), All[seed % All.Length]);
            double[] points =
                [.. Enumerable.Range(0, 4).Select(_ => (random.NextDouble() - 0.5) * (seed % 3 == 0 ? 60 : 8)).Order()];
            var range = new Interval(
                seed % 11 == 0 ? double.NegativeInfinity : points[0], seed % 13 == 0 ? double.PositiveInfinity : points[3]);
            double slope = (function.Value(points[2]) - function.Value(points[1])) / (points[2] - points[1]);

            Assert.True(function.Values(range).Contains(function.Value(points[1])), $"{function} on {range}");
            Assert.True((function.Slopes(range) + Interval.Around(0, 1e-13 / (points[2] - points[1]))).Contains(slope),
                $"{function} on {range}");
        }
    }

    [Fact]
    public void The_stated_extremes_hold_on_a_fine_grid()
    {
        foreach (var function in All)
        {
            var (values, slopes) =
                (function.Values(new(-20, 20)), function.Slopes(Interval.Everything) + Interval.Around(0, 1e-9));
            for (double x = -19; x < 19; x += 1e-3)
            {
                Assert.True(values.Contains(function.Value(x))
                    && slopes.Contains((function.Value(x + 1e-3) - function.Value(x)) / 1e-3));
            }
        }
    }
}
