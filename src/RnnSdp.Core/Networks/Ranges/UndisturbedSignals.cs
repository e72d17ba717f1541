namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Finds what the disturbance cannot affect. An input with a scale of 0, such as a gear, is the same in both runs. So is any
/// signal that depends on such inputs alone. It needs no bounded slope and may even jump, because both runs jump together.
/// See Lemma 7 of docs/proof.md.
/// </summary>
internal static class UndisturbedSignals
{
    /// <summary>
    /// For each signal, whether it follows from undisturbed inputs alone. A state signal never counts as such. That is the safe
    /// side, since a signal that is not marked is bounded like any other.
    /// </summary>
    public static bool[] FindUndisturbedSignals(this Problem problem)
    {
        var network = problem.Network;
        var isUndisturbed = new bool[network.SignalCount];
        if (!problem.InputScale.Contains(0))
        {
            return isUndisturbed;
        }

        for (int input = 0; input < network.InputSize; input++)
        {
            isUndisturbed[network.StateSize + input] = problem.InputScale[input] == 0;
        }

        for (int unit = 0; unit < network.Units.Count; unit++)
        {
            isUndisturbed[network.FirstUnit + unit] = ReadsOnly(network.Units[unit], isUndisturbed);
        }

        return isUndisturbed;
    }

    /// <summary>Whether some output depends on a disturbed input, of its own step or of an earlier one.</summary>
    public static bool HasDisturbedOutput(this Problem problem)
    {
        // The search goes backward from the outputs. A state signal leads on to the map that gave it in the step before.
        var network = problem.Network;
        var visited = new HashSet<int>();
        var pending = new Stack<Affine>(network.Outputs);
        while (pending.TryPop(out var map))
        {
            foreach (int signal in map.Signals)
            {
                bool isNew = visited.Add(signal);
                if (!isNew)
                {
                    continue;
                }

                if (signal < network.StateSize)
                {
                    pending.Push(network.NextState[signal]);
                }
                else if (signal >= network.FirstUnit)
                {
                    foreach (var operand in network.Units[signal - network.FirstUnit].Operands)
                    {
                        pending.Push(operand);
                    }
                }
                else if (problem.InputScale[signal - network.StateSize] != 0)
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>Whether every signal that a unit reads is marked.</summary>
    private static bool ReadsOnly(Unit unit, bool[] isMarked)
    {
        foreach (var operand in unit.Operands)
        {
            foreach (int signal in operand.Signals)
            {
                if (!isMarked[signal])
                {
                    return false;
                }
            }
        }

        return true;
    }
}
