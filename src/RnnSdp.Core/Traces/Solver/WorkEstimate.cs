using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// The time that each pass takes for a run, in seconds of one core, from counts alone. The rates were measured on the
/// machine of docs/performance.md. They are fixed, so that every choice that rests on them is the same on every machine.
/// </summary>
internal static class WorkEstimate
{
    /// <summary>The multiplications that the kernel does in a second, on matrices of real models.</summary>
    private const double MultiplicationRate = 1.5e10;

    /// <summary>The interval arithmetic of one row of the quick pass.</summary>
    private const double SecondsPerRow = 4e-7;

    /// <summary>What a layer of the quick pass costs at each step, however small it is.</summary>
    private const double SecondsPerLayer = 8e-6;

    /// <summary>What the screening costs for each step, however small the network is.</summary>
    private const double SecondsPerScreenedStep = 3e-6;

    /// <summary>The value and the slope of one scalar node in the screening, for one column.</summary>
    private const double SecondsPerSlope = 4e-9;

    /// <summary>A stage of the tight pass takes this long, plus the next constant times a power of its size.</summary>
    private const double SecondsPerStage = 5e-5;

    private const double SecondsPerStageSize = 2e-9;

    /// <summary>A little below 3, since larger matrices keep the kernel busier.</summary>
    private const double StageExponent = 2.6;

    /// <summary>The screening of one of several runs that have the same problem and length.</summary>
    public static double Screening(RunSet set, RecordedRun run, int likeRuns)
    {
        var program = set.ProgramOf(run);
        double perColumn = (program.WorkPerColumn / MultiplicationRate) + (program.SlopeCount * SecondsPerSlope);
        return (SmallSignalGains.ColumnSteps(program, run, likeRuns) * perColumn) + (run.Steps * SecondsPerScreenedStep);
    }

    /// <summary>The seconds of one core for the quick pass to go along a run.</summary>
    public static double QuickPass(RunSet set, RecordedRun run)
    {
        var program = set.ProgramOf(run);
        double columns = ColumnMerger.UsualColumns(program, run.Steps);
        double emitting = Enumerable.Range(0, run.Steps).Count(run.Emits);
        double seconds = 0;
        foreach (var (i, layer) in program.Layers.Index())
        {
            // The layers after the body only lead to the outputs, and are left out at steps where none counts.
            double steps = i < program.BodyLayers ? run.Steps : emitting;
            seconds += steps * Layer(layer, columns);
        }

        return seconds;
    }

    /// <summary>
    /// The seconds for the tight pass to go along a run once; the solver may repeat that with other multipliers. They are
    /// infinite if the step is too wide for that pass.
    /// </summary>
    public static double TightPass(RunSet set, RecordedRun run)
    {
        if (!set.FitsTightPass(run))
        {
            return double.PositiveInfinity;
        }

        return run.Steps * set.SolverPlanOf(run).Stages.Sum(stage => Stage(stage.Before.Length, stage.Operands.Length));
    }

    /// <summary>At most <see cref="TightPass"/>, without the time that it takes to plan a large step.</summary>
    public static double TightPassAtLeast(RecordedRun run) => run.Steps * Stage(run.Problem.Network.StateSize, 0);

    /// <summary>The time on this machine for work that consists of so many independent runs.</summary>
    public static double OnThisMachine(double seconds, int runs)
    {
        // The rates are those of 256-bit vectors. Twice the width gave about one and a half times the speed,
        // and half the width is taken to cost about as much.
        double speed = Panels.NativeBits switch { 512 => 1.5, 256 => 1, _ => 0.6 };
        return seconds / speed / Math.Clamp(runs, 1, Environment.ProcessorCount);
    }

    /// <summary>
    /// The seconds for one stage of the tight pass. This is a fit to the times of twelve models, in which an operand cost about
    /// a quarter of a signal.
    /// </summary>
    private static double Stage(int signals, int operands) =>
        SecondsPerStage + (SecondsPerStageSize * Math.Pow(signals + (operands / 4.0), StageExponent));

    /// <summary>The seconds for one layer of the quick pass at one step.</summary>
    private static double Layer(StepLayer layer, double columns)
    {
        double results = layer.Results.Length;

        // The kernel skips the remainder's zeros. Half of each ellipsoid's triangular factor is zero, and a row has no entries in
        // the ellipsoids of layers that it does not read, so the estimate counts a quarter of those columns.
        double rows = layer.WorkPerColumn * (columns + (layer.RemainderColumns / 4.0));

        // The new ellipsoid is the Gram matrix of the results' rows, and its Cholesky factor takes a third of a cube more.
        double ellipsoid = results * results * (layer.RemainderColumns + (results / 3));
        return ((rows + ellipsoid) / MultiplicationRate) + (layer.RowCount * SecondsPerRow) + SecondsPerLayer;
    }
}
