using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Outcomes;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Recordings;

/// <summary>Where a run lies in its table.</summary>
/// <param name="Table">The table.</param>
/// <param name="FirstRow">Counted from 0.</param>
/// <param name="RowsPerStep">More than 1 where a step of the network is a window.</param>
/// <param name="Model">The model as it was read for this run's length.</param>
internal sealed record RunPlace(TraceTable Table, int FirstRow, int RowsPerStep, OnnxModel Model)
{
    /// <summary>The last row of a step. Steps count from 0 and rows from 1.</summary>
    public int Row(int step) => FirstRow + ((step + 1) * RowsPerStep);

    public string Describe(int step) =>
        $"row {Row(step)} of {Table.Name}"
            + (Table.LineOf(Row(step) - 1) is { } line && line != Row(step) ? $" (line {line})" : "");
}

/// <summary>The traces, cut into the runs that the model makes of them.</summary>
internal sealed class Recording
{
    private const string LeftOver = "left over after the last whole call, which the bound does not cover.";

    private readonly List<RecordedRun> runs = [];
    private readonly List<RunPlace> places = [];
    private readonly List<(TraceTable Table, int Rows)> leftovers = [];

    /// <param name="traces">The tables.</param>
    /// <param name="pose">Gives the model, and its problem, for a table of so many rows.</param>
    /// <exception cref="GateException">A table does not fit the model.</exception>
    public Recording(TraceSet traces, Func<int, (OnnxModel Model, Problem Problem)> pose)
    {
        (Traces, Set) = (traces, new(runs));
        foreach (var table in traces.Tables)
        {
            var (model, problem) = pose(table.Rows);
            Cut(table, model, problem);
        }
    }

    public TraceSet Traces { get; }

    public RunSet Set { get; }

    /// <summary>One for each run.</summary>
    public IReadOnlyList<RunPlace> Places => places;

    public IEnumerable<string> Notes => leftovers switch
    {
        [] => Traces.Notes,
        [var (table, rows)] => Traces.Notes.Append($"{table.Name} has {Figures.Count(rows, "row")} {LeftOver}"),
        _ => Traces.Notes.Append($"{leftovers.Count} traces have {leftovers.Sum(left => left.Rows)} rows {LeftOver}"),
    };

    public string Describe(RunStep at) => places[at.Run].Describe(at.Step);

    /// <summary>
    /// The values of whole steps, in the order of the network's inputs. A channel's k-th input lies in a step's row k.
    /// </summary>
    private static double[] Arrange(TraceTable table, Channels inputs, int steps, int rowsPerStep)
    {
        int[] seen = new int[inputs.Count],
            places = [.. inputs.ChannelOf.Select(channel => (seen[channel]++ * inputs.Count) + channel)];
        if (places.Length == inputs.Count * rowsPerStep && places.Index().All(place => place.Index == place.Item))
        {
            return table.Values;
        }

        var values = new double[steps * places.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = table.Values[(i / places.Length * rowsPerStep * inputs.Count) + places[i % places.Length]];
        }

        return values;
    }

    private static void RequireSteady(TraceTable table, Channels inputs, int channel, int rowsPerCall, int rows)
    {
        for (int row = 0; row < rows; row++)
        {
            int first = row - (row % rowsPerCall);
            if (table.Values[(row * inputs.Count) + channel] != table.Values[(first * inputs.Count) + channel])
            {
                throw new GateException(
                    Ids.BadTrace,
                    $"The model takes {inputs.Names[channel]} once for each call of {rowsPerCall} rows, but it changes in row "
                        + $"{row + 1} of {table.Name}. Hold it constant within each call.");
            }
        }
    }

    private void Cut(TraceTable table, OnnxModel model, Problem problem)
    {
        var inputs = model.Inputs;
        var counts = inputs.ChannelOf.CountBy(channel => channel).ToList();
        int rowsPerStep = counts.Max(count => count.Value);
        if (counts.Exists(count => count.Value != 1 && count.Value != rowsPerStep))
        {
            throw new GateException(
                Ids.Unsupported, "The model's inputs have different lengths, so no table holds them. Export them at one length.");
        }

        // A call may be cut short only if it carries its state and gives every output at every step.
        int? callLength = model.Form == ModelForm.Recurrence ? model.FixedLength : 1;
        bool isOneRun = model.Form == ModelForm.Recurrence && (model.CarriesState || !(callLength > 1));
        int block = rowsPerStep * (isOneRun && model.StepOutputs.Length == model.Network.OutputSize ? 1 : callLength ?? 1);
        int rows = table.Rows / block * block;
        if (rows == 0)
        {
            throw new GateException(
                Ids.BadTrace,
                $"{table.Name} has {Figures.Count(table.Rows, "row")}, but one call of the model takes {block}. "
                    + "Record a longer run, or leave this one out.");
        }

        var steady = counts.Where(count => count.Value < rowsPerStep).Select(count => count.Key)
            .Concat(model.SteadyInputs.Select(input => inputs.ChannelOf[input]));
        foreach (int channel in steady)
        {
            RequireSteady(table, inputs, channel, rowsPerStep * callLength ?? (model.CarriesState ? 1 : rows), rows);
        }

        leftovers.AddRange(rows < table.Rows ? [(table, table.Rows - rows)] : []);
        double[] values = Arrange(table, inputs, rows / rowsPerStep, rowsPerStep);
        Interval[] start = [.. model.FileState.Select(own => own ?? 0)];
        AddRuns(isOneRun ? rows : block);

        // What such a file really does is to start afresh at each row.
        if (model is { HasFrozenState: true, CarriesState: false } && rows > rowsPerStep)
        {
            AddRuns(rowsPerStep);
        }

        void AddRuns(int rowsPerRun)
        {
            int length = rowsPerRun / rowsPerStep * model.Network.InputSize;
            for (int run = 0; run < rows / rowsPerRun; run++)
            {
                places.Add(new(table, run * rowsPerRun, rowsPerStep, model));
                runs.Add(new(problem, start, values.AsMemory(run * length, length))
                {
                    EarlyOutputs = callLength > 1 ? model.StepOutputs : null,
                    CallLength = callLength,
                });
            }
        }
    }
}
