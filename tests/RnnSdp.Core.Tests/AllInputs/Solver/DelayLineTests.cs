using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses.AllInputs;

namespace RnnSdp.Core.Tests.AllInputs.Solver;

public class DelayLineTests
{
    [Fact]
    public void A_shortened_problem_bounds_the_whole_one()
    {
        int tight = 0, total = 0;
        foreach (int seed in Cases.Seeds(40))
        {
            var random = new Random(seed);
            var problem = Filter(random, random.Next(1, 4), 12, random.Next(1, 9));
            bool hasRanges = random.Next(2) == 0;
            problem = problem with
            {
                Gain = (Gain)(seed % 3),
                Disturbance = (Gain)(seed % 3) != Gain.Sequence && seed % 2 == 0 ? Disturbance.Peak : Disturbance.Energy,
                InitialState = seed % 5 == 0 ? InitialState.Exact : InitialState.Perturbed,
                InputRange = hasRanges ? [new(0, 0.5)] : problem.InputRange,
                StateRange = hasRanges
                    ? [.. problem.StateRange.Select(_ => Interval.Around(random.NextDouble(), 0.1))]
                    : problem.StateRange,
            };

            double upper = DelayLines.Shorten(problem)!.Upper();
            double lower = WitnessSearch.Find(problem, null, TimeSpan.FromSeconds(2), Cells.Token).Best!.Gain;

            Assert.True(lower <= upper, $"seed {seed}");
            (tight, total) = (tight + (lower > 0.6 * upper ? 1 : 0), total + 1);
        }

        Assert.True(tight > total / 10, $"{tight} of {total}");
    }

    [Fact]
    public void Twenty_thousand_states_that_only_shift_get_a_bound_near_their_witness()
    {
        var problem = Filter(new(1), 4, 5000, 10);

        double lower = WitnessSearch.Find(problem, null, TimeSpan.FromSeconds(2), Cells.Token).Best!.Gain;

        Assert.InRange(problem.Upper(), lower, 3 * lower);
    }

    /// <summary>Lines whose heads read the input and the first line's end. The output reads every state.</summary>
    private static AllInputsProblem Filter(Random random, int lines, int length, int horizon)
    {
        int states = lines * length;
        Affine Mix(IEnumerable<int> signals, double size) => Affine.Combine(
            [.. signals.Select(_ => (Interval)(size * (random.NextDouble() - 0.4)))], [.. signals.Select(Affine.Signal)]);
        Unit[] units =
        [
            .. Enumerable.Range(0, lines).Select(_ => new ActivationUnit(Activation.Tanh, Mix([states, length - 1], 1))),
            new ActivationUnit(Activation.Tanh, Mix(Enumerable.Range(0, states + 1 + lines), 1 / Math.Sqrt(states))),
        ];
        Affine[] next =
            [.. Enumerable.Range(0, states).Select(i => Affine.Signal(i % length == 0 ? states + 1 + (i / length) : i - 1))];
        return new(new(1, units, next, [Affine.Signal(states + 1 + lines)]), horizon);
    }
}
