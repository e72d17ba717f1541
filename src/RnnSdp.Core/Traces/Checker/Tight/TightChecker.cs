using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Numerics.Rounding;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// The one source of bounds around a recorded run. It walks the run in floating point, which gives the centre, and carries an
/// ellipsoid that holds two differences: of any disturbed run from the exact recorded one, and of that from the centre.
/// </summary>
/// <remarks>
/// For the second, each rounding error of the centre is one more input, scaled so that all of them together are a disturbance
/// of at most the drift. A stage's slopes rest on the ellipsoid before it alone, so the argument is not circular.
/// </remarks>
internal sealed class TightChecker(
    RecordedRun run, StepPlan plan, TightPassOptions tube, IMultipliers multipliers, CancellationToken cancellation)
{
    private readonly TraceProblem problem = run.Problem;
    private readonly Workspace workspace = new();
    private readonly double[] centre = new double[plan.SignalCount];

    /// <summary>An error e needs the squared size e² times this: the number of errors, over the drift squared.</summary>
    private readonly double errorWeight =
        DivideUp(DivideUp((run.Steps + 1.0) * plan.SignalCount, tube.Drift), tube.Drift);

    /// <summary>The function that ended the proof, if one did.</summary>
    public Activation? Obstacle { get; private set; }

    /// <summary>
    /// The proven gain of each step in turn; 0 where no output counts. It ends early where the proof fails, and then proves
    /// nothing about the run.
    /// </summary>
    public IEnumerable<double> Gains()
    {
        if (!(tube is { Radius: >= 0, Drift: > 0, Rho: > 0 } && double.IsFinite(tube.Reach) && double.IsFinite(tube.Rho)))
        {
            yield break;
        }

        var state = Start();
        for (int step = 0; step < run.Steps; step++)
        {
            run.Input(step).CopyTo(centre.AsSpan(problem.Network.StateSize));
            var left = Pass(step, plan.Body, state);
            double gain = 0;
            if (run.Emits(step) && plan.Emission is { } emission)
            {
                (left, gain) = (Pass(step, emission, left, run.Counted(step, plan.OutputPlaces)), SqrtUp(tube.Rho));
            }
            else if (run.Emits(step))
            {
                var outputs = Pass(step, plan.Head, left?.Select(plan.HeadPlaces));
                gain = outputs?.Select(run.Counted(step, plan.OutputPlaces)).Gain() ?? double.NaN;
            }

            if (left is null || !double.IsFinite(gain))
            {
                yield break;
            }

            yield return gain;
            state = left.Select(plan.NextPlaces);
            Array.ConvertAll(plan.NextState, signal => centre[signal]).CopyTo(centre, 0);
        }
    }

    private Ellipsoid Start()
    {
        double disturbed = problem.InitialState == InitialState.Perturbed ? 1 : 0;
        return new Ellipsoid(new(0, 0)).Beside([.. run.Start.Select((value, signal) => AddUp(disturbed, Settle(signal, value)))]);
    }

    private Ellipsoid? Pass(int step, TightStage[] stages, Ellipsoid? live)
    {
        foreach (var stage in stages)
        {
            live = Pass(step, stage, live, []);
        }

        return live;
    }

    private Ellipsoid? Pass(int step, TightStage stage, Ellipsoid? live, int[] emitted) =>
        live is null ? null : workspace.Run(() => Enclose(step, stage, live, emitted));

    private Ellipsoid? Enclose(int step, TightStage stage, Ellipsoid live, int[] emitted)
    {
        cancellation.ThrowIfCancellationRequested();
        if (Admit(step, stage, live)?.Factor() is not { } factor)
        {
            return null;
        }

        var image = new StageImage(stage, factor, centre, tube);
        if ((Obstacle = image.Obstacle) is not null)
        {
            return null;
        }

        var after = StageBound.Enclose(image, multipliers.ForSlopes(step, new(image)), emitted, tube.Rho);
        for (int node = 0, place = stage.Carried.Length; after is not null && node < stage.Nodes.Length; node++, place++)
        {
            after.X[place, place] = AddUp(after.X[place, place], Settle(stage.Nodes[node].Signal, image.Values[node]));
        }

        return after is null ? null : new(Workspace.Lasting(() => after.X.Corner(0)));
    }

    /// <summary>
    /// Under Energy, each input is one more entry of u. Under Peak, the part that is live and each input are at most D by
    /// themselves, so a weighted mean of their squares is at most D².
    /// </summary>
    private Ellipsoid? Admit(int step, TightStage stage, Ellipsoid live)
    {
        if (stage.Admitted is [])
        {
            return live;
        }

        double[]? weights =
            problem.Disturbance == Disturbance.Peak ? multipliers.ForInputs(step, stage, new(live.X.Corner(0))) : null;
        if (weights is not null && (weights.Length != stage.Admitted.Length + 1 || !weights.All(weight => weight > 0)))
        {
            return null;
        }

        double total = weights?.Aggregate(AddUp) ?? 1;
        var sizes = new double[stage.Admitted.Length];
        for (int i = 0; i < sizes.Length; i++)
        {
            int signal = stage.Admitted[i];
            double scale = problem.InputScale[signal - problem.Network.StateSize];
            double error = AddUp(MultiplyUp(Math.Abs(centre[signal]), Rounding.UnitRoundoff), double.Epsilon);
            sizes[i] = AddUp(MultiplyUp(MultiplyUp(scale, scale), DivideUp(total, weights?[i + 1] ?? 1)), SquaredSize(error));
        }

        return (weights is null ? live : live.Times(DivideUp(total, weights[0]))).Beside(sizes);
    }

    /// <summary>Takes a double near an exact value for the centre, and returns the squared size that its error needs.</summary>
    private double Settle(int signal, Interval value)
    {
        centre[signal] = value.Centre;
        return value.IsFinite ? SquaredSize(value.Radius) : double.NaN;
    }

    private double SquaredSize(double error) => MultiplyUp(MultiplyUp(error, errorWeight), error);
}
