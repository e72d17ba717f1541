namespace RnnSdp.Core.Chains;

/// <summary>The terms and the output rows that can be formed once the earlier stages are known.</summary>
internal sealed record Stage(int Index, Term[] Terms, Row[] Outputs);

/// <summary>
/// Sorts a step's terms into stages. Any order in which signals are written before they are read proves the same.
/// </summary>
internal sealed class Staging
{
    /// <param name="sources">The signals that are there before stage 0: state and input.</param>
    /// <param name="signalCount">All signals.</param>
    /// <param name="terms">Each reads only signals with a lower number than its own.</param>
    /// <param name="outputs">The output rows.</param>
    public Staging(int sources, int signalCount, Term[] terms, Row[] outputs)
    {
        var bySignal = terms.ToLookup(term => term.Signal);
        (Writers, FirstReaders, LastReaders) = (new int[signalCount], new int[signalCount], new int[signalCount]);
        for (int signal = 0; signal < signalCount; signal++)
        {
            Writers[signal] = signal < sources ? -1 : 0;
            foreach (var term in bySignal[signal])
            {
                Writers[signal] = Math.Max(Writers[signal], Earliest(term.Row));
            }
        }

        // Each signal is then put off until just before its first reader, so that few are carried from stage to stage.
        Array.Fill(FirstReaders, int.MaxValue);
        Array.Fill(LastReaders, -1);
        var outputsByStage = outputs.ToLookup(Earliest);
        foreach (var row in outputs)
        {
            NoteReader(row, Earliest(row));
        }

        for (int signal = signalCount - 1; signal >= sources; signal--)
        {
            Writers[signal] = LastReaders[signal] < 0 ? Writers[signal] : FirstReaders[signal] - 1;
            foreach (var term in bySignal[signal])
            {
                NoteReader(term.Row, Writers[signal]);
            }
        }

        var termsByStage = terms.ToLookup(term => Writers[term.Signal]);
        Stages = new Stage[1 + Writers.Concat(outputsByStage.Select(group => group.Key)).Append(0).Max()];
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            Stages[stage] = new Stage(stage, [.. termsByStage[stage]], [.. outputsByStage[stage]]);
        }
    }

    public Stage[] Stages { get; }

    /// <summary>For each signal, the stage whose terms define it; −1 for state and input.</summary>
    public int[] Writers { get; }

    public int[] FirstReaders { get; }

    /// <summary>−1 for a signal that the step does not read.</summary>
    public int[] LastReaders { get; }

    private int Earliest(Row row)
    {
        int stage = 0;
        foreach (int signal in row.Signals)
        {
            stage = Math.Max(stage, Writers[signal] + 1);
        }

        return stage;
    }

    private void NoteReader(Row row, int stage)
    {
        foreach (int signal in row.Signals)
        {
            FirstReaders[signal] = Math.Min(FirstReaders[signal], stage);
            LastReaders[signal] = Math.Max(LastReaders[signal], stage);
        }
    }
}
