namespace RnnSdp.Core.Networks;

/// <summary>
/// Assigns each signal of a step to a stage, so that it is written in an earlier stage than any that reads it. Every such order
/// proves the same bound. This one keeps few signals live between stages.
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

        // First, each signal and each output gets the earliest stage that is possible.
        for (int signal = 0; signal < signalCount; signal++)
        {
            foreach (var operand in operands[signal])
            {
                Writers[signal] = Math.Max(Writers[signal], EarliestStage(operand));
            }
        }

        OutputStages = Array.ConvertAll(outputs, EarliestStage);
        for (int output = 0; output < outputs.Length; output++)
        {
            NoteReader(outputs[output], OutputStages[output]);
        }

        // Then each signal is put off until just before its first reader.
        for (int signal = signalCount - 1; signal >= sources; signal--)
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

    /// <summary>For each signal, the stage that writes it; −1 for a source.</summary>
    public int[] Writers { get; }

    /// <summary>For each signal, the first stage that reads it; <see cref="int.MaxValue"/> if none does.</summary>
    public int[] FirstReaders { get; }

    /// <summary>For each signal, the last stage that reads it; −1 if none does.</summary>
    public int[] LastReaders { get; }

    /// <summary>For each output, the stage that forms it.</summary>
    public int[] OutputStages { get; }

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
