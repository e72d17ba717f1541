using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Recordings;

namespace RnnSdp.Comparisons;

/// <summary>
/// A model's recorded runs, each with the reference's run on the same rows. The model decides how the traces are cut, and the
/// reference starts each run from its own initial state. Two models of which only one would forget its state along the way are
/// refused: to restart the other one too would hide just that difference.
/// </summary>
internal sealed class Comparison
{
    private const string SameStarts =
        "Export both in the same way, or give the windows as runs: in an array of (runs, steps, channels), or with RunColumn.";

    private readonly Recording recording;
    private readonly ModelNames names;
    private readonly Dictionary<OnnxModel, CallShape> shapes = new(ReferenceEqualityComparer.Instance);

    /// <summary>The alignment for each length of a run, in rows. That length also decides how either model is read.</summary>
    private readonly Dictionary<int, RunAlignment> alignments = [];

    /// <param name="recording">The model's runs.</param>
    /// <param name="referenceForLength">
    /// Gives the reference, and its problem, for a run of so many rows. Its channels must be in the order of the model's.
    /// </param>
    /// <param name="names">For messages.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">The reference cannot be run on the same rows, or lacks an output.</exception>
    public Comparison(
        Recording recording,
        Func<int, (OnnxModel Model, TraceProblem Problem)> referenceForLength,
        ModelNames names,
        CancellationToken cancellation)
    {
        this.recording = recording;
        this.names = names;
        foreach (var (number, place) in recording.Places.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            int rows = RowsOf(number);
            if (!alignments.TryGetValue(rows, out var alignment))
            {
                var shape = ShapeOf(referenceForLength(rows));
                RequireSameMemory(place.Model, shape.Model);
                RequireWholeCalls(place, rows, shape);
                alignment = new(recording.Set.Runs[number], place, shape, names);
                alignments.Add(rows, alignment);
            }

            RequireSameStart(place, rows, alignment.Reference);
            RequireConstantWithinCalls(place, rows, alignment.Reference);
        }
    }

    /// <summary>Each reading of the reference that some run has.</summary>
    public IEnumerable<OnnxModel> References => shapes.Keys;

    /// <summary>Whether a reference of free length is called on each of the model's windows, and not on a whole trace.</summary>
    public bool CallsReferenceOnWindows { get; private set; }

    public RunAlignment AlignmentOf(int run) => alignments[RowsOf(run)];

    /// <summary>The reference's run on the rows of one of the model's.</summary>
    public RecordedRun ReferenceRun(int run) => AlignmentOf(run).Reference.RunOf(recording.Set.Runs[run].Inputs);

    /// <summary>The row of its table, counted from 1, that a target of a run is about.</summary>
    public int TableRowOf(int run, int target) => recording.Places[run].FirstRow + AlignmentOf(run).RowOf(target) + 1;

    private static bool HasLostMemory(OnnxModel model) => model is { HasFrozenState: true, CarriesState: false };

    private static void RequireConstantWithinCalls(RunPlace place, int rows, CallShape reference)
    {
        int rowsPerCall = reference.RowsPerCallIn(rows);
        var covered = new IndexRange(place.FirstRow, place.FirstRow + rows);
        reference.RequireConstantWithinCalls(place.Table, covered, rowsPerCall, stride: rowsPerCall);
    }

    private int RowsOf(int run) => recording.Set.Runs[run].Steps * recording.Places[run].RowsPerStep;

    private CallShape ShapeOf((OnnxModel Model, TraceProblem Problem) reference)
    {
        if (!shapes.TryGetValue(reference.Model, out var shape))
        {
            shape = new(reference.Model, reference.Problem);
            shapes.Add(reference.Model, shape);
        }

        return shape;
    }

    /// <summary>A file with a frozen state is read as if it carried its state, which would hide that it does not.</summary>
    private void RequireSameMemory(OnnxModel model, OnnxModel reference)
    {
        if (HasLostMemory(model) != HasLostMemory(reference))
        {
            throw names.Misfit(
                $"Only {(HasLostMemory(model) ? "the model" : "the reference")} takes one step in each call from a constant "
                    + "state, and so has no memory. Export it with its state as inputs and outputs.");
        }
    }

    private void RequireWholeCalls(RunPlace place, int rows, CallShape reference)
    {
        int call = reference.MinRunRows;
        string run = $"Its run in {place.Table.Name} has {Figures.Count(rows, "row")} from one initial state";
        if (!reference.IsOneRun && rows != call)
        {
            throw names.Misfit($"{run}, but the reference starts afresh on each window of {call}. {SameStarts}");
        }

        if (rows % call != 0)
        {
            throw names.Misfit(
                $"{run}, but the reference takes {call} in each call. "
                    + $"Cut each run to a multiple of {call} rows, or export the reference with a free length.");
        }
    }

    /// <summary>Where the model starts afresh within a trace, the reference must be one that does so too.</summary>
    private void RequireSameStart(RunPlace place, int rows, CallShape reference)
    {
        if (!reference.IsOneRun || HasLostMemory(reference.Model) || !place.IsRestart)
        {
            return;
        }

        // A sequence of free length that hands back no state can only be called on some rows, so it is given the model's.
        if (reference.Model is { CarriesState: false, FixedLength: null } && rows > 1)
        {
            CallsReferenceOnWindows = true;
            return;
        }

        throw names.Misfit(
            $"It starts afresh on each window of {Figures.Count(rows, "row")}, but the reference carries its state on through "
                + $"{place.Table.Name}. {SameStarts}");
    }
}
