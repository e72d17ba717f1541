namespace RnnSdp.Core.Networks;

/// <summary>
/// Schedules one step as a sequence of stages, so that each signal is written in an earlier stage than any that reads it. The
/// checkers take one stage at a time, with matrices over the signals that are live: written, and still to be read. Every valid
/// schedule proves the same bound. This one writes each signal as late as possible, which keeps those matrices small.
/// </summary>
internal sealed class Staging
{
    /// <summary>The stage that is said to write a source, and to be the last reader of a signal that nothing reads.</summary>
    private const int None = -1;

    /// <param name="sources">The number of signals that exist before stage 0: the state and the input.</param>
    /// <param name="signalCount">The number of all signals.</param>
    /// <param name="operands">For each signal, the forms that it is computed from. They read only lower signals.</param>
    /// <param name="outputs">The forms of the outputs.</param>
    public Staging(int sources, int signalCount, ILookup<int, LinearForm> operands, LinearForm[] outputs)
    {
        Writers = new int[signalCount];
        FirstReaders = new int[signalCount];
        LastReaders = new int[signalCount];
        Array.Fill(Writers, None, 0, sources);
        Array.Fill(FirstReaders, int.MaxValue);
        Array.Fill(LastReaders, None);

        ScheduleEarliest(operands);
        OutputStages = Array.ConvertAll(outputs, EarliestStage);
        for (int output = 0; output < outputs.Length; output++)
        {
            NoteReader(outputs[output], OutputStages[output]);
        }

        PostponeToFirstReaders(sources, operands);
    }

    /// <summary>For each signal, the stage that writes it; −1 for a source.</summary>
    public int[] Writers { get; }

    /// <summary>For each signal, the first stage that reads it; <see cref="int.MaxValue"/> if none does.</summary>
    public int[] FirstReaders { get; }

    /// <summary>For each signal, the last stage that reads it; −1 if none does.</summary>
    public int[] LastReaders { get; }

    /// <summary>For each output, the stage that forms it.</summary>
    public int[] OutputStages { get; }

    /// <summary>Gives each signal the earliest stage in which all its operands exist.</summary>
    private void ScheduleEarliest(ILookup<int, LinearForm> operands)
    {
        for (int signal = 0; signal < Writers.Length; signal++)
        {
            foreach (var operand in operands[signal])
            {
                Writers[signal] = Math.Max(Writers[signal], EarliestStage(operand));
            }
        }
    }

    /// <summary>
    /// Moves each signal to the stage just before its first reader. Going backward means that its readers have already moved. A
    /// signal that nothing reads in this step, such as one of the next state, stays in its earliest stage.
    /// </summary>
    private void PostponeToFirstReaders(int sources, ILookup<int, LinearForm> operands)
    {
        for (int signal = Writers.Length - 1; signal >= sources; signal--)
        {
            if (LastReaders[signal] != None)
            {
                Writers[signal] = FirstReaders[signal] - 1;
            }

            foreach (var operand in operands[signal])
            {
                NoteReader(operand, Writers[signal]);
            }
        }
    }

    private int EarliestStage(LinearForm form)
    {
        int stage = 0;
        foreach (int signal in form.Signals)
        {
            stage = Math.Max(stage, Writers[signal] + 1);
        }

        return stage;
    }

    private void NoteReader(LinearForm form, int stage)
    {
        foreach (int signal in form.Signals)
        {
            FirstReaders[signal] = Math.Min(FirstReaders[signal], stage);
            LastReaders[signal] = Math.Max(LastReaders[signal], stage);
        }
    }
}
