using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// Encloses, step by step, the signals of every run that starts in a box of states and whose inputs stay in their ranges.
/// See Lemma 6 of docs/proof.md.
/// </summary>
/// <remarks>
/// Each signal is an <see cref="AffineForm"/>, so the set is a zonotope. Each signal of each step adds one noise symbol. The
/// oldest symbols are dropped, which keeps the cost of a step constant. Without any symbols this is plain interval arithmetic.
/// </remarks>
internal sealed class ReachableSet
{
    /// <summary>
    /// Symbols are kept for as many whole steps as fit into this number. A symbol that is kept can still cancel, which tightens
    /// the ranges, but it costs time in every sum. The value is empirical.
    /// </summary>
    private const int MaxSymbols = 2048;

    /// <summary>Even a small network keeps the symbols of no more steps than this, for the same trade.</summary>
    private const int MaxRememberedSteps = 32;

    /// <summary>With more signals than this the generators would take hundreds of megabytes, and intervals serve alone.</summary>
    private const int MaxZonotopeSignals = 6000;

    private readonly AllInputsProblem problem;
    private readonly bool isZonotope;
    private AffineForm[] state;

    /// <summary>All signals of the latest step.</summary>
    private AffineForm[] signals = [];

    private int symbolCount;

    public ReachableSet(AllInputsProblem problem, IReadOnlyList<Interval> start)
    {
        this.problem = problem;
        isZonotope = problem.Enclosure == Enclosure.Zonotope && problem.Network.SignalCount <= MaxZonotopeSignals;
        state = [.. start.Select(AffineForm.Within)];
    }

    /// <summary>Encloses the state after the steps taken so far.</summary>
    public Interval[] State => Array.ConvertAll(state, signal => signal.Range);

    /// <summary>Encloses a map's value in the latest step.</summary>
    public Interval RangeOf(Affine map) => AffineForm.Of(map, signals).Range;

    /// <summary>Takes a step, and returns the slopes that each unit can have in it.</summary>
    public UnitSlopes[] Step()
    {
        var network = problem.Network;
        signals = new AffineForm[network.SignalCount];
        for (int i = 0; i < network.StateSize; i++)
        {
            SetSignal(i, state[i]);
        }

        for (int input = 0; input < network.InputSize; input++)
        {
            SetSignal(network.StateSize + input, AffineForm.Within(problem.InputRange[input]));
        }

        var unitSlopes = new UnitSlopes[network.Units.Count];
        for (int unit = 0; unit < unitSlopes.Length; unit++)
        {
            var (value, slopes) = UnitRanges.Enclose(network.Units[unit], signals, isZonotope);
            SetSignal(network.FirstUnit + unit, value);
            unitSlopes[unit] = slopes;
        }

        AdvanceState();
        return unitSlopes;
    }

    /// <summary>Stores a signal. In a zonotope, the signal's own uncertainty gets a new noise symbol.</summary>
    private void SetSignal(int signal, AffineForm value)
    {
        if (isZonotope)
        {
            value = value.WithSymbol(symbolCount);
            symbolCount++;
        }

        signals[signal] = value;
    }

    /// <summary>Forms the next state, and drops the symbols of the steps that are no longer remembered.</summary>
    private void AdvanceState()
    {
        // With more signals than MaxSymbols no step is remembered, and symbols cancel only within their own step.
        int rememberedSteps = Math.Min(MaxRememberedSteps, MaxSymbols / Math.Max(1, signals.Length));
        int dropped = Math.Max(0, symbolCount - (signals.Length * rememberedSteps));
        state = [.. problem.Network.NextState.Select(map => AffineForm.Of(map, signals).WithoutOldestSymbols(dropped))];
        symbolCount -= dropped;
    }
}
