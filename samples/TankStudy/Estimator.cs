using RnnSdp;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.AllInputs;
using RnnSdp.Onnx;

namespace TankStudy;

/// <summary>The first tank's inflow in the two runs of a witness.</summary>
internal sealed record InflowPair(double Gain, double[] First, double[] Second);

/// <summary>Runs one exported model through the product. The seed is that of its random exploration.</summary>
internal sealed class Estimator(string modelPath, int seed, CancellationToken cancellation)
{
    /// <summary>A tenth of the default, since ranges gain only about 1%.</summary>
    public const double Tolerance = 1e-4;

    private static readonly TimeSpan TimeLimit = TimeSpan.FromDays(1);

    private readonly Lazy<Network> network = new(() => OnnxReader.Read(modelPath, new ReadOptions(), cancellation).Network);

    public double Compute(Estimate estimate, int horizon, long samples) => estimate switch
    {
        Estimate.Bound => Prove(Anywhere(horizon)),
        Estimate.IntervalBound => Prove(InRange(horizon) with { Enclosure = Enclosure.Interval }),
        Estimate.ZonotopeBound => Prove(InRange(horizon) with { Enclosure = Enclosure.Zonotope }),
        Estimate.Active => Search(Anywhere(horizon)).Gain,
        Estimate.ActiveInRange => Search(InRange(horizon)).Gain,
        Estimate.Random => Found(RandomExploration.Find(InRange(horizon), samples, seed, cancellation)).Gain,
        _ => throw new ArgumentOutOfRangeException(nameof(estimate)),
    };

    public InflowPair WorstPair(int horizon)
    {
        var witness = Search(InRange(horizon));
        return new(witness.Gain, [.. witness.First.Inputs.Select(x => x[0])], [.. witness.Second.Inputs.Select(x => x[0])]);
    }

    private AllInputsProblem Anywhere(int horizon) => new(network.Value, horizon) { Gain = Gain.LastStep };

    private AllInputsProblem InRange(int horizon) => Anywhere(horizon) with
    {
        InputRange = [.. Enumerable.Repeat(new Interval(-1, 1), network.Value.InputSize)],
        StateRange = [.. Enumerable.Repeat(new Interval(-1, 1), network.Value.StateSize)],
    };

    private double Prove(AllInputsProblem problem)
    {
        var outcome =
            AllInputsProver.Prove(problem, new SolverOptions { Tolerance = Tolerance, TimeLimit = TimeLimit }, cancellation);
        return outcome.Bound?.Upper
            ?? throw new StudyException($"{modelPath} got no bound at {problem.Horizon}: {outcome.Stop}.");
    }

    private Witness Search(AllInputsProblem problem) => Found(WitnessSearch.Find(problem, null, TimeLimit, cancellation).Best);

    private Witness Found(Witness? witness) => witness ?? throw new StudyException($"The output of {modelPath} never moves.");
}
