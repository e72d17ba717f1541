using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>A recorded run that drives a layer's activations into their flat ends, as inputs without their scaling do.</summary>
/// <param name="Run">The run's number.</param>
/// <param name="Share">The part of the layer's activations, over the steps that were looked at, that are saturated.</param>
internal sealed record Saturation(int Run, double Share)
{
    /// <summary>
    /// An activation is saturated where its slope is below this part of its steepest. For tanh that is beyond ±3.
    /// </summary>
    private const double FlatSlope = 0.01;

    /// <summary>On their own logs, no layer of the published models that were tried had a share above 0.4.</summary>
    private const double SuspectShare = 0.75;

    /// <summary>A layer with fewer such activations may be a limiter, which is meant to saturate.</summary>
    private const int LeastActivations = 4;

    // One batch of runs over this many steps takes about a tenth of a second for the largest models.
    private const int SampledRuns = 24;
    private const int SampledSteps = 100;

    /// <summary>The most saturated of some evenly spread runs, if it is suspect.</summary>
    public static Saturation? Find(RunSet set, CancellationToken cancellation)
    {
        var problem = set.Runs[0].Problem;
        var groups = set.RunsOfOneShape().Where(runs => ReferenceEquals(set.Runs[runs[0]].Problem, problem));
        int[] alike = [.. groups.SelectMany(runs => runs)];
        int count = Math.Min(SampledRuns, alike.Length);
        int[] sample = [.. Enumerable.Range(0, count).Select(i => alike[(long)i * alike.Length / count])];
        RecordedRun[] runs = Array.ConvertAll(sample, run => set.Runs[run]);
        var program = set.ProgramOf(runs[0]);
        ScalarNode[][] layers = [.. program.Layers.Select(Saturable).Where(nodes => nodes.Length >= LeastActivations)];
        int[,] flat = CountFlat(program, runs, layers, cancellation);
        var found =
            from layer in layers.Index()
            from run in runs.Index()
            let activations = (double)layer.Item.Length * StepsOf(run.Item)
            select new Saturation(sample[run.Index], flat[layer.Index, run.Index] / activations);
        return found.Where(each => each.Share >= SuspectShare).MaxBy(each => each.Share);
    }

    /// <summary>For each input, the root mean square of its values over the steps that were looked at.</summary>
    public double[] InputSizes(RunSet set)
    {
        var run = set.Runs[Run];
        double[] squares = new double[run.Problem.Network.InputSize];
        for (int step = 0; step < StepsOf(run); step++)
        {
            Vectors.AddProducts(squares, run.Input(step), run.Input(step));
        }

        return Array.ConvertAll(squares, sum => Math.Sqrt(sum / StepsOf(run)));
    }

    private static int StepsOf(RecordedRun run) => Math.Min(run.Steps, SampledSteps);

    /// <summary>Tanh and its kin. A clip is left out, since most of those in an interpolation are flat by design.</summary>
    private static ScalarNode[] Saturable(StepLayer layer) =>
        [.. layer.Stages.SelectMany(stage => stage.Scalars).Where(node => node.Function is SquashingActivation)];

    /// <summary>For each layer and run, how often one of the layer's activations is saturated.</summary>
    private static int[,] CountFlat(
        StepProgram program, RecordedRun[] runs, ScalarNode[][] layers, CancellationToken cancellation)
    {
        int[,] flat = new int[layers.Length, runs.Length];
        var batch = new RunBatch(program, runs);
        var slopes = new Matrix(program.SlopeCount, runs.Length);
        for (int step = 0; layers.Length > 0 && step < runs.Max(StepsOf); step++)
        {
            cancellation.ThrowIfCancellationRequested();
            batch.Step(step, program.Layers.Length, slopes);
            foreach (var (layer, nodes) in layers.Index())
            {
                foreach (var node in nodes)
                {
                    double limit = FlatSlope * ((SquashingActivation)node.Function!).SteepestSlope;
                    for (int run = 0; run < runs.Length; run++)
                    {
                        flat[layer, run] += step < runs[run].Steps && slopes[node.FirstSlope, run] < limit ? 1 : 0;
                    }
                }
            }
        }

        return flat;
    }
}
