using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Tests.AllInputs.Checker;

/// <summary>The solver makes only a few shapes of chain. A certificate may hold any.</summary>
public class EditedProofTests
{
    private const double Memory = 0.5, Spike = 10;

    public static MatrixTheoryData<int, Disturbance> Spikes => new([1, 4, 128, 129], Enum.GetValues<Disturbance>());

    [Theory]
    [MemberData(nameof(Spikes))]
    public void No_shape_of_chain_skips_the_one_step_that_amplifies(int spikeAt, Disturbance disturbance)
    {
        var (random, network) = (new Random(spikeAt), Spiked(spikeAt));
        bool isPeak = disturbance == Disturbance.Peak;
        int tight = 0;
        foreach (var gain in Enum.GetValues<Gain>())
        {
            var problem = new AllInputsProblem(network, 300)
            {
                Gain = gain,
                Disturbance = disturbance,
                InitialState = InitialState.Exact,
                StateRange = [0, 0],
            };
            var chain = new UnrolledLmi(problem, Cells.Token);
            double[] truths = [.. Enumerable.Range(0, 400)
                .Select(horizon => isPeak ? PeakGainAtLeast(horizon, spikeAt) : GainAtLeast(gain, horizon, spikeAt))];
            foreach (int seed in Cases.Seeds(isPeak ? 12_000 : 4000))
            {
                var proof = AnyChain([.. Enumerable.Repeat(Pick(0.0, 100), chain.System.MultiplierCount)]);

                foreach (var bound in new AllInputsChecker(chain, Cells.Token).Check(proof).Bound?.Steps ?? [])
                {
                    double truth = truths.Take(bound.Last + 1 ?? truths.Length).Skip(bound.First).Append(0).Max();
                    Assert.True(bound.Upper >= truth, $"{gain}, seed {seed}: {bound} is below {truth}");
                    tight += bound.Upper < 1.5 * truth ? 1 : 0;
                }
            }
        }

        // The comparison means something only if bounds that come close are accepted.
        Assert.True(tight > 50, $"{tight}");

        LmiProof AnyChain(double[] multipliers)
        {
            var loop = new InvariantProof([[0, 0], [0, Pick(0, 0.1, 0.6, 0.6, 2)]], multipliers, Steps(Pick(0, random.Next(6))));
            loop = isPeak ? loop with { Multipliers = Row(), Decay = Pick(0, 0.3, 0.5, 0.5, 0.7, 1) } : loop;
            double[][] steps = Steps(Pick(1, random.Next(6)));
            int first = Pick(random.Next(9), spikeAt + random.Next(-2, 6), spikeAt, Pick(300, int.MinValue, int.MaxValue));
            int? last = Pick<int?>(null, steps.Length, first, first + random.Next(-1, 4));
            return new(first, last, Pick(0, 2.5, 2.5, 6, 20, 60, 110, 200), steps, Pick(loop, loop, null));

            double[][] Steps(int count) => [.. Enumerable.Range(0, count).Select(_ => Row())];

            double[] Row() => isPeak ? [.. multipliers, Pick(0.5, 2.1, 2.1, 2.1, 6, 30, 130)] : multipliers;
        }

        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
    }

    /// <summary>h′ = Memory · h + x and y = h′, beside a clock. At one step, x counts Spike times.</summary>
    private static Network Spiked(int at)
    {
        Affine clock = Affine.Signal(0) + 1, h = Affine.Signal(1), x = Affine.Signal(2);
        var next = (Memory * h) + x + ((Spike - 1) * Affine.Signal(5));
        return new(
            1,
            [
                new ActivationUnit(Activation.LeakyRelu(-1), clock + -at),
                new ActivationUnit(Activation.Clip(0, 1), (-4 * Affine.Signal(3)) + 2),
                new ProductUnit(Affine.Signal(4), x),
            ],
            [clock, next],
            [next]);
    }

    private static double PeakGainAtLeast(int horizon, int spikeAt) =>
        Enumerable.Range(1, horizon).Aggregate(0.0, (sum, step) => (Memory * sum) + (step == spikeAt ? Spike : 1)) * (1 - 1e-12);

    /// <summary>The gain of the last step, or for a sequence that of any one step, a little reduced for rounding.</summary>
    private static double GainAtLeast(Gain gain, int horizon, int spikeAt)
    {
        double square = 0, largest = 0;
        for (int step = 1; step <= horizon; step++)
        {
            square = (Memory * Memory * square) + (step == spikeAt ? Spike * Spike : 1);
            largest = Math.Max(largest, square);
        }

        return Math.Sqrt(gain == Gain.Sequence ? largest : square) * (1 - 1e-12);
    }
}
