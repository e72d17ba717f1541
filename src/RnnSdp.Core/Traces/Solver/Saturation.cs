using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Core.Traces.Checker.Quick;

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

    /// <summary>The most saturated of some evenly spread runs, if it is suspect; otherwise null.</summary>
    public static Saturation? Find(RunSet set, CancellationToken cancellation)
    {
        // A RunBatch takes runs of one problem, so only those that share the first run's are sampled.
        var problem = set.Runs[0].Problem;
        var groups = set.RunsOfOneShape().Where(runs => ReferenceEquals(set.Runs[runs[0]].Problem, problem));
        int[] alike = [.. groups.SelectMany(runs => runs)];
        int count = Math.Min(SampledRuns, alike.Length);
        int[] sample = [.. Enumerable.Range(0, count).Select(i => alike[(long)i * alike.Length / count])];
        RecordedRun[] runs = Array.ConvertAll(sample, run => set.Runs[run]);
        var program = set.ProgramOf(runs[0]);
        ScalarNode[][] layers = [.. program.Layers.Select(Saturable).Where(nodes => nodes.Length >= LeastActivations)];
        if (layers.Length == 0)
        {
            return null;
        }

        Saturation? worst = null;
        int[,] counts = CountSaturated(program, runs, layers, cancellation);
        for (int layer = 0; layer < layers.Length; layer++)
        {
            for (int run = 0; run < runs.Length; run++)
            {
                double activations = (double)layers[layer].Length * StepsOf(runs[run]);
                double share = counts[layer, run] / activations;
                if (share >= SuspectShare && share > (worst?.Share ?? 0))
                {
                    worst = new(sample[run], share);
                }
            }
        }

        return worst;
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

    /// <summary>
    /// A layer's S-shaped activations. Clips are left out, since a flat one is no sign of unscaled inputs: where a sum of clips
    /// forms a piecewise linear curve, one for each piece, all but one are flat at any argument.
    /// </summary>
    private static ScalarNode[] Saturable(StepLayer layer) =>
        [.. layer.Stages.SelectMany(stage => stage.Scalars).Where(node => node.Function is SquashingActivation)];

    /// <summary>For each layer and run, how often one of the layer's activations is saturated.</summary>
    private static int[,] CountSaturated(
        StepProgram program, RecordedRun[] runs, ScalarNode[][] layers, CancellationToken cancellation)
    {
        int[,] counts = new int[layers.Length, runs.Length];
        var batch = new RunBatch(program, runs);
        var slopes = new Matrix(program.SlopeCount, runs.Length);
        int steps = runs.Max(StepsOf);
        for (int step = 0; step < steps; step++)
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
                        if (step < runs[run].Steps && slopes[node.FirstSlope, run] < limit)
                        {
                            counts[layer, run]++;
                        }
                    }
                }
            }
        }

        return counts;
    }
}
