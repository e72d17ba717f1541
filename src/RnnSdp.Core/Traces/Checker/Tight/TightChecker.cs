using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The checker of the tight pass. It walks a recorded run in floating point, which gives the centre, and carries an
/// <see cref="Ellipsoid"/> through each stage of each step. The ellipsoid before a stage bounds the stage's arguments, those
/// bounds give sector bounds (<see cref="StageImage"/>), and the sector bounds give the next ellipsoid
/// (<see cref="StageBound"/>). A stage rests only on earlier ones, so the argument is not circular.
/// See Lemma 21 of docs/proof.md.
/// </summary>
/// <remarks>
/// The ellipsoid holds two differences: that of any disturbed run from the exact recorded run, and that of the exact recorded run
/// from the centre. For the second, each rounding error of the centre counts as one more input. These inputs are scaled so that
/// all of them together are a disturbance of at most the drift.
/// </remarks>
internal sealed class TightChecker(
    RecordedRun run, TightPassOptions options, IMultipliers multipliers, CancellationToken cancellation)
{
    /// <summary>
    /// The checker's own plan of each problem, which lives as long as the problem. A plan has arrays that could be overwritten,
    /// so the checker neither takes one from its caller nor hands this one out.
    /// </summary>
    private static readonly ConditionalWeakTable<TraceProblem, Lazy<StepPlan>> Plans = [];

    private readonly TraceProblem problem = run.Problem;
    private readonly StepPlan plan = PlanOf(run.Problem);
    private readonly Workspace workspace = new();

    /// <summary>
    /// The source of multipliers has its own pool of memory, so that no buffer that it has seen comes to hold a checker's matrix.
    /// </summary>
    private readonly Workspace sourceWorkspace = new();

    /// <summary>The value of each signal of the plan in the floating-point run, at the current step.</summary>
    private readonly double[] centre = new double[PlanOf(run.Problem).SignalCount];

    /// <summary>
    /// The start and each step have at most one rounding error for each signal. If each of these m errors is at most
    /// drift / √m in its own scale, all together are at most the drift. This is m / drift².
    /// </summary>
    private readonly double errorWeight =
        DivideUp(DivideUp((run.Steps + 1.0) * PlanOf(run.Problem).SignalCount, options.Drift), options.Drift);

    /// <summary>The function that ended the proof, if one did.</summary>
    public Activation? Obstacle { get; private set; }

    /// <summary>The <see cref="StepPlan.Width"/> of a problem.</summary>
    public static int WidthOf(TraceProblem problem) => PlanOf(problem).Width;

    /// <summary>
    /// Gives the proven gain of each step in turn, which is 0 where no output counts. The sequence ends early where the proof
    /// fails, and then proves nothing about the run.
    /// </summary>
    public IEnumerable<double> Gains()
    {
        if (!options.AreUsable)
        {
            yield break;
        }

        var state = InitialEllipsoid();
        for (int step = 0; step < run.Steps; step++)
        {
            run.Input(step).CopyTo(centre.AsSpan(problem.Network.StateSize));
            var (afterBody, gain) = PassStep(step, state);
            if (afterBody is null || !double.IsFinite(gain))
            {
                yield break;
            }

            yield return gain;
            state = afterBody.Select(plan.NextStatePlaces);
            double[] nextCentre = Array.ConvertAll(plan.NextState, signal => centre[signal]);
            nextCentre.CopyTo(centre, 0);
        }
    }

    private static StepPlan PlanOf(TraceProblem problem) =>
        Plans.GetValue(problem, key => new Lazy<StepPlan>(() => new StepPlan(key))).Value;

    private Ellipsoid InitialEllipsoid()
    {
        // A disturbed entry of the initial state has the scale 1, and so adds 1 to its diagonal entry.
        double disturbance = problem.InitialState == InitialState.Perturbed ? 1 : 0;
        double[] squaredScales = new double[run.Start.Length];
        for (int signal = 0; signal < squaredScales.Length; signal++)
        {
            double roundingError = RoundToCentre(signal, run.Start[signal]);
            squaredScales[signal] = AddUp(disturbance, roundingError);
        }

        return new Ellipsoid(new Matrix(0, 0)).WithNewSignals(squaredScales);
    }

    /// <summary>Where the proof fails, the ellipsoid is null or the gain is not finite.</summary>
    private (Ellipsoid? AfterBody, double Gain) PassStep(int step, Ellipsoid state)
    {
        var afterBody = PassStages(step, plan.Body, state);
        if (afterBody is null || !run.Emits(step))
        {
            return (afterBody, 0);
        }

        int[] outputPlaces = run.Counted(step, plan.OutputPlaces);
        if (plan.OutputEnergyStage is { } energyStage)
        {
            // Under Sequence the gain √ρ is given beforehand. It is proven if this stage succeeds at every step.
            return (PassStage(step, energyStage, afterBody, outputPlaces), SqrtUp(options.Rho));
        }

        if (PassStages(step, plan.Head, afterBody.Select(plan.HeadPlaces)) is not { } afterHead)
        {
            return (afterBody, double.NaN);
        }

        return (afterBody, afterHead.Select(outputPlaces).Gain());
    }

    private Ellipsoid? PassStages(int step, TightStage[] stages, Ellipsoid live)
    {
        foreach (var stage in stages)
        {
            // Only the plan's OutputEnergyStage takes a share of the disturbance for outputs, so these stages name none.
            if (PassStage(step, stage, live, outputPlaces: []) is not { } after)
            {
                return null;
            }

            live = after;
        }

        return live;
    }

    private Ellipsoid? PassStage(int step, TightStage stage, Ellipsoid live, int[] outputPlaces) =>
        workspace.Run(() => EncloseStage(step, stage, live, outputPlaces));

    /// <summary>Returns the ellipsoid of the signals after a stage, or null if the proof fails. It moves the centre on.</summary>
    private Ellipsoid? EncloseStage(int step, TightStage stage, Ellipsoid live, int[] outputPlaces)
    {
        cancellation.ThrowIfCancellationRequested();
        var before = AddInputs(step, stage, live);
        if (before?.Factor() is not { } factor)
        {
            return null;
        }

        var image = new StageImage(stage, factor, centre, options);
        Obstacle = image.Obstacle;
        if (Obstacle is not null)
        {
            return null;
        }

        double[] chosen = AskSource(() => multipliers.ForSlopes(step, stage.Index, new StageImageCopy(image)));
        if (StageBound.Enclose(image, chosen, outputPlaces, options.Rho) is not { } after)
        {
            return null;
        }

        for (int node = 0; node < stage.Nodes.Length; node++)
        {
            int place = stage.Carried.Length + node;
            double roundingError = RoundToCentre(stage.Nodes[node].Signal, image.Values[node]);
            after.X[place, place] = AddUp(after.X[place, place], roundingError);
        }

        // The workspace takes its matrices back when the stage ends, so the result is copied out of it.
        return Workspace.Unpooled(after.Copy);
    }

    /// <summary>The source may keep the array that it returns, so the checker tests and uses a copy.</summary>
    private double[] AskSource(Func<double[]> ask) => [.. sourceWorkspace.Run(ask)];

    /// <summary>
    /// Extends the ellipsoid by the inputs that enter at a stage; <see cref="Ellipsoid"/> defines u and D. Under Energy, each is
    /// just one more entry of u. Under Peak, u and each input are at most D by themselves, so any weighted mean of their squares
    /// is at most D². The old matrix and each input's squared scale are then divided by their share of the weights. Returns null
    /// if the weights are not usable.
    /// </summary>
    private Ellipsoid? AddInputs(int step, TightStage stage, Ellipsoid live)
    {
        int[] inputs = stage.NewInputs;
        if (inputs.Length == 0)
        {
            return live;
        }

        if (problem.Disturbance != Disturbance.Peak)
        {
            return live.WithNewSignals(Array.ConvertAll(inputs, input => SquaredScaleOfInput(input, inverseShare: 1)));
        }

        double[] weights = AskSource(() => multipliers.ForInputs(step, stage.Index, inputs.Length, live.Copy()));

        // The first weight is that of the live signals, and one for each input follows.
        if (weights.Length != inputs.Length + 1 || !Array.TrueForAll(weights, weight => weight > 0))
        {
            return null;
        }

        double total = weights.Aggregate(AddUp);
        double[] squaredScales = new double[inputs.Length];
        for (int i = 0; i < inputs.Length; i++)
        {
            squaredScales[i] = SquaredScaleOfInput(inputs[i], DivideUp(total, weights[i + 1]));
        }

        return live.Times(DivideUp(total, weights[0])).WithNewSignals(squaredScales);
    }

    /// <summary>An input's diagonal entry, for its disturbance and for the rounding of its recorded value to a double.</summary>
    private double SquaredScaleOfInput(int signal, double inverseShare)
    {
        double scale = problem.InputScale[signal - problem.Network.StateSize];

        // Rounding to a double errs by at most the unit roundoff times the value or, near underflow, by the smallest double.
        double readingError = AddUp(MultiplyUp(Math.Abs(centre[signal]), UnitRoundoff), double.Epsilon);
        return AddUp(MultiplyUp(MultiplyUp(scale, scale), inverseShare), SquaredScaleOfError(readingError));
    }

    /// <summary>
    /// Sets a signal's centre to a double near its exact value. Returns what the error adds to the signal's diagonal entry.
    /// </summary>
    private double RoundToCentre(int signal, Interval value)
    {
        centre[signal] = value.Centre;
        return value.IsFinite ? SquaredScaleOfError(value.Radius) : double.NaN;
    }

    /// <summary>
    /// The square of the scale that a rounding error needs as an input. With m as in <see cref="errorWeight"/>, that scale is
    /// error·√m / drift, so the error is an input of size at most drift / √m.
    /// </summary>
    private double SquaredScaleOfError(double error) => MultiplyUp(MultiplyUp(error, errorWeight), error);
}
