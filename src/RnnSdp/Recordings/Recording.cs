using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;
using RnnSdp.Onnx;

namespace RnnSdp.Recordings;

/// <summary>Where a run lies in its table.</summary>
/// <param name="Table">The table.</param>
/// <param name="FirstRow">The run's first row, counted from 0.</param>
/// <param name="RowsPerStep">The rows in one step, which is more than 1 where a step of the network is a window.</param>
/// <param name="Model">The model as it was read for this run's length.</param>
internal readonly record struct RunPlace(TraceTable Table, int FirstRow, int RowsPerStep, OnnxModel Model)
{
    /// <summary>Whether the run begins after the first row of its section, so that the model has started afresh there.</summary>
    public bool IsRestart { get; init; }

    /// <summary>The last row of a step. Steps count from 0 and rows from 1.</summary>
    public int Row(int step) => FirstRow + ((step + 1) * RowsPerStep);

    /// <summary>Names a step's last row for a message.</summary>
    public string Describe(int step) => DescribeRow(Row(step));

    /// <summary>Names a row of the table, counted from 1, with the file's line where that is another number.</summary>
    public string DescribeRow(int row)
    {
        int? line = Table.LineOf(row - 1);
        string place = $"row {row} of {Table.Name}";
        return line is null || line == row ? place : $"{place} (line {line})";
    }
}

/// <summary>A table that was cut into runs, and how much of it no run covers.</summary>
/// <param name="Table">The table.</param>
/// <param name="RowsLeftOver">The rows after the last whole call of each of its sections.</param>
internal sealed record CutTable(TraceTable Table, int RowsLeftOver);

/// <summary>
/// The traces, cut into the runs that the model makes of them. A run is a sequence of steps from the initial state. A model that
/// carries its state makes one run of each section of a table, and a model that starts afresh makes one of each window. A run is
/// a view of its table, and not a copy. A section is a stretch of rows with one value of <c>RunColumn</c>, or the whole table
/// without that setting.
/// </summary>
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
    /// <param name="modelForLength">Gives the model, and its problem, for a section of so many rows.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="GateException">A table or the stride does not fit the model.</exception>
    public Recording(
        TraceSet traces,
        int? stride,
        Func<int, (OnnxModel Model, TraceProblem Problem)> modelForLength,
        CancellationToken cancellation)
    {
        Traces = traces;
        this.stride = stride;
        this.cancellation = cancellation;
        foreach (var table in traces.Tables)
        {
            Cut(table, modelForLength);
        }

        Set = new(runs);
    }

    public TraceSet Traces { get; }

    public RunSet Set { get; }

    /// <summary>Where each run lies, in the order of <see cref="Set"/>.</summary>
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

    private static GateException TooShort(TraceTable table, int shortestCall)
    {
        string rows = Figures.Count(table.Sections.Max(section => section.Length), "row");
        if (table.RunStarts.Count > 0)
        {
            rows = $"no more than {rows} with one value of RunColumn";
        }

        return new GateException(
            Ids.BadTrace,
            $"{table.Name} has {rows}, but one call of the model takes {shortestCall}. "
                + "Record a longer run, or leave this one out.");
    }

    private IEnumerable<string> LeftOverNote() => tables.FindAll(table => table.RowsLeftOver > 0) switch
    {
        [] => [],
        [var only] => [$"{only.Table.Name} has {Figures.Count(only.RowsLeftOver, "row")} {LeftOver}"],
        var several => [$"{several.Count} traces have {several.Sum(table => table.RowsLeftOver)} rows {LeftOver}"],
    };

    private IEnumerable<string> SlidingNote()
    {
        if (SlidingWindows <= runs.Count)
        {
            return [];
        }

        string share = $"{Figures.WithThousands(runs.Count)} of {Figures.WithThousands(SlidingWindows)}";
        return [$"The runs are {share} sliding windows; Stride 1 takes all."];
    }

    private void Cut(TraceTable table, Func<int, (OnnxModel Model, TraceProblem Problem)> modelForLength)
    {
        int firstRun = runs.Count;
        int leftOver = 0;
        int shortestCall = int.MaxValue;
        foreach (var section in table.Sections)
        {
            cancellation.ThrowIfCancellationRequested();
            var (model, problem) = modelForLength(section.Length);
            var shape = ShapeOf(model, problem);
            shortestCall = Math.Min(shortestCall, shape.MinRunRows);
            int coveredRows = CutSection(table, section, shape);
            leftOver += section.Length - coveredRows;
        }

        if (runs.Count == firstRun)
        {
            throw TooShort(table, shortestCall);
        }

        tables.Add(new(table, leftOver));
    }

    private CallShape ShapeOf(OnnxModel model, TraceProblem problem)
    {
        if (!shapes.TryGetValue(model, out var shape))
        {
            shape = new(model, problem);
            shape.RequireStrideFits(stride);
            shapes.Add(model, shape);
        }

        return shape;
    }

    /// <summary>Adds the runs of one section, and returns the number of its rows up to the end of the last of them.</summary>
    private int CutSection(TraceTable table, IndexRange section, CallShape shape)
    {
        if (section.Length < shape.MinRunRows)
        {
            return 0;
        }

        return shape.IsOneRun ? CutAsOneRun(table, section, shape) : CutIntoWindows(table, section, shape);
    }

    private int CutAsOneRun(TraceTable table, IndexRange section, CallShape shape)
    {
        int rows = section.Length - (section.Length % shape.MinRunRows);
        var covered = new IndexRange(section.Start, section.Start + rows);
        int rowsPerCall = shape.RowsPerCallIn(rows);
        shape.RequireConstantWithinCalls(table, covered, rowsPerCall, stride: rowsPerCall);
        AddRuns(table, covered, shape, rowsPerRun: rows, spacing: rows);

        // A file with a frozen state has lost its memory in the export. The run above is the cell with its state carried. But the
        // file really starts afresh at each step, so each step is added as a run of its own too. The bound covers both.
        if (shape.Model is { HasFrozenState: true, CarriesState: false } && rows > shape.RowsPerStep)
        {
            AddRuns(table, covered, shape, rowsPerRun: shape.RowsPerStep, spacing: shape.RowsPerStep);
        }

        return rows;
    }

    private int CutIntoWindows(TraceTable table, IndexRange section, CallShape shape)
    {
        int window = shape.MinRunRows;
        int spacing = stride ?? window;
        int laterWindows = (section.Length - window) / spacing;
        int rows = window + (laterWindows * spacing);
        var covered = new IndexRange(section.Start, section.Start + rows);
        shape.RequireConstantWithinCalls(table, covered, window, spacing);
        AddRuns(table, covered, shape, window, spacing);
        if (shape.HasFixedWindow)
        {
            SlidingWindows += section.Length - window + 1;
        }

        return rows;
    }

    private void AddRuns(TraceTable table, IndexRange rows, CallShape shape, int rowsPerRun, int spacing)
    {
        int channels = shape.Model.Inputs.Count;

        // The counter is a long, since a large stride could overflow an int.
        for (long first = rows.Start; first + rowsPerRun <= rows.End; first += spacing)
        {
            cancellation.ThrowIfCancellationRequested();
            places.Add(new(table, (int)first, shape.RowsPerStep, shape.Model) { IsRestart = first > rows.Start });
            runs.Add(shape.RunOf(table.Values.AsMemory((int)first * channels, rowsPerRun * channels)));
        }
    }
}
