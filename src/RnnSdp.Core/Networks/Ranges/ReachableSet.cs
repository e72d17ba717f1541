using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>Follows every run that starts in a box of states, step by step, at a constant cost for each step.</summary>
internal sealed class ReachableSet
{
    /// <summary>Symbols are kept for as many whole steps as fit into this number, and for no more than MaxMemory steps.</summary>
    private const int MaxSymbols = 2048;

    private const int MaxMemory = 32;

    /// <summary>With more signals than this the generators would take hundreds of megabytes, and intervals serve alone.</summary>
    private const int MaxZonotopeSignals = 6000;

    private readonly AllInputsProblem problem;
    private readonly bool isZonotope;
    private AffineForm[] state, signals = [];
    private int symbols;

    public ReachableSet(AllInputsProblem problem, IReadOnlyList<Interval> start)
    {
        this.problem = problem;
        isZonotope = problem.Enclosure == Enclosure.Zonotope && problem.Network.SignalCount <= MaxZonotopeSignals;
        state = [.. start.Select(AffineForm.Within)];
    }

    /// <summary>Holds the state after the steps taken so far.</summary>
    public Interval[] State => Array.ConvertAll(state, signal => signal.Range);

    /// <summary>Holds a map's value in the last step.</summary>
    public Interval RangeOf(Affine map) => AffineForm.Of(map, signals).Range;

    /// <summary>Takes a step, and returns the partials that each unit has in it.</summary>
    public UnitSlopes[] Step()
    {
        var network = problem.Network;
        signals = new AffineForm[network.SignalCount];
        var partials = new UnitSlopes[network.Units.Count];
        for (int i = 0; i < signals.Length; i++)
        {
            int unit = i - network.FirstUnit;
            if (unit < 0)
            {
                signals[i] = i < state.Length ? state[i] : AffineForm.Within(problem.InputRange[i - state.Length]);
            }
            else
            {
                (signals[i], partials[unit]) = UnitRanges.Enclose(network.Units[unit], signals, isZonotope);
            }

            signals[i] = isZonotope ? signals[i].WithSymbol(symbols++) : signals[i];
        }

        int kept = signals.Length * Math.Min(MaxMemory, MaxSymbols / Math.Max(1, signals.Length));
        int excess = Math.Max(0, symbols - kept);
        state = [.. network.NextState.Select(map => AffineForm.Of(map, signals).Forgetting(excess))];
        symbols -= excess;
        return partials;
    }
}
