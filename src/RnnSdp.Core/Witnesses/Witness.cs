namespace RnnSdp.Core.Witnesses;

/// <summary>One run of a network, in the network's own units: the input and the output of each step.</summary>
internal sealed record Run(double[] InitialState, double[][] Inputs, double[][] Outputs);

/// <summary>Two runs within the problem's ranges, and the gain that they attain.</summary>
/// <param name="Gain">A lower bound on the problem's Lipschitz constant, with rounding taken off.</param>
/// <param name="First">One run.</param>
/// <param name="Second">The other, of the same length.</param>
/// <param name="StateShare">The part of the disturbance's energy that lies in the initial state.</param>
/// <param name="InputShares">The part in each input signal, over all steps. All shares add up to 1.</param>
internal sealed record Witness(double Gain, Run First, Run Second, double StateShare, double[] InputShares)
{
    /// <summary>The step at which the gain is attained: the runs' last.</summary>
    public int Step => First.Inputs.Length;
}

/// <summary>The best witness, if the network's output moves at all, and the best gain seen at each step that was tried.</summary>
internal sealed record WitnessResult(Witness? Best, IReadOnlyList<(int Step, double Gain)> Steps);
