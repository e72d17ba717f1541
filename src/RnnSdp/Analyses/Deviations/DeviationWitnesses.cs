using System.Collections.Immutable;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Witnesses;

namespace RnnSdp.Analyses.Deviations;

/// <summary>A recorded run in which to seek a witness, with what its proof has found.</summary>
/// <param name="RunNumber">Its place among all recorded runs, counted from 0.</param>
/// <param name="Run">The run.</param>
/// <param name="Targets">The outputs to compare with the reference, in rising order of steps.</param>
/// <param name="Hints">The proof's disturbances, the most promising first. There may be none.</param>
/// <param name="Upper">The run's bound, which is infinite if it has none.</param>
internal sealed record WitnessRun(
    int RunNumber, RecordedRun Run, IReadOnlyList<DeviationTarget> Targets, ImmutableArray<WorstDisturbance> Hints, double Upper);

/// <summary>The result of a search for a run of the file that lies far from the reference.</summary>
/// <param name="Best">
/// The run that lies farthest, or null if none was seen to differ. Its gain is its deviation, which is infinite if the file gave
/// an infinity or a NaN. Its first run has the recorded inputs and the reference's outputs. Its second has the disturbed inputs,
/// before they are rounded to the file's type, and the file's outputs. An output that is not known, because no target has it or
/// the file does not give it at that step, is NaN. If steps are skipped, the initial states are empty.
/// </param>
/// <param name="BestTarget">The place of the witness's target in its run's list of targets. It is 0 without a witness.</param>
/// <param name="Seen">
/// For the number of each run that was tried, the largest deviation that was seen at each target. It is 0 where none was
/// measured.
/// </param>
/// <param name="Failure">Why ONNX Runtime could not run the file; null if it could.</param>
internal sealed record DeviationWitnesses(
    TraceWitness? Best, int BestTarget, IReadOnlyDictionary<int, ImmutableArray<double>> Seen, string? Failure) : WitnessResult
{
    public override TraceWitness? Best { get; } = Best;
}
