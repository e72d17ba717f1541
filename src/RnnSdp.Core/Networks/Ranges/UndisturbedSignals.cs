namespace RnnSdp.Core.Networks.Ranges;

/// <summary>What an input with a scale of 0 decides alone, such as a gear, may jump: both runs jump together.</summary>
internal static class UndisturbedSignals
{
    /// <summary>For each signal, whether it follows from undisturbed inputs alone, and so is the same in both runs.</summary>
    public static bool[] SteadySignals(this Problem problem)
    {
        var network = problem.Network;
        var steady = new bool[network.SignalCount];
        int end = problem.InputScale.Contains(0) ? steady.Length : 0;
        for (int signal = network.StateSize; signal < end; signal++)
        {
            steady[signal] = signal < network.FirstUnit
                ? problem.InputScale[signal - network.StateSize] == 0
                : network.Units[signal - network.FirstUnit].Operands.All(map => map.Signals.ToArray().All(read => steady[read]));
        }

        return steady;
    }

    /// <summary>Whether some output depends on a disturbed input, of its own step or of an earlier one.</summary>
    public static bool InputsReachOutputs(this Problem problem)
    {
        var network = problem.Network;
        var seen = new HashSet<int>();
        var pending = new Stack<Affine>(network.Outputs);
        while (pending.TryPop(out var map))
        {
            foreach (int signal in map.Signals.ToArray().Where(seen.Add))
            {
                if (signal < network.StateSize)
                {
                    pending.Push(network.NextState[signal]);
                }
                else if (signal >= network.FirstUnit)
                {
                    network.Units[signal - network.FirstUnit].Operands.ToList().ForEach(pending.Push);
                }
                else if (problem.InputScale[signal - network.StateSize] != 0)
                {
                    return true;
                }
            }
        }

        return false;
    }
}
