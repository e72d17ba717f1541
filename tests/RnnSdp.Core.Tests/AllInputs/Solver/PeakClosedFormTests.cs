using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses.AllInputs;

namespace RnnSdp.Core.Tests.AllInputs.Solver;

/// <summary>Under Peak, a linear network with one output has the sum of its impulse response's magnitudes as its gain.</summary>
public class PeakClosedFormTests
{
    /// <summary>Every response here has died out by then.</summary>
    private const int ForEver = 2500;

    private static readonly Dictionary<string, PlainCell> Responses = new()
    {
        ["none"] = Linear([[1]], [[0]], [1]),
        ["slow"] = Linear([[1]], [[0.99]], [1]),
        ["ringing"] = Linear([[1], [0]], [[0.93, -0.29], [0.29, 0.93]], [1, 0]),
        ["every other step"] = Linear([[1], [0]], [[0, -0.9], [0.9, 0]], [1, 0]),
        ["swelling"] = Linear([[0], [1]], [[0.95, 1], [0, 0.95]], [1, 0]),
        ["delayed"] = Linear([.. Unit(0).Select(x => new[] { x })], [.. Enumerable.Range(-1, 40).Select(Unit)], Unit(39)),
    };

    public static MatrixTheoryData<string, InitialState> Shapes => new(Responses.Keys, Enum.GetValues<InitialState>());

    [Fact]
    public void Bound_witness_and_shares_match_the_impulse_response()
    {
        foreach (int seed in Cases.Seeds(24))
        {
            var cell = Cells.Random(seed, 1 + (seed % 5), 0.8, Cells.Identity, channels: 3);
            int? horizon = new int?[] { 1, 7, 40, 5000, null }[seed / 2 % 5];
            var problem = new AllInputsProblem(Linear(cell.Wx, cell.Wh, cell.Wout[0]).ToNetwork(), horizon)
            {
                Disturbance = Disturbance.Peak,
                Gain = seed % 2 == 0 && horizon is not null ? Gain.LastStep : Gain.WorstStep,
                InitialState = seed % 3 == 0 ? InitialState.Exact : InitialState.Perturbed,
                InputScale = [0.5, 0, seed % 4 == 0 ? 3 : 0.05],
                OutputScale = [0.2],
            };
            double[][] parts = LinearGains.PeakParts(problem, Math.Min(horizon ?? ForEver, ForEver));
            double truth = problem.Gain == Gain.LastStep ? parts[^1].Sum() : parts.Max(step => step.Sum());

            var bound = problem.Prove().Bound!;
            var witness = WitnessSearch.Find(problem, null, TimeSpan.FromMinutes(1), Cells.Token).Best!;

            Cells.AssertWithinTolerance(truth, bound.Upper);
            Assert.InRange(witness.Gain, 0.99 * truth, truth);
            AssertShares(bound.WorstStep, [bound.Shares!.State, .. bound.Shares.Inputs], 0.03);
            AssertShares(witness.Step, [witness.StateShare, .. witness.InputShares], 0.01);

            void AssertShares(int step, double[] shares, double tolerance)
            {
                double[] expected = parts[Math.Min(step, parts.Length) - 1];
                Assert.All(shares.Zip(expected), pair => Assert.Equal(pair.Second / expected.Sum(), pair.First, tolerance));
                Assert.Equal(0, shares[2]);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Every_shape_of_response_is_summed_for_all_time(string shape, InitialState initialState)
    {
        var problem = new AllInputsProblem(Responses[shape].ToNetwork(), null)
        {
            Disturbance = Disturbance.Peak,
            InitialState = initialState,
            InputScale = [0.04],
        };
        double[] truths = [.. LinearGains.PeakParts(problem, ForEver).Select(step => step.Sum())];

        var bound = problem.Prove().Bound!;

        Cells.AssertWithinTolerance(truths.Max(), bound.Upper);
        Assert.All(bound.Steps, run => Assert.All(truths.Take(run.Last ?? ForEver).Skip(run.First - 1), truth =>
            Assert.True(run.Upper >= truth, $"{run} is below {truth}")));
    }

    [Fact]
    public void An_integrator_grows_with_the_horizon_and_has_no_bound_for_all_time()
    {
        var problem = new AllInputsProblem(Linear([[1]], [[1]], [1]).ToNetwork(), 500) { Disturbance = Disturbance.Peak };

        Cells.AssertWithinTolerance(501, problem.Upper());
        Assert.Equal(StopReason.NoBoundForAllTime, (problem with { Horizon = null }).Prove().Stop);
    }

    [Fact]
    public void A_product_adds_up_its_largest_factors()
    {
        var network = new Network(2, [new ProductUnit(Affine.Signal(0), Affine.Signal(1))], [], [Affine.Signal(2)]);
        var problem = new AllInputsProblem(network, 1) { Disturbance = Disturbance.Peak, InputRange = [new(-3, 1), new(2, 4)] };

        Cells.AssertWithinTolerance(7, problem.Upper());
    }

    [Fact]
    public void An_output_that_nothing_reaches_has_a_gain_of_zero_and_no_shares()
    {
        var mute = Cells.Of(Activation.Tanh, [[1]], [[0.5]], [[0]]).ToNetwork();

        var bound = new AllInputsProblem(mute, 5) { Disturbance = Disturbance.Peak }.Prove().Bound!;

        Assert.Equal((0, null), (bound.Upper, bound.Shares));
    }

    private static PlainCell Linear(double[][] wx, double[][] wh, double[] output) => Cells.Of(Cells.Identity, wx, wh, [output]);

    private static double[] Unit(int place) => [.. Enumerable.Range(0, 40).Select(i => i == place ? 1.0 : 0)];
}
