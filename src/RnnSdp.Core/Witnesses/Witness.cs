using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Witnesses;

/// <summary>One run of a network, in the network's own units: the input and the output of each step.</summary>
internal sealed record Run(double[] InitialState, double[][] Inputs, double[][] Outputs);

/// <summary>
/// Two runs within the problem's ranges. They are a counterexample to every bound below their gain. That gain is their response,
/// which is the Euclidean distance between their scaled outputs, divided by the <see cref="DisturbanceNorm"/> of their
/// disturbance.
/// </summary>
/// <param name="Gain">A lower bound on the problem's Lipschitz constant, with rounding taken off.</param>
/// <param name="First">One run.</param>
/// <param name="Second">The other run, of the same length.</param>
/// <param name="StateShare">The initial state's part of the disturbance's energy or, under Peak, of the response.</param>
/// <param name="InputShares">The part in each input signal, over all steps. All shares add up to 1.</param>
internal record Witness(double Gain, Run First, Run Second, double StateShare, double[] InputShares)
{
    /// <summary>The steps before the two runs begin. Only the start of a long recorded run is left out.</summary>
    public int SkippedSteps { get; init; }

    /// <summary>The step at which the gain is attained, counted from 1. It is the last step of the two runs.</summary>
    public int Step => SkippedSteps + First.Inputs.Length;
}

/// <summary>A witness whose first run is a recorded one.</summary>
internal record TraceWitness : Witness
{
    /// <param name="runs">The two runs and their gain.</param>
    /// <param name="runNumber">The place of the first run among the recorded runs, counted from 0.</param>
    /// <param name="size">The size of the disturbance.</param>
    public TraceWitness(Witness runs, int runNumber, double size)
        : base(runs)
    {
        RunNumber = runNumber;
        Size = size;
    }

    /// <summary>The place of the first run among the recorded runs, counted from 0.</summary>
    public int RunNumber { get; }

    /// <summary>The size of the disturbance, in the problem's <see cref="DisturbanceNorm"/>.</summary>
    public double Size { get; }

    /// <summary>The recorded step at which the gain is attained.</summary>
    public RunStep End => new(RunNumber, Step - 1);
}

/// <summary>What a search for lower bounds has found.</summary>
internal abstract record WitnessResult
{
    /// <summary>The witness with the highest gain. Null if no disturbance was seen to move the outputs.</summary>
    public abstract Witness? Best { get; }
}

/// <summary>The result of a search over all inputs.</summary>
/// <param name="Best">The witness with the highest gain, if there is one.</param>
/// <param name="Steps">The best gain that was seen at each step that was tried.</param>
internal sealed record AllInputsWitnesses(Witness? Best, IReadOnlyList<(int Step, double Gain)> Steps) : WitnessResult
{
    public override Witness? Best { get; } = Best;
}

/// <summary>The result of a search around recorded runs.</summary>
/// <param name="Best">The witness with the highest gain, if there is one.</param>
/// <param name="Along">The small-signal gain of each step, but at the witness's step its own gain.</param>
/// <param name="SmallSignalGain">The largest small-signal gain of all runs. Null if the time ran out first.</param>
internal sealed record TraceWitnesses(
    TraceWitness? Best, IReadOnlyList<(RunStep At, double Gain)> Along, double? SmallSignalGain) : WitnessResult
{
    public override TraceWitness? Best { get; } = Best;
}
