using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Tight;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>The tight pass. <see cref="QuickPassTests"/> has the quick one.</summary>
public class SoundnessTests
{
    [Theory]
    [InlineData(false, 150, 0.85, 0.3)]
    [InlineData(true, 80, 0.4, 0.15)]
    public void No_disturbance_within_the_radius_exceeds_the_bound_of_its_step(
        bool isSteep, int count, double leastBounded, double leastTight)
    {
        int cases = 0, bounded = 0, tight = 0;
        foreach (int seed in Cases.Seeds(count))
        {
            var (run, radius) = RandomRuns.Make(seed, isSteep);
            var bound = RandomRuns.TightPass(radius, run);
            cases++;
            if (double.IsFinite(bound.Upper(run)))
            {
                var found = RandomRuns.Attacks(run, radius, seed).ToList();
                Assert.All(found, witness => Assert.True(witness.Gain <= bound.Gains[witness.Step - 1], $"seed {seed}"));
                bounded++;
                tight += found.Any(witness => witness.Gain > 0.9 * bound.Upper(run)) ? 1 : 0;
            }
        }

        Assert.True(
            bounded > leastBounded * cases && tight > leastTight * cases, $"{bounded} bounded and {tight} tight of {cases}");
    }

    [Fact]
    public void A_stored_proof_gives_the_same_bound_and_an_edited_one_no_false_bound()
    {
        int accepted = 0;
        foreach (int seed in Cases.Seeds(80).Where(seed => seed % 25 != 0))
        {
            var ((run, radius), random) = (RandomRuns.Make(seed), new Random(seed));
            if (RandomRuns.TightPass(radius, run) is not (TightProof proof, var gains) || gains.Length < run.Steps)
            {
                continue;
            }

            var set = new RunSet([run]);
            Assert.Equal<double>(gains, set.Check(Only(proof), radius, Cells.Token).Runs[0].Gains);
            Assert.Null(set.Check(new Dictionary<int, RunProof>(), radius, Cells.Token).Bound);

            // The proof claims a small radius, and is checked for a larger one.
            var edited = new TightProof(
                new(0, proof.Options.Drift * Math.Pow(10, random.Next(-4, 3)), seed % 2 == 0) { Rho = proof.Options.Rho },
                [.. proof.Multipliers.Select(code => (ushort)(code + random.Next(-200, 60)))]);
            if (set.Check(Only(edited), 3 * radius, Cells.Token).Runs.TryGetValue(0, out var bound))
            {
                accepted++;
                Assert.All(
                    RandomRuns.Attacks(run, 3 * radius, seed),
                    found => Assert.True(found.Gain <= bound.Gains[found.Step - 1], $"seed {seed}"));
            }
        }

        Assert.True(accepted > 20, $"{accepted}");

        static Dictionary<int, RunProof> Only(RunProof proof) => new() { [0] = proof };
    }

    /// <summary>
    /// The state sums a channel, and so loses a small value between two large ones. It multiplies the other channel.
    /// </summary>
    [Fact]
    public void The_bound_is_about_the_exact_run_and_not_its_rounding()
    {
        Affine sum = Affine.Signal(0) + Affine.Signal(1), other = Affine.Signal(2);
        var problem = new TraceProblem(new(2, [new ProductUnit(Affine.Signal(0), other)], [sum], [Affine.Signal(3)]))
        {
            Gain = Gain.LastStep,
            InitialState = InitialState.Exact,
            InputScale = [0, 1],
        };
        foreach (int power in Enumerable.Range(0, 22))
        {
            double large = Math.Pow(10, power), small = 1.0 / 3;
            var run = new RecordedRun(problem, [0], new[] { large, 0, small, 0, -large, 0, 0, 0 });

            double most = power < 6 ? 1.001 * small : double.MaxValue;
            Assert.InRange(RandomRuns.TightPass(0.01, run).Upper(run), small, most);
            Assert.InRange(RandomRuns.QuickPass(0.01, run).Upper(run), small, most);
        }
    }

    [Fact]
    public void An_ellipsoids_factor_and_gain_hold_in_exact_arithmetic()
    {
        foreach (int seed in Cases.Seeds(40))
        {
            var random = new Random(seed);
            int n = random.Next(1, 7);
            var rows = new Matrix(random.Next(1, n + 1), n);
            for (int j = 0; j < n; j++)
            {
                // With so few bits the Gram matrix is exact, and so semidefinite, as an ellipsoid's must be.
                double scale = Math.ScaleB(1, random.Next(-130, 130) * (seed % 2));
                Enumerable.Range(0, rows.Rows).ToList().ForEach(i => rows[i, j] = scale * random.Next(-1 << 24, 1 << 24));
            }

            var ellipsoid = new Ellipsoid(rows.Gram());
            var (factor, gain) = (ellipsoid.Factor(), (Rational)ellipsoid.Gain());

            Assert.True(IsAbove((i, j) => Enumerable.Range(0, n)
                .Aggregate((Rational)0, (s, k) => s + ((Rational)factor[i, k] * factor[j, k]))));
            Assert.True(IsAbove((i, j) => i == j ? gain * gain : 0));

            bool IsAbove(Func<int, int, Rational> entry)
            {
                var excess = new Rational[n, n];
                for (int i = 0; i < n * n; i++)
                {
                    excess[i / n, i % n] = entry(i / n, i % n) - ellipsoid.X[i / n, i % n];
                }

                return Rational.IsSemidefinite(excess);
            }
        }
    }
}
