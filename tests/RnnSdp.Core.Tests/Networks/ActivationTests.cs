using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Tests.Networks;

public class ActivationTests
{
    private static readonly Activation[] All =
    [
        Activation.Tanh, Activation.Sigmoid, Activation.Softsign, Activation.Softplus, Activation.Relu, Activation.LeakyRelu(-1),
        Activation.LeakyRelu(3), Activation.Elu(1.7), Activation.Elu(-0.5), Activation.Clip(-1, 0.5), Activation.Silu,
        Activation.Gelu, Activation.TanhGelu, Activation.Mish, Activation.Sin, Activation.Cos, Activation.Atan,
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
    public void Higher_derivatives_hold_their_exact_values()
    {
        foreach (int seed in Cases.Seeds(60))
        {
            var random = new Random(seed);
            double x = (random.NextDouble() - 0.5) * 16, width = seed % 3 == 0 ? 0 : Math.Pow(10, random.Next(-6, 2));
            var range = new Interval(x - (width * random.NextDouble()), x + (width * random.NextDouble()));
            Rational exp = Rational.Exp(x), s = exp / (1 + exp), t = ((exp * exp) - 1) / ((exp * exp) + 1);
            Rational first = s * (1 - s), second = first * (1 - (2 * s)), slope = 1 - (t * t);

            AssertHolds(Activation.Sigmoid, second, first * (1 - (6 * first)));
            AssertHolds(Activation.Softplus, first, second);
            AssertHolds(Activation.Tanh, -2 * t * slope, -2 * slope * (1 - (3 * t * t)));
            AssertHolds(Activation.Elu(1.5), x < 0 ? 1.5 * exp : 0, x < 0 ? 1.5 * exp : 0);

            void AssertHolds(Activation function, Rational bend, Rational third) => Assert.True(
                bend.IsIn(function.SecondDerivatives(range)) && third.IsIn(function.ThirdDerivatives(range)), $"seed {seed}");
        }
    }

    [Fact]
    public void A_chord_holds_every_move_within_its_reach()
    {
        foreach (int seed in Cases.Seeds(5000))
        {
            var (random, function) = (new Random(seed), All[seed % All.Length]);
            double x = (random.NextDouble() - 0.5) * 8, reach = Math.Pow(10, (4 * random.NextDouble()) - 3);
            double e = reach * ((2 * (seed % 3 == 0 ? random.Next(2) : random.NextDouble())) - 1);
            var chord = SectorBound.Of(function, x, reach);
            var (slope, slack) = ((function.Value(x + e) - function.Value(x)) / e, Interval.Around(0, 1e-13 / Math.Abs(e)));

            Assert.True((chord.Secants + slack).Contains(slope), $"seed {seed}");
            Assert.True((chord.FirstOrder + (chord.SecondOrder * e) + slack).Contains(slope), $"seed {seed}");
            Assert.True(function.ValueAt(Interval.Around(x, 1e-9)).Contains(function.Value(x)), $"seed {seed}");
        }
    }

    [Fact]
    public void Enclosures_hold_values_and_derivatives_of_120_digits()
    {
        var random = new Random(1);
        foreach (string[] row in File.ReadLines(Path.Combine(Repository.Root, "testassets", "activations.tsv")).Skip(1)
            .Select(line => line.Split('\t')))
        {
            var function = row[0].Split(' ') is ["Pow", var power]
                ? new PowerActivation(Parse(power))
                : (Activation)typeof(Activation).GetProperty(row[0]).GetValue(null);
            Interval[] exact = [.. row[2..].Select(cell => new Interval(Parse(cell.Split(':')[0]), Parse(cell.Split(':')[1])))];
            foreach (double width in (double[])[0, 1e-12, 1e-6, 1e-3, 0.1, 1, 10, 1e4])
            {
                var x = Parse(row[1]) + new Interval(-width * random.NextDouble(), width * random.NextDouble());
                Interval[] found =
                    [function.Values(x), function.Slopes(x), function.SecondDerivatives(x), function.ThirdDerivatives(x)];

                Assert.True(function.ValueAt(x).Contains(exact[0]), $"{row[0]} on {x}");
                Assert.All(found.Zip(exact), pair => Assert.True(pair.First.Contains(pair.Second), $"{row[0]} on {x}"));
                Assert.True(width > 0 || found[1].Radius < 1e-9 * (1 + exact[1].Magnitude), $"{row[0]} is loose at {x}");
            }
        }

        static double Parse(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);
    }

    [Theory]
    [InlineData(0.5, 0, 1)]
    [InlineData(0.5, -1, 1)]
    [InlineData(1.5, -1e-9, 1)]
    [InlineData(-1, -1, 1)]
    [InlineData(-2, -1, 0)]
    [InlineData(2, 0, double.PositiveInfinity)]
    public void A_power_has_no_slope_at_a_pole_or_outside_its_domain(double power, double lo, double hi) =>
        Assert.False(new PowerActivation(power).Slopes(new(lo, hi)).IsFinite);

    [Fact]
    public void An_overflowed_result_is_enclosed_with_the_finite_value_that_it_stands_for()
    {
        Assert.Equal(new(1e308, double.PositiveInfinity), new Sinh().Values(new(800, 900)));
        Assert.Equal(new(double.NegativeInfinity, -1e308), new Sinh().Values(new(-900, -800)));
        Assert.Equal(new(1e308, double.PositiveInfinity), Activation.Exp.Values(new(800, 900)));
    }

    [Fact]
    public void A_stair_has_a_slope_only_where_it_is_level()
    {
        double[] points = [-1.5, -1, -0.5, -1e-300, 0, 1e-300, 0.5, 0.75, 1, 1.5];
        foreach (var stairs in Enum.GetValues<StairKind>().Select(kind => new StairActivation(kind)))
        {
            foreach (var range in points.SelectMany(lo => points.Where(hi => hi >= lo).Select(hi => new Interval(lo, hi))))
            {
                bool isLevel = points.Where(x => range.Contains(x)).Select(stairs.Value).Distinct().Count() == 1;
                Assert.Equal(isLevel ? 0 : Interval.Everything, stairs.Slopes(range));
            }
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

    /// <summary>A rising function that overflows in both directions.</summary>
    private sealed record Sinh() : Activation("Sinh")
    {
        public override double Value(double x) => Math.Sinh(x);

        public override double Slope(double x) => Math.Cosh(x);

        public override Interval Values(Interval x) => IncreasingValues(x);

        public override Interval Slopes(Interval x) => Interval.Everything;
    }
}
