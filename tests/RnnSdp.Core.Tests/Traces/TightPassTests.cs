using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Tight;
using RnnSdp.Core.Traces.Solver.Tight;

namespace RnnSdp.Core.Tests.Traces;

/// <summary>One stage of the tight pass against exact arithmetic, and the pass against its source of multipliers.</summary>
public class TightPassTests
{
    /// <summary>The signals before a stage differ by L·u. Those after it must differ by some s with s sᵀ ⪯ ‖u‖²·X.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_stage_s_ellipsoid_holds_the_exact_differences(bool keepsSecondOrder)
    {
        int compared = 0;
        int nearTheEdge = 0;
        foreach (int seed in Cases.Seeds(40))
        {
            var random = new Random(seed);
            var plan = new StepPlan(StackedNetworks.ExactRun(seed, 1).Problem);
            var stage = random.GetItems(plan.Stages, 1)[0];
            double radius = random.GetItems([1e-12, 1e-6, 1e-3, 0.05], 1)[0];
            double[] centre = [.. Enumerable.Range(0, plan.SignalCount).Select(_ => random.NextDouble() - 0.5)];

            // With one column, u is a number, and both of its extremes can be tried.
            var factor = new Matrix(stage.Before.Length, 1);
            for (int row = 0; row < factor.Rows; row++)
            {
                factor[row, 0] = random.NextDouble() - 0.5;
            }

            var image = new StageImage(stage, factor, centre, new(radius, Drift: radius / 1000, keepsSecondOrder));
            double[] multipliers = [.. Enumerable.Repeat(Math.Sqrt(radius) / 1000, stage.Operands.Length + 1)];
            var bound = StageBound.Enclose(image, multipliers, [], double.MaxValue).X;
            foreach (double u in (double[])[radius, -radius, radius / 3])
            {
                var disturbed = After(stage, centre, factor, u);
                Rational[] differences = [.. disturbed.Zip(After(stage, centre, factor, 0), (a, b) => (a - b) / u)];

                Assert.True(Holds(bound, differences, share: 1), $"seed {seed}");
                compared++;
                nearTheEdge += Holds(bound, differences, share: 0.999) ? 0 : 1;
            }
        }

        Assert.True(nearTheEdge > 0.3 * compared, $"{nearTheEdge} of {compared} were near the edge");
    }

    [Theory]
    [InlineData(Disturbance.Energy)]
    [InlineData(Disturbance.Peak)]
    public void A_source_of_multipliers_that_overwrites_what_it_is_shown_changes_no_bound(Disturbance disturbance)
    {
        var run = StackedNetworks.Run(3, 5);
        run = run with { Problem = run.Problem with { Disturbance = disturbance } };
        var plan = new StepPlan(run.Problem);
        double[] Gains(IMultipliers source) =>
            [.. new TightChecker(run, new(1e-3, 1e-6, true), source, Cells.Token).Gains()];
        MultiplierChoice Choice() => new(run.Problem, plan, new(run, plan, Cells.Token), null);

        double[] expected = Gains(Choice());

        Assert.Equal(run.Steps, expected.Length);
        Assert.Equal(expected, Gains(new Overwriting(Choice())));
    }

    [Fact]
    public void Overwriting_the_solver_s_plan_changes_no_checked_bound()
    {
        const double Radius = 1e-3;
        var run = StackedNetworks.Run(3, 5);
        var set = new RunSet([run]);
        var plan = set.SolverPlanOf(run);
        var proven = new TightProver(run, plan, Radius, Cells.Token) { KeepsProof = true }.Tightest(0);

        Array.Clear(plan.NextStatePlaces);
        foreach (var stage in plan.Stages)
        {
            Array.Clear(stage.NodeOf);
            Array.ForEach(stage.Operands, operand => Array.Clear(operand.LinearPart.Centres));
        }

        var outcome = set.Check(new Dictionary<int, RunProof> { [0] = proven.Proof }, Radius, Cells.Token);
        Assert.Equal<double>(proven.Gains, outcome.Runs[0].Gains);
    }

    [Fact]
    public void A_summand_of_an_unknown_kind_is_not_taken_for_a_product()
    {
        var summand = new PlanSummand((SummandKind)99, 1, [new(Affine.Signal(0)), new(Affine.Signal(1))]);
        var stage = new TightStage(0, [0, 1], [new(2, [summand])], _ => false);

        Assert.Throws<NotSupportedException>(() => new StageExpansion(stage, [1, 1, 0], [1, 1], new(0.1, 1e-6, true)));
    }

    /// <summary>The exact signals after a stage, where those before it are the centre plus L·u.</summary>
    private static Rational[] After(TightStage stage, double[] centre, Matrix factor, Rational u)
    {
        Rational[] signals = Array.ConvertAll(centre, value => (Rational)value);
        foreach (var (row, signal) in stage.Before.Index())
        {
            signals[signal] += factor[row, 0] * u;
        }

        foreach (var node in stage.Nodes)
        {
            signals[node.Signal] = node.Summands.Select(summand => ValueOf(summand, signals)).Aggregate((a, b) => a + b);
        }

        return Array.ConvertAll(stage.After, signal => signals[signal]);
    }

    private static Rational ValueOf(PlanSummand summand, Rational[] signals)
    {
        var values = Array.ConvertAll(summand.Operands, operand =>
        {
            var argument = ExactRuns.ValueOf(operand.Argument, signals);
            var result = operand.Function is null ? argument : ExactRuns.ValueOf(operand.Function, argument);
            return (operand.Weight.Lo * result) + operand.Bias.Lo;
        });
        return summand.Weight.Lo * summand.Kind switch
        {
            SummandKind.Plain => values[0],
            SummandKind.Product => values[0] * values[1],
            _ => values[1] + (values[0] * (values[2] - values[1])),
        };
    }

    /// <summary>Whether s sᵀ ⪯ share · X, on the last few signals, which are the stage's own nodes.</summary>
    private static bool Holds(Matrix x, Rational[] s, double share)
    {
        int size = Math.Min(s.Length, 5);
        int first = s.Length - size;
        var slack = new Rational[size, size];
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                slack[i, j] = ((Rational)share * x[first + i, first + j]) - (s[first + i] * s[first + j]);
            }
        }

        return Rational.IsSemidefinite(slack);
    }

    private sealed class Overwriting(IMultipliers honest) : IMultipliers
    {
        public double[] ForInputs(int step, int stageIndex, int inputCount, Ellipsoid live)
        {
            double[] weights = honest.ForInputs(step, stageIndex, inputCount, live);
            Array.Clear(live.X.Values);
            return weights;
        }

        public double[] ForSlopes(int step, int stageIndex, StageImageCopy image)
        {
            double[] multipliers = honest.ForSlopes(step, stageIndex, image);
            Array.Clear(image.Deviations);
            Array.Clear(image.Linear.Values);
            Array.Clear(image.Directions.Values);
            Array.Clear(image.SecondOrderShape?.Values ?? []);
            return multipliers;
        }
    }
}
