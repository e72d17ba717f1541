using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Recordings;

/// <summary>Where a run lies in its table.</summary>
/// <param name="Table">The table.</param>
/// <param name="FirstRow">Counted from 0.</param>
/// <param name="RowsPerStep">More than 1 where a step of the network is a window.</param>
/// <param name="Model">The model as it was read for this run's length.</param>
internal readonly record struct RunPlace(TraceTable Table, int FirstRow, int RowsPerStep, OnnxModel Model)
{
    /// <summary>The last row of a step. Steps count from 0 and rows from 1.</summary>
    public int Row(int step) => FirstRow + ((step + 1) * RowsPerStep);

    public string Describe(int step) =>
        $"row {Row(step)} of {Table.Name}"
            + (Table.LineOf(Row(step) - 1) is { } line && line != Row(step) ? $" (line {line})" : "");
}

/// <summary>What became of one table.</summary>
/// <param name="Table">The table.</param>
/// <param name="Runs">The numbers of its runs.</param>
/// <param name="RowsLeftOver">The rows after the last whole call of each of its sections.</param>
internal sealed record CutTable(TraceTable Table, IndexRange Runs, int RowsLeftOver);

/// <summary>The traces, cut into the runs that the model makes of them. A run is a view of its table, and not a copy.</summary>
internal sealed class Recording
{
    private const string LeftOver = "left over after the last whole call, which the bound does not cover.";

    private readonly List<RecordedRun> runs = [];
    private readonly List<RunPlace> places = [];
    private readonly List<CutTable> tables = [];
    private readonly Dictionary<OnnxModel, CallShape> shapes = new(ReferenceEqualityComparer.Instance);
    private readonly int? stride;
    private readonly CancellationToken cancellation;

    /// <param name="traces">The tables.</param>
    /// <param name="stride">The rows between the starts of two windows; null for windows that follow each other.</param>
    /// <param name="pose">Gives the model, and its problem, for a section of so many rows.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">A table or the stride does not fit the model.</exception>
    public Recording(
        TraceSet traces, int? stride, Func<int, (OnnxModel Model, TraceProblem Problem)> pose, CancellationToken cancellation)
    {
        Traces = traces;
        this.stride = stride;
        this.cancellation = cancellation;
        foreach (var table in traces.Tables)
        {
            Cut(table, pose);
        }

        Set = new(runs);
    }

    public TraceSet Traces { get; }

    public RunSet Set { get; }

    /// <summary>One for each run.</summary>
    public IReadOnlyList<RunPlace> Places => places;

    public IReadOnlyList<CutTable> Tables => tables;

    /// <summary>Each reading of the model that some run has.</summary>
    public IEnumerable<OnnxModel> Models => shapes.Keys;

    /// <summary>
    /// The number of runs that a stride of 1 gives; 0 for a model that does not run on windows of a fixed length.
    /// </summary>
    public int SlidingWindows { get; private set; }

    public IEnumerable<string> Notes => [.. Traces.Notes, .. LeftOverNote(), .. SlidingNote()];

    public string Describe(RunStep at) => places[at.Run].Describe(at.Step);

    private IEnumerable<string> LeftOverNote() => tables.FindAll(table => table.RowsLeftOver > 0) switch
    {
        [] => [],
        [var only] => [$"{only.Table.Name} has {Figures.Count(only.RowsLeftOver, "row")} {LeftOver}"],
        var several => [$"{several.Count} traces have {several.Sum(table => table.RowsLeftOver)} rows {LeftOver}"],
    };

    private IEnumerable<string> SlidingNote() => SlidingWindows > runs.Count
        ? [$"The runs are {Figures.Whole(runs.Count)} of {Figures.Whole(SlidingWindows)} sliding windows; Stride 1 takes all."]
        : [];

    private void Cut(TraceTable table, Func<int, (OnnxModel Model, TraceProblem Problem)> pose)
    {
        int firstRun = runs.Count;
        int leftOver = 0;
        int shortestCall = int.MaxValue;
        foreach (var section in table.Sections)
        {
            cancellation.ThrowIfCancellationRequested();
            var shape = ShapeOf(pose(section.Length));
            shortestCall = Math.Min(shortestCall, shape.LeastRows);
            leftOver += section.Length - CutSection(table, section, shape);
        }

        if (runs.Count == firstRun)
        {
            string rows = table.RunStarts is []
                ? Figures.Count(table.Rows, "row")
                : $"no more than {Figures.Count(table.Sections.Max(section => section.Length), "row")} "
                    + "with one value of RunColumn";
            throw new GateException(
                Ids.BadTrace,
                $"{table.Name} has {rows}, but one call of the model takes {shortestCall}. "
                    + "Record a longer run, or leave this one out.");
        }

        tables.Add(new(table, new(firstRun, runs.Count), leftOver));
    }

    private CallShape ShapeOf((OnnxModel Model, TraceProblem Problem) posed)
    {
        if (!shapes.TryGetValue(posed.Model, out var shape))
        {
            shape = new(posed.Model, posed.Problem);
            shape.RequireFits(stride);
            shapes.Add(posed.Model, shape);
        }

        return shape;
    }

    /// <summary>Adds the runs of one section, and returns the number of its rows up to the end of the last of them.</summary>
    private int CutSection(TraceTable table, IndexRange section, CallShape shape)
    {
        if (section.Length < shape.LeastRows)
        {
            return 0;
        }

        if (shape.IsOneRun)
        {
            int rows = section.Length / shape.LeastRows * shape.LeastRows;
            int rowsPerCall = shape.RowsPerCall ?? (shape.Model.CarriesState ? 1 : rows);
            var covered = new IndexRange(section.Start, section.Start + rows);
            shape.RequireSteadyInputs(table, covered, rowsPerCall, rowsPerCall);
            AddRuns(table, covered, shape, rows, rows);

            // What a file with a frozen state really does is to start afresh at each step.
            if (shape.Model is { HasFrozenState: true, CarriesState: false } && rows > shape.RowsPerStep)
            {
                AddRuns(table, covered, shape, shape.RowsPerStep, shape.RowsPerStep);
            }

            return rows;
        }

        int window = shape.LeastRows;
        int spacing = stride ?? window;
        int coveredRows = window + ((section.Length - window) / spacing * spacing);
        var windows = new IndexRange(section.Start, section.Start + coveredRows);
        shape.RequireSteadyInputs(table, windows, window, spacing);
        AddRuns(table, windows, shape, window, spacing);
        SlidingWindows += shape.HasFixedWindow ? section.Length - window + 1 : 0;
        return coveredRows;
    }

    private void AddRuns(TraceTable table, IndexRange rows, CallShape shape, int rowsPerRun, int spacing)
    {
        int channels = shape.Model.Inputs.Count;
        for (long first = rows.Start; first + rowsPerRun <= rows.End; first += spacing)
        {
            cancellation.ThrowIfCancellationRequested();
            places.Add(new(table, (int)first, shape.RowsPerStep, shape.Model));
            runs.Add(shape.RunOf(table.Values.AsMemory((int)first * channels, rowsPerRun * channels)));
        }
    }
}
