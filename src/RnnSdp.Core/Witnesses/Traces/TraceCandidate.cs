using RnnSdp.Core.Traces;

namespace RnnSdp.Core.Witnesses.Traces;

/// <summary>A disturbance of a recorded run, and the gain that it seems to attain.</summary>
/// <param name="End">The run, and the step whose gain it is.</param>
/// <param name="FirstStep">The step at which the disturbance begins.</param>
/// <param name="Offsets">What is added to the state before that step, and then to each input from there on.</param>
/// <param name="Contributions">
/// What each offset adds to the disturbance's energy or, under Peak, to the response, which is the norm of the outputs' change.
/// Results show these as each input's share.
/// </param>
/// <param name="Gain">The gain in plain floating point, which <see cref="TraceMeasurement"/> has yet to confirm.</param>
internal sealed record TraceCandidate(RunStep End, int FirstStep, double[] Offsets, double[] Contributions, double Gain);
