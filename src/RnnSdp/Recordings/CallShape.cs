using System.Collections.Immutable;
using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Logs;
using RnnSdp.Onnx;

namespace RnnSdp.Recordings;

/// <summary>
/// How a model consumes the rows of a table: how many make a step and a call, and where its inputs lie in them.
/// A row is one sample of all channels. A step is one update of the network, and a call is one evaluation of the ONNX file. An
/// LSTM exported for 20 samples has 1 row to a step and 20 to a call. A feedforward net over 20 samples has 20 rows to both.
/// </summary>
internal sealed class CallShape
{
    /// <summary>
    /// A run without inputs. It holds what all of the model's runs share, such as the problem and the initial state.
    /// </summary>
    private readonly RecordedRun template;

    /// <summary>The channels that a call is given only once.</summary>
    private readonly int[] oncePerCallChannels;

    /// <exception cref="GateException">No table can hold the model's inputs.</exception>
    public CallShape(OnnxModel model, TraceProblem problem)
    {
        Model = model;
        var inputs = model.Inputs;

        // A channel feeds either one input of the network in each row of a step, or a single input for the whole step.
        var inputsPerChannel = inputs.ChannelOf.CountBy(channel => channel).ToList();
        RowsPerStep = inputsPerChannel.Max(count => count.Value);
        if (inputsPerChannel.Exists(count => count.Value != 1 && count.Value != RowsPerStep))
        {
            throw new GateException(
                Ids.Unsupported, "The model's inputs have different lengths, so no table holds them. Export them at one length.");
        }

        int? stepsPerCall = model.Form == ModelForm.Recurrence ? model.FixedLength : 1;
        RowsPerCall = RowsPerStep * stepsPerCall;
        bool hasSeveralStepsPerCall = stepsPerCall > 1;

        // A recurrence is cut into windows only if each call starts afresh and has a fixed length of several steps. A free length
        // is null, which is not above 1.
        IsOneRun = model.Form == ModelForm.Recurrence && (model.CarriesState || !hasSeveralStepsPerCall);

        // A call may be cut short only if it carries its state and gives every output at every step.
        bool mayEndAtAnyStep = IsOneRun && model.StepOutputs.Length == model.Network.OutputSize;
        MinRunRows = mayEndAtAnyStep ? RowsPerStep : RowsPerCall ?? RowsPerStep;

        var oncePerStep = inputsPerChannel.Where(count => count.Value < RowsPerStep).Select(count => count.Key);
        oncePerCallChannels = [.. oncePerStep, .. model.PerCallInputs.Select(input => inputs.ChannelOf[input])];

        // A state for which the file gives no initial value starts at zero.
        ImmutableArray<Interval> initialState = [.. model.FileState.Select(given => given ?? (Interval)0)];
        template = new(problem, initialState, ReadOnlyMemory<double>.Empty)
        {
            // If a call has one step or a free length, any step may be its last, so all outputs count. Null says that.
            EarlyOutputs = hasSeveralStepsPerCall ? [.. model.StepOutputs] : null,
            CallLength = stepsPerCall,
            Layout = LayoutOf(inputs, RowsPerStep),
        };
    }

    public OnnxModel Model { get; }

    /// <summary>The rows in one step, which is more than 1 where a step of the network is a window.</summary>
    public int RowsPerStep { get; }

    /// <summary>The rows in one call. Null where a call may have any length.</summary>
    public int? RowsPerCall { get; }

    /// <summary>Whether consecutive rows are one run. Otherwise each call is a run of its own.</summary>
    public bool IsOneRun { get; }

    /// <summary>The rows in the shortest possible run. The length of every run is a multiple of this.</summary>
    public int MinRunRows { get; }

    /// <summary>Whether each call is a run of its own, of a length that the file fixes.</summary>
    public bool HasFixedWindow => !IsOneRun && Model is not { Form: ModelForm.Window, FixedLength: null };

    /// <summary>The rows in one call, within a run of so many rows.</summary>
    public int RowsPerCallIn(int rows)
    {
        // With a free length, a model that carries its state may be called for each row. Any other takes the run in one call.
        int rowsPerFreeCall = Model.CarriesState ? 1 : rows;
        return RowsPerCall ?? rowsPerFreeCall;
    }

    /// <summary>The run that some consecutive rows make.</summary>
    public RecordedRun RunOf(ReadOnlyMemory<double> rows) => template with { Inputs = rows };

    /// <exception cref="GateException">A stride is given, but the model has no windows.</exception>
    public void RequireStrideFits(int? stride)
    {
        if (stride is null || HasFixedWindow)
        {
            return;
        }

        string cause = Model switch
        {
            { CarriesState: true } => "it carries its state from call to call. If each window starts afresh, set State to None",
            { FixedLength: null } => "its length is free. If it runs on windows, give their length in InputShape",
            _ => "it takes one step in each call. If it runs on windows, save them as an array of (runs, steps, channels)",
        };
        throw new GateException(
            Ids.BadValue, $"Stride needs a model with windows of a fixed length, but {cause}. Otherwise set Stride to None.");
    }

    /// <summary>Refuses rows in which an input that a call is given only once changes within a call.</summary>
    /// <param name="table">The table.</param>
    /// <param name="rows">The rows from the start of the first call to the end of the last.</param>
    /// <param name="rowsPerCall">The length of a call.</param>
    /// <param name="stride">The rows between the starts of two calls.</param>
    /// <exception cref="GateException">Such an input changes.</exception>
    public void RequireConstantWithinCalls(TraceTable table, IndexRange rows, int rowsPerCall, int stride)
    {
        int channels = Model.Inputs.Count;
        foreach (int channel in oncePerCallChannels)
        {
            for (int row = rows.Start + 1; row < rows.End; row++)
            {
                // Calls begin every stride rows. The change from the row before is a fault only if some call holds both rows. Of
                // the calls that begin before this row, the latest reaches furthest, so only that one is tested.
                int rowsSinceCall = ((row - rows.Start - 1) % stride) + 1;
                bool changes = table.Values[(row * channels) + channel] != table.Values[((row - 1) * channels) + channel];
                if (changes && rowsSinceCall < rowsPerCall)
                {
                    throw new GateException(
                        Ids.BadTrace,
                        $"The model takes {Model.Inputs.Names[channel]} once for each call of {rowsPerCall} rows, but it changes "
                            + $"in row {row + 1} of {table.Name}. Hold it constant within each call.");
                }
            }
        }
    }

    /// <summary>
    /// Where each input of the network lies among the values of a step's rows. A channel's k-th input lies in row k of the step.
    /// Null if the inputs are simply those values in their order.
    /// </summary>
    private static InputLayout? LayoutOf(Channels inputs, int rowsPerStep)
    {
        int[] nextRow = new int[inputs.Count];
        int[] places = new int[inputs.ChannelOf.Count];
        foreach (var (input, channel) in inputs.ChannelOf.Index())
        {
            places[input] = (nextRow[channel] * inputs.Count) + channel;
            nextRow[channel]++;
        }

        int valuesPerStep = inputs.Count * rowsPerStep;
        return places.SequenceEqual(Enumerable.Range(0, valuesPerStep)) ? null : new(valuesPerStep, [.. places]);
    }
}
