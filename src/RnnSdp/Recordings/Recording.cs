using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Tubes;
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
    private readonly List<RecordedRun> runs = [];
    private readonly List<RunPlace> places = [];
    private readonly List<string> leftovers = [];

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

    public IEnumerable<string> Notes => [.. Traces.Notes, .. TraceSet.Brief(leftovers)];

    public string Describe(RunStep at) => places[at.Run].Describe(at.Step);

    /// <summary>For each input of the network, its row within a step: how often its channel has come before.</summary>
    private static (int[] RowOf, int[] Counts) RowsOf(Channels inputs)
    {
        int[] counts = new int[inputs.Count];
        return ([.. inputs.ChannelOf.Select(channel => counts[channel]++)], counts);
    }

    /// <summary>The values of whole steps, in the order of the network's inputs.</summary>
    private static double[] Arrange(TraceTable table, Channels inputs, int steps, int rowsPerStep)
    {
        var (rowOf, counts) = RowsOf(inputs);
        var values = new double[steps * rowOf.Length];
        for (int i = 0; i < values.Length; i++)
        {
            int channel = inputs.ChannelOf[i % rowOf.Length], row = (i / rowOf.Length * rowsPerStep) + rowOf[i % rowOf.Length];
            values[i] = table.Values[(row * inputs.Count) + channel];
            for (int later = row + 1; counts[channel] == 1 && later < row + rowsPerStep; later++)
            {
                if (table.Values[(later * inputs.Count) + channel] != values[i])
                {
                    throw new GateException(
                        Ids.BadTrace,
                        $"The model takes {inputs.Names[channel]} once for each window of {rowsPerStep} rows, but it changes "
                            + $"in row {later + 1} of {table.Name}. Hold it constant within each window.");
                }
            }
        }

        return values;
    }

    private void Cut(TraceTable table, OnnxModel model, Problem problem)
    {
        int[] counts = RowsOf(model.Inputs).Counts;
        int rowsPerStep = counts.Max(), inputSize = model.Network.InputSize;
        if (!Array.TrueForAll(counts, count => count == 1 || count == rowsPerStep))
        {
            throw new GateException(
                Ids.Unsupported, "The model's inputs have different lengths, so no table holds them. Export them at one length.");
        }

        bool isCutIntoCalls = model is { Form: ModelForm.Recurrence, FixedLength: > 1, CarriesState: false };
        int allSteps = table.Rows / rowsPerStep;
        int steps = model.Form != ModelForm.Recurrence ? 1 : isCutIntoCalls ? model.FixedLength!.Value : Math.Max(allSteps, 1);
        int rowsPerRun = steps * rowsPerStep, count = table.Rows / rowsPerRun, left = table.Rows % rowsPerRun;
        if (count == 0)
        {
            throw new GateException(
                Ids.BadTrace,
                $"{table.Name} has {Figures.Count(table.Rows, "row")}, but one call of the model takes {rowsPerRun}. "
                    + "Record a longer run, or leave this one out.");
        }

        if (left > 0)
        {
            leftovers.Add(
                $"{table.Name} has {Figures.Count(left, "row")} left over after its windows of "
                    + $"{(isCutIntoCalls ? rowsPerRun : rowsPerStep)}, "
                    + "which the bound does not cover.");
        }

        bool isInOrder = model.Inputs.ChannelOf.SequenceEqual(Enumerable.Range(0, inputSize));
        double[] values = isInOrder ? table.Values : Arrange(table, model.Inputs, allSteps, rowsPerStep);
        Interval[] start = [.. model.FileState.Select(own => own ?? 0)];
        for (int run = 0; run < count; run++)
        {
            places.Add(new(table, run * rowsPerRun, rowsPerStep, model));
            runs.Add(new(problem, start, values.AsMemory(run * steps * inputSize, steps * inputSize))
            {
                EarlyOutputs = isCutIntoCalls ? model.StepOutputs : null,
            });
        }
    }
}
