using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Witnesses;

/// <summary>One run of a network, in the network's own units: the input and the output of each step.</summary>
internal sealed record Run(double[] InitialState, double[][] Inputs, double[][] Outputs);

/// <summary>Two runs within the problem's ranges, and the gain that they attain.</summary>
/// <param name="Gain">A lower bound on the problem's Lipschitz constant, with rounding taken off.</param>
/// <param name="First">One run.</param>
/// <param name="Second">The other, of the same length.</param>
/// <param name="StateShare">The initial state's part of the disturbance's energy or, under Peak, of the response.</param>
/// <param name="InputShares">The part in each input signal, over all steps. All shares add up to 1.</param>
internal sealed record Witness(double Gain, Run First, Run Second, double StateShare, double[] InputShares)
{
    /// <summary>Where the first run is a recorded one.</summary>
    public WitnessOrigin? Origin { get; init; }

    /// <summary>The step at which the gain is attained: the runs' last.</summary>
    public int Step => (Origin?.Skipped ?? 0) + First.Inputs.Length;
}

/// <summary>The recorded run that a witness disturbs.</summary>
/// <param name="Run">Its place among the runs.</param>
/// <param name="Skipped">Its steps before the witness begins. Only a long run's are left out.</param>
/// <param name="Size">The size of the disturbance.</param>
internal sealed record WitnessOrigin(int Run, int Skipped, double Size);

/// <summary>The best witness, if the network's output moves at all, and the best gain seen at each step that was tried.</summary>
internal sealed record WitnessResult(Witness? Best, IReadOnlyList<(int Step, double Gain)> Steps)
{
    /// <summary>Around recorded runs: the small-signal gain of each step, and at the witness's step its gain.</summary>
    public IReadOnlyList<(RunStep At, double Gain)> Along { get; init; } = [];

    /// <summary>Around recorded runs: the largest small-signal gain of all runs.</summary>
    public double? TinyGain { get; init; }
}
