using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Cuts delay lines (shift registers) in the state down to the length that the horizon can fill, so that a network with a long
/// buffer of past values is not too wide to check. See Lemma 9 of docs/proof.md.
/// </summary>
/// <remarks>
/// <para>
/// A delayed state is one whose next value is an exact copy of another state, its source. Its delay is the number of copies
/// between it and the head of its line, which is a state with any other update. A reader is an affine map, other than those
/// copies, that reads a delayed state.
/// </para>
/// <para>
/// A delayed state holds either what has shifted in since the start, or else the initial value of a delayed state. So by
/// superposition, a reader's value is its value with lines that start at zero, plus its free response: what the initial values
/// alone give it. The smaller problem starts the lines at zero, drops the states that are still zero in the last step, and
/// gives each reader its free response as an extra input. Every pair of runs is then a pair of runs of the smaller problem with
/// the same outputs, and <see cref="FreeResponseScales"/> sees to it that the disturbance is no larger.
/// </para>
/// <para>
/// For example, take a′ = x, b′ = a, c′ = b and y = b + c for two steps. The delays of a, b and c are 0, 1 and 2, so c is
/// dropped. The output becomes y = b + u, where b starts at zero, and the extra input u is b₀ + c₀ and then b₀.
/// </para>
/// </remarks>
internal sealed class DelayLines
{
    /// <summary>The most weights in all free responses together. It limits the memory and time that they take.</summary>
    private const double MaxResponseWeights = 1e7;

    private const int NoSource = -1;

    private readonly AllInputsProblem problem;
    private readonly Network network;
    private readonly int horizon;

    /// <summary>For each state, the state that it copies, or <see cref="NoSource"/>.</summary>
    private readonly int[] sources;

    /// <summary>For each state, its delay; 0 if it is not a delayed state.</summary>
    private readonly int[] delays;

    /// <summary>The states that the smaller problem keeps, in rising order.</summary>
    private readonly int[] keptStates;

    /// <summary>The readers, in the order of their extra inputs.</summary>
    private readonly List<Affine> readers = [];

    /// <summary>For each reader, its place in <see cref="readers"/>.</summary>
    private readonly Dictionary<Affine, int> readerPlaces = [];

    private DelayLines(AllInputsProblem problem, int horizon)
    {
        this.problem = problem;
        this.horizon = horizon;
        network = problem.Network;
        sources = FindSources(network);
        delays = FindDelays(sources);

        // The first value from the head of a line is read at delay d in step d + 1, so longer delays stay zero throughout.
        keptStates = [.. Enumerable.Range(0, network.StateSize).Where(state => delays[state] < horizon)];
        FindReaders();
    }

    /// <summary>
    /// A smaller problem whose bounds hold for this one, and whose first inputs are this one's. Null if there is nothing to
    /// cut, or if the result would still be too large.
    /// </summary>
    public static AllInputsProblem? Shorten(AllInputsProblem problem)
    {
        if (problem.Horizon is not int horizon)
        {
            return null;
        }

        return new DelayLines(problem, horizon).Shorten();
    }

    private static int[] FindSources(Network network)
    {
        int[] sources = new int[network.StateSize];
        for (int state = 0; state < sources.Length; state++)
        {
            var update = network.NextState[state];
            bool copiesSignal = update.Signals.Length == 1 && update.Weights[0] == 1 && update.Bias.IsZero;
            bool copiesState = copiesSignal && update.Signals[0] < network.StateSize;
            sources[state] = copiesState ? update.Signals[0] : NoSource;
        }

        return sources;
    }

    /// <summary>Follows the copies breadth first from each head. A ring of copies has no head, and so is left as it is.</summary>
    private static int[] FindDelays(int[] sources)
    {
        var copiesOf = Enumerable.Range(0, sources.Length).ToLookup(state => sources[state]);
        var heads = copiesOf[NoSource];
        var pending = new Queue<int>(heads);
        int[] delays = new int[sources.Length];
        while (pending.Count > 0)
        {
            int state = pending.Dequeue();
            foreach (int copy in copiesOf[state])
            {
                delays[copy] = delays[state] + 1;
                pending.Enqueue(copy);
            }
        }

        return delays;
    }

    /// <summary>The range of an extra input: the hull of what a free response can be at any step.</summary>
    private static Interval RangeOf(Affine[] response, Interval[] initialRanges)
    {
        var range = response[0].Enclose(initialRanges);
        for (int step = 1; step < response.Length; step++)
        {
            range = range.Hull(response[step].Enclose(initialRanges));
        }

        return range;
    }

    private bool IsDelayed(int signal) => signal < network.StateSize && delays[signal] > 0;

    /// <summary>Looks at every map of the network, except for the copies that make up the lines.</summary>
    private void FindReaders()
    {
        foreach (var unit in network.Units)
        {
            foreach (var operand in unit.Operands)
            {
                AddIfReader(operand);
            }
        }

        for (int state = 0; state < network.StateSize; state++)
        {
            if (!IsDelayed(state))
            {
                AddIfReader(network.NextState[state]);
            }
        }

        foreach (var output in network.Outputs)
        {
            AddIfReader(output);
        }
    }

    private void AddIfReader(Affine map)
    {
        bool readsDelayedState = map.Signals.ToArray().Any(IsDelayed);
        if (readsDelayedState && !readerPlaces.ContainsKey(map))
        {
            readerPlaces[map] = readers.Count;
            readers.Add(map);
        }
    }

    private AllInputsProblem? Shorten()
    {
        bool dropsNothing = keptStates.Length == network.StateSize;

        // This only estimates the width. AllInputsChecker tests the real one.
        bool staysTooWide = keptStates.Length + readers.Count > IncrementalSystem.MaxWidth;
        bool takesTooLong = readers.Sum(reader => (double)reader.Signals.Length) * horizon > MaxResponseWeights;
        if (dropsNothing || staysTooWide || takesTooLong)
        {
            return null;
        }

        Affine[][] responses = [.. readers.Select(FreeResponse)];
        double[]? extraScales = ExtraInputScales(responses);
        if (extraScales is null)
        {
            return null;
        }

        Interval[] initialRanges = [.. problem.StateRange];
        Interval[] extraRanges = Array.ConvertAll(responses, response => RangeOf(response, initialRanges));
        return problem with
        {
            Network = SmallerNetwork(),
            InputScale = [.. problem.InputScale, .. extraScales],
            InputRange = [.. problem.InputRange, .. extraRanges],
            StateRange = Array.ConvertAll(keptStates, state => IsDelayed(state) ? 0 : initialRanges[state]),
        };
    }

    /// <summary>
    /// For each step, the part of a reader that comes from the lines' initial values, as a linear map of those.
    /// </summary>
    private Affine[] FreeResponse(Affine reader)
    {
        var response = new Affine[horizon];

        // In the first step, each delayed state holds its own initial value.
        response[0] = DelayedPart(reader, signal => signal);

        // One step later, it holds what its source held. What comes from the head of a line is no part of the free response.
        for (int step = 1; step < horizon; step++)
        {
            response[step] = DelayedPart(response[step - 1], state => sources[state]);
        }

        return response;
    }

    /// <summary>Moves each weight of a map to its signal's origin, and keeps those that land on a delayed state.</summary>
    private Affine DelayedPart(Affine map, Func<int, int> originOf)
    {
        var origins = new Affine[map.Signals.Length];
        for (int k = 0; k < origins.Length; k++)
        {
            int origin = originOf(map.Signals[k]);
            origins[k] = IsDelayed(origin) ? Affine.Signal(origin) : Affine.Zero;
        }

        return Affine.Combine(map.Weights, origins);
    }

    private double[]? ExtraInputScales(Affine[][] responses)
    {
        // Two runs from the same initial state have the same free responses, which is what a scale of zero says.
        if (problem.InitialState == InitialState.Exact)
        {
            return new double[responses.Length];
        }

        return FreeResponseScales.Of(responses, horizon);
    }

    /// <summary>Its signals are the kept states, the original inputs, the extra inputs and the units, in this order.</summary>
    private Network SmallerNetwork()
    {
        Unit[] units = [.. network.Units.Select(unit => unit.Map(WithExtraInput))];
        Affine[] nextState = Array.ConvertAll(keptStates, SmallerUpdate);
        Affine[] outputs = [.. network.Outputs.Select(WithExtraInput)];
        return new Network(network.InputSize + readers.Count, units, nextState, outputs, network.Softmaxes)
        {
            Edition = network.Edition,
        };
    }

    /// <summary>A copy within a line gets no extra input, since the lines carry only what has shifted in.</summary>
    private Affine SmallerUpdate(int state)
    {
        var update = network.NextState[state];
        return IsDelayed(state) ? Renumbered(update) : WithExtraInput(update);
    }

    /// <summary>A map over the smaller network's signals, plus its extra input if it is a reader.</summary>
    private Affine WithExtraInput(Affine map)
    {
        if (!readerPlaces.TryGetValue(map, out int place))
        {
            return Renumbered(map);
        }

        int firstExtraInput = keptStates.Length + network.InputSize;
        return Renumbered(map) + Affine.Signal(firstExtraInput + place);
    }

    private Affine Renumbered(Affine map)
    {
        Affine[] signals = Array.ConvertAll(map.Signals.ToArray(), SmallerSignal);
        return Affine.Combine(map.Weights, signals) + map.Bias;
    }

    /// <summary>What stands for one of the original signals in the smaller network: zero for a state that is dropped.</summary>
    private Affine SmallerSignal(int signal)
    {
        if (signal < network.StateSize)
        {
            int place = Array.BinarySearch(keptStates, signal);
            return place >= 0 ? Affine.Signal(place) : Affine.Zero;
        }

        int droppedStates = network.StateSize - keptStates.Length;
        bool isInput = signal < network.FirstUnit;
        if (isInput)
        {
            return Affine.Signal(signal - droppedStates);
        }

        return Affine.Signal(signal - droppedStates + readers.Count);
    }
}
