using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.AllInputs;
using static RnnSdp.Core.Tests.Cells;
using static RnnSdp.Core.Tests.Witnesses.CheckedSearch;

namespace RnnSdp.Core.Tests.Witnesses;

public class WitnessRoundingTests
{
    public static TheoryData<double> Sizes => [1e3, 1e6, 1e9, 1e12, 1e15, 1e17, 1e100, 1e300];

    [Theory]
    [MemberData(nameof(Sizes))]
    public void A_huge_bias_does_not_raise_the_gain(double bias)
    {
        var problem = new AllInputsProblem(Scalar(Identity, 0, 0.3, bias), 4);

        Assert.InRange(GainOf(problem), 0, 0.3);
        Assert.InRange(GainOf(problem.InBox()), 0, 0.3);
    }

    [Theory]
    [MemberData(nameof(Sizes))]
    public void Rounding_that_a_later_unit_saturates_on_is_no_gain(double shift)
    {
        // In real numbers the second unit is zero. In floating point it is a sawtooth, and the third makes that a square wave.
        Unit[] units =
        [
            new ActivationUnit(Identity, Affine.Signal(0) + shift),
            new ActivationUnit(Identity, Affine.Signal(1) - Affine.Signal(0) + -shift),
            new ActivationUnit(Activation.Tanh, (1e20 * Affine.Signal(2)) + 50),
        ];

        Assert.Equal(0, GainOf(new AllInputsProblem(new Network(1, units, [], [Affine.Signal(3)]), 1)));
    }

    [Theory]
    [InlineData(1e-200, 1)]
    [InlineData(1e-30, 1e30)]
    [InlineData(1e30, 1e-30)]
    [InlineData(1e150, 1e150)]
    [InlineData(1, 1e-320)]
    public void Bad_scaling_never_gives_too_much(double input, double output)
    {
        double gain = GainOf(new AllInputsProblem(Scalar(Activation.Tanh, 0, input, c: output), 2));

        Assert.InRange(gain, Math.Abs((input * output) - 1) < 0.1 ? 0.999 : 0, input * output);
    }

    [Fact]
    public void A_weight_that_is_only_known_roughly_counts_at_its_least()
    {
        var network = new Network(1, [], [], [new Interval(0.999, 1.001) * Affine.Signal(0)]);

        Assert.InRange(GainOf(new AllInputsProblem(network, 1)), 0.5, 0.999);
    }

    [Fact]
    public void A_network_that_overflows_is_caught_before_it_does()
    {
        var witness = Search(new AllInputsProblem(Scalar(Identity, 1000, 1, 1), null)).Best;

        Assert.InRange(witness.Gain, 1e12, 1.001 * Math.Pow(1000, witness.Step));
        Assert.All(witness.Second.Outputs, y => Assert.True(float.IsFinite((float)y[0])));
    }

    [Fact]
    public void Vector_activations_are_as_accurate_as_the_library_must_be()
    {
        double[] points =
            [0, 1e-300, .. Enumerable.Range(-3000, 3300).Select(i => Math.Pow(10, i / 100.0)), double.PositiveInfinity];
        foreach (var function in new[] { Activation.Tanh, Activation.Sigmoid })
        {
            foreach (double x in points.Concat(points.Select(x => -x)))
            {
                LanePair argument = LanePair.All(x), value = default, slope = default;
                LaneFunctions.Activate(function, ref argument, ref value, ref slope);
                double expected = function.Value(x);
                Assert.Equal(expected, value.Second[7], (0.1 * Activation.LibraryError * Math.Abs(expected)) + 1e-300);
                Assert.Equal(function.Slope(x), slope.First[0], 1e-14);
            }
        }
    }

    private static double GainOf(AllInputsProblem problem) =>
        WitnessSearch.Find(problem, null, TimeSpan.FromMinutes(5), TestContext.Current.CancellationToken).Best?.Gain ?? 0;
}
