using RnnSdp.Core.Traces;
using RnnSdp.Onnx;

namespace RnnSdp.Comparisons;

/// <summary>
/// Says to which row of a run each output of a network belongs. A channel that has one output for each row of a step has them in
/// the order of the rows. Any other channel has all of its outputs at the step's last row, such as a window's one result, or a
/// forecast of several steps.
/// </summary>
internal sealed class OutputRows
{
    private readonly RecordedRun run;
    private readonly int rowsPerStep;
    private readonly int[] allOutputs;
    private readonly ILookup<int, int> outputsByRowOfStep;

    /// <param name="run">A run of the network.</param>
    /// <param name="channels">The channel of each of its outputs.</param>
    /// <param name="rowsPerStep">The rows in one of its steps.</param>
    public OutputRows(RecordedRun run, Channels channels, int rowsPerStep)
    {
        this.run = run;
        this.rowsPerStep = rowsPerStep;
        allOutputs = [.. Enumerable.Range(0, channels.ChannelOf.Count)];

        var placed = new List<(int Row, int Output)>();
        foreach (var channel in allOutputs.GroupBy(output => channels.ChannelOf[output]).OrderBy(channel => channel.Key))
        {
            bool followsRows = channel.Count() == rowsPerStep;
            placed.AddRange(channel.Select((output, place) => (followsRows ? place : rowsPerStep - 1, output)));
        }

        outputsByRowOfStep = placed.ToLookup(entry => entry.Row, entry => entry.Output);
    }

    /// <summary>The step that holds a row. Both count from 0.</summary>
    public int StepOf(int row) => row / rowsPerStep;

    /// <summary>The outputs that the file gives for a row, counted from 0, in the order of their channels.</summary>
    public int[] At(int row)
    {
        int step = StepOf(row);
        if (!run.Emits(step))
        {
            return [];
        }

        var outputs = outputsByRowOfStep[row % rowsPerStep];
        int[] given = run.Counted(step, allOutputs);
        return given.Length == allOutputs.Length ? [.. outputs] : [.. outputs.Intersect(given)];
    }
}
