using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests.Numerics;

public class IntervalTests
{
    [Fact]
    public void Exact_results_stay_points() => Assert.Equal(0.75, (((Interval)0.5 * 4) + 1) / 4);

    [Fact]
    public void Every_operation_holds_the_exact_result_through_underflow_and_overflow()
    {
        foreach (int seed in Cases.Seeds(3000))
        {
            var random = new Random(seed);
            double a = Draw(random), b = seed % 5 == 0 ? -Math.BitIncrement(a) : Draw(random), c = Draw(random);
            Interval x = a, y = ((Interval)b).Hull(c), root = ((Interval)Math.Abs(a)).Sqrt();

            Assert.True(((Rational)a + b).IsIn(x + y), $"{a} + {b}");
            Assert.True(((Rational)a - c).IsIn(x - y), $"{a} - {c}");
            Assert.True(((Rational)a * b).IsIn(x * y), $"{a} * {b}");
            Assert.True(((Rational)b * c).IsIn(y * y), $"{b} * {c}");
            Assert.True(b == 0 || ((Rational)a / b).IsIn(x / b), $"{a} / {b}");
            Assert.True(((Rational)root.Lo * root.Lo - Math.Abs(a)).Sign <= 0
                && ((Rational)root.Hi * root.Hi - Math.Abs(a)).Sign >= 0);
            Assert.True(Interval.Around(y.Centre, y.Radius).Contains(y), $"{y}");
        }
    }

    [Fact]
    public void Unbounded_ends_stand_for_finite_numbers()
    {
        Assert.Equal(0, Interval.Everything * 0);
        Assert.Equal(new Interval(0, double.PositiveInfinity), new Interval(0, 1) * new Interval(0, double.PositiveInfinity));
        Assert.Equal(Interval.Everything, (Interval)1 / new Interval(-1, 1));
    }

    [Fact]
    public void NaN_is_never_finite() => Assert.False((new Interval(0, 1) * double.NaN).Hull(0).IsFinite);

    private static double Draw(Random random) =>
        Math.ScaleB(random.NextDouble() - 0.5, random.Next(3) == 0 ? random.Next(-1074, 1025) : random.Next(-30, 30));
}
