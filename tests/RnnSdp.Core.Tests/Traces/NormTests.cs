using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>The quick pass for the root of a sum of squares, from inputs at zero to inputs far from it.</summary>
public class NormTests
{
    [Fact]
    public void No_disturbance_of_a_magnitude_exceeds_the_bound()
    {
        int tight = 0;
        int[] seeds = [.. Cases.Seeds(120)];
        foreach (int seed in seeds)
        {
            var random = new Random(seed);
            var run = Magnitude(random, random.GetItems([0, 1e-9, 0.003, 0.03, 1], 1)[0]);
            double radius = random.GetItems([1e-4, 0.01, 0.1], 1)[0];

            var bound = RandomRuns.QuickPass(radius, run);

            Assert.True(double.IsFinite(bound.Upper(run)), $"seed {seed}");
            var found = RandomRuns.Attacks(run, radius, seed, memory: 8).ToList();
            Assert.All(found, witness => Assert.True(witness.Gain <= bound.Gains[witness.Step - 1], $"seed {seed}"));
            tight += found.Exists(witness => witness.Gain > 0.9 * bound.Upper(run)) ? 1 : 0;
        }

        Assert.True(tight > 0.2 * seeds.Length, $"{tight} tight");
    }

    /// <summary>h′ = tanh(w·h + v·√(c + Σ aₖ·uₖ²)), where each uₖ mixes two inputs of the given size.</summary>
    private static RecordedRun Magnitude(Random random, double size)
    {
        const int FirstUnit = 3;
        double Uniform() => (2 * random.NextDouble()) - 1;
        var units = new List<Unit>();
        var sum = Affine.Constant(random.GetItems([0, 0, 1e-9], 1)[0]);
        for (int terms = random.Next(1, 4); units.Count < terms;)
        {
            sum += (0.1 + random.NextDouble()) * Affine.Signal(FirstUnit + units.Count);
            units.Add(new ActivationUnit(Activation.Square, (Uniform() * Affine.Signal(1)) + (Uniform() * Affine.Signal(2))));
        }

        var root = Affine.Signal(FirstUnit + units.Count);
        units.Add(new ActivationUnit(new PowerActivation(0.5), sum));
        var next = Affine.Signal(FirstUnit + units.Count);
        units.Add(new ActivationUnit(Activation.Tanh, (Uniform() * Affine.Signal(0)) + (Uniform() * root)));
        var problem = new TraceProblem(new(2, units, [next], [next]))
        {
            InitialState = InitialState.Exact,
            Disturbance = random.Next(2) == 0 ? Disturbance.Energy : Disturbance.Peak,
        };
        return new(problem, [(Interval)0], Enumerable.Range(0, 6).Select(_ => size * Uniform()).ToArray());
    }
}
