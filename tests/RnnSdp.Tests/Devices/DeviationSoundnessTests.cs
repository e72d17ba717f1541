using RnnSdp.Onnx.Runtime;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>
/// No device that the claim covers may lie farther from the reference than the bound. The devices are ONNX Runtime, an emulator
/// that rounds to nearest and sums in different orders, and an emulator that makes every error as harmful as it may be.
/// </summary>
public class DeviationSoundnessTests(ITestOutputHelper output)
{
    /// <summary>
    /// The emulator's reference is computed in doubles, whose rounding stays below this even where terms cancel.
    /// </summary>
    private const double ReferenceRounding = 1e-10;

    /// <summary>ONNX Runtime's tanh errs by up to 6e-7, so it is a covered device only from this ActivationError on.</summary>
    private const double RuntimeActivationError = 1e-6;

    /// <summary>The adversary takes its derivatives along its own last run, and so gets a little better in each round.</summary>
    private const int AdversaryRounds = 3;

    [Fact]
    public void No_run_lies_above_its_bound()
    {
        var results = new List<CaseResult>();
        foreach (int seed in Cases.Seeds(80))
        {
            var random = new Random(seed);
            var recipe = ModelRecipe.Draw(seed, random);
            results.Add(CheckAndName(recipe, Pose(recipe, random), random));
        }

        int proven = results.Count(result => result.IsProven);
        output.WriteLine($"{proven} of {results.Count} cases have a bound at every step.");
        Assert.True(proven >= 0.9 * results.Count, $"Only {proven} of {results.Count} cases have a bound.");
    }

    /// <summary>
    /// Runs that stay far below their bounds would not show a term that a bound leaves out. So each source of error is tried
    /// where it is by far the largest, and there the adversary must come close.
    /// </summary>
    [Theory]
    [InlineData(DataType.Float, 0, 0, 0, 0.5)]
    [InlineData(DataType.Float16, 0, 0, 0, 0.9)]
    [InlineData(DataType.Float, 16, 0, 0, 0.9)]
    [InlineData(DataType.Float, 0, 1e-4, 0, 0.95)]
    [InlineData(DataType.Float, 0, 0, 1e-3, 0.95)]
    public void The_adversary_comes_close_to_the_bound(
        DataType type, int bits, double activationError, double radius, double share)
    {
        var shares = new List<double>();
        foreach (int seed in Cases.Seeds(8))
        {
            var random = new Random(seed);
            var drawn = ModelRecipe.Draw(seed, random).Trained();
            var recipe = drawn with { FileType = type, CellType = type, HeadType = type, SignalBits = bits, Cancelling = 0 };
            var posed = Pose(recipe, random);
            posed = posed with { Reference = posed.Model, ActivationError = activationError, Radius = radius };
            shares.Add(CheckAndName(recipe, posed, random).Closeness);
        }

        shares.Sort();
        output.WriteLine($"Runs reach {shares[shares.Count / 2]:P1} of the bound in the median, and at most {shares[^1]:P3}.");
        Assert.True(shares[^1] >= share, $"No run reaches more than {shares[^1]:P1} of its bound.");
    }

    private static CaseResult CheckAndName(ModelRecipe recipe, PosedRun posed, Random random)
    {
        try
        {
            return Check(recipe, posed, random);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            throw new InvalidOperationException($"{recipe}, {posed with { Model = null, Reference = null }}", error);
        }
    }

    private static PosedRun Pose(ModelRecipe recipe, Random random)
    {
        var model = RandomModel.Of(recipe);
        var reference = Pick(recipe, recipe, recipe.Trained(), recipe.Trained() with { Perturbation = 0.01 });
        int rows = recipe.Form == CellForm.Window ? ModelRecipe.WindowLength : 1;
        int steps = recipe.Form == CellForm.Window ? 1 : Pick(1, 3, 10);
        double amplitude = Pick(0.01, 1, 1, 3);
        double[][] inputs =
            [.. Enumerable.Range(0, steps).Select(_ => Enumerable.Range(0, rows).SelectMany(_ => Row()).ToArray())];

        // Terms that cancel amplify a disturbance by their size.
        double radius = Pick(0, 0, 1e-4, 0.01) / Math.Max(recipe.Cancelling, 1);
        return new(model, reference == recipe ? model : RandomModel.Of(reference), inputs)
        {
            Radius = radius,
            ActivationError = Pick(0, RuntimeActivationError, RuntimeActivationError, 1e-3),
            Disturbance = Pick(Disturbance.Peak, Disturbance.Energy),
            InitialState = Pick(InitialState.Exact, InitialState.Perturbed),
            Gain = Pick(Gain.WorstStep, Gain.WorstStep, Gain.LastStep),
            InputScale = Array.ConvertAll(inputs[0], _ => Pick(1, 1, 0.3, 2, 0)),
            OutputScale = Pick(1, 0.3),
        };

        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];

        double[] Row()
        {
            double[] row = [.. Enumerable.Range(0, recipe.Inputs).Select(_ => amplitude * ((2 * random.NextDouble()) - 1))];
            if (recipe.Cancelling > 0 && row.Length > 1)
            {
                row[1] = row[0] + (row[1] / recipe.Cancelling);
            }

            return row;
        }
    }

    private static CaseResult Check(ModelRecipe recipe, PosedRun posed, Random random)
    {
        var proven = posed.Prove();
        var targets = proven.Run.Targets;
        var bounds = proven.Proof.Bounds;

        // The emulator and the reader must agree on what the reference computes.
        var reference = new EmulatedRun(posed.Reference, recipe, posed, new ExactMachine(), offsets: null);
        foreach (var target in targets)
        {
            foreach (var (enclosure, value) in target.Reference.Zip(reference.Outputs[target.Step]))
            {
                double scaled = value.Value / posed.OutputScale;
                Assert.InRange(scaled, enclosure.Lo - ReferenceRounding, enclosure.Hi + ReferenceRounding);
            }
        }

        CheckInRuntime(posed, proven);
        if (bounds.IsEmpty)
        {
            return new(IsProven: false, Closeness: 0);
        }

        // The adversary aims at the highest bound, and at one other.
        double closeness = 0;
        foreach (int aim in new[] { bounds.IndexOf(bounds.Max()), random.Next(bounds.Length) }.Distinct())
        {
            var offsets = RunAdversary(targets[aim].Step);
            foreach (var order in Enum.GetValues<SumOrder>())
            {
                var machine = new RoundingMachine(posed.ActivationError)
                {
                    Order = order,
                    Fuses = random.Next(2) == 0,
                    UsesReciprocals = random.Next(2) == 0,
                    RoundsWithinGates = random.Next(2) == 0,
                };
                RunWithinBounds(machine, offsets);
            }
        }

        return new(proven.Proof.Breakdown is null, closeness);

        Offsets RunAdversary(int step)
        {
            // The first derivatives come from a run that has the adversary's settings, and so its IDs.
            bool usesReciprocals = random.Next(2) == 0;
            Machine machine = new ExactMachine
            {
                Order = SumOrder.LargestFirst,
                UsesReciprocals = usesReciprocals,
                RoundsWithinGates = true,
            };
            var run = RunWithinBounds(machine, offsets: null);
            Offsets offsets = null;
            for (int round = 0; round < AdversaryRounds; round++)
            {
                // Where the run does not differ from the reference yet, any direction will do.
                double[] direction = Array.ConvertAll(run.Difference(reference, step), entry => entry == 0 ? 1 : entry);
                double[] derivatives = run.Derivatives(step, direction);
                offsets = run.WorstOffsets(derivatives);
                machine = new AdversarialMachine(posed.ActivationError, derivatives)
                {
                    Order = machine.Order,
                    UsesReciprocals = usesReciprocals,
                    RoundsWithinGates = true,
                };
                run = RunWithinBounds(machine, offsets);
            }

            return offsets;
        }

        EmulatedRun RunWithinBounds(Machine machine, Offsets? offsets)
        {
            var run = new EmulatedRun(posed.Model, recipe, posed, machine, offsets);
            foreach (var (target, bound) in targets.Zip(bounds))
            {
                double deviation = EmulatedRun.Norm(run.Difference(reference, target.Step));
                Assert.True(
                    deviation <= bound + ReferenceRounding,
                    $"{machine.GetType().Name}, summing {machine.Order}, is {deviation} off at step {target.Step}; "
                        + $"the bound is {bound}.");
                closeness = Math.Max(closeness, bound > 0 ? deviation / bound : 0);
            }

            return run;
        }
    }

    private static void CheckInRuntime(PosedRun posed, ProvenRun proven)
    {
        using var check = new RuntimeCheck(proven.Model);
        var crossCheck = check.CrossCheck(TestContext.Current.CancellationToken);
        Assert.True(crossCheck.Agreement != Agreement.Mismatch, crossCheck.Reason);
        Assert.DoesNotContain("ONNX Runtime reports", crossCheck.Reason, StringComparison.Ordinal);
        if (posed.ActivationError < RuntimeActivationError)
        {
            return;
        }

        var witnesses = proven.FindWitness();
        Assert.Null(witnesses.Failure);
        foreach (var (target, (seen, bound)) in witnesses.Seen[0].Zip(proven.Proof.Bounds).Index())
        {
            Assert.True(seen <= bound, $"ONNX Runtime is {seen} off at target {target}; the bound is {bound}.");
        }
    }

    /// <summary>How one case went. Its closeness is the largest share of a bound that an emulated run has reached.</summary>
    private sealed record CaseResult(bool IsProven, double Closeness);
}
