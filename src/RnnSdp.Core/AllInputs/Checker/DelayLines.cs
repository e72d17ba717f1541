using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// Cuts state that only shifts down to what the horizon can fill. A state's age counts the copies that lead to it. Its value is
/// what has shifted in since the start, or else an initial value. So the lines may start empty and end at the horizon, if each
/// map that reads them gets the sum of their initial values as a further input. Every pair of runs is then a pair of the smaller
/// problem, with the same outputs and no larger a disturbance.
/// </summary>
internal sealed class DelayLines
{
    private const double MostWork = 1e8;

    private readonly AllInputsProblem problem;
    private readonly Network network;
    private readonly int horizon;

    /// <summary>For each state, the one that it copies, or −1.</summary>
    private readonly int[] sources, ages;

    private DelayLines(AllInputsProblem problem, int horizon)
    {
        (this.problem, network, this.horizon) = (problem, problem.Network, horizon);
        sources = [.. network.NextState.Select(map =>
            map is { Signals: [int s], Weights: [var weight], Bias.IsZero: true } && weight == 1 && s < network.StateSize
                ? s
                : -1)];

        // A ring of copies has no head, and stays as it is.
        ages = new int[sources.Length];
        var copies = Enumerable.Range(0, sources.Length).ToLookup(state => sources[state]);
        for (var next = new Queue<int>(copies[-1].SelectMany(head => copies[head])); next.TryDequeue(out int state);)
        {
            ages[state] = ages[sources[state]] + 1;
            copies[state].ToList().ForEach(next.Enqueue);
        }
    }

    /// <summary>A smaller problem whose bounds hold for this one, or null. Its first inputs are this one's.</summary>
    public static AllInputsProblem? Shorten(AllInputsProblem problem) =>
        problem.Horizon is int steps ? new DelayLines(problem, steps).Shorten() : null;

    private AllInputsProblem? Shorten()
    {
        int[] kept = [.. Enumerable.Range(0, ages.Length).Where(state => ages[state] < horizon)];
        Affine[] readers =
        [
            .. network.Units.SelectMany(unit => unit.Operands).Concat(network.NextState.Where((_, state) => ages[state] == 0))
                .Concat(network.Outputs).Where(map => map.Signals.ToArray().Any(signal => AgeOf(signal) > 0)).Distinct(),
        ];
        if (kept.Length == ages.Length || kept.Length + readers.Length > IncrementalSystem.MaxWidth
            || readers.Sum(map => (double)map.Signals.Length) * horizon > MostWork / 10)
        {
            return null;
        }

        Affine[][] remains = Array.ConvertAll(readers, Remains);
        var inputOf =
            readers.Index().ToDictionary(reader => reader.Item, reader => kept.Length + network.InputSize + reader.Index);
        Affine Own(int signal) => signal < ages.Length
            ? Array.BinarySearch(kept, signal) is >= 0 and int place ? Affine.Signal(place) : Affine.Zero
            : Affine.Signal(signal - ages.Length + kept.Length + (signal < network.FirstUnit ? 0 : readers.Length));
        Affine Copy(Affine map) => Affine.Combine(map.Weights, Array.ConvertAll(map.Signals.ToArray(), Own)) + map.Bias;
        Affine Read(Affine map) => inputOf.TryGetValue(map, out int input) ? Copy(map) + Affine.Signal(input) : Copy(map);

        Interval[] start = [.. problem.StateRange];
        Interval RangeOf(Affine[] steps) => steps.Select(sum => sum.Enclose(start)).Aggregate((a, b) => a.Hull(b));
        Affine Next(int state) => ages[state] > 0 ? Copy(network.NextState[state]) : Read(network.NextState[state]);
        return Scales(remains) is not { } scales ? null : problem with
        {
            Network = new(
                network.InputSize + readers.Length,
                [.. network.Units.Select(unit => unit.Map(Read))],
                Array.ConvertAll(kept, Next),
                [.. network.Outputs.Select(Read)],
                network.Softmaxes)
            { Edition = network.Edition },
            InputScale = [.. problem.InputScale, .. scales],
            InputRange = [.. problem.InputRange, .. remains.Select(RangeOf)],
            StateRange = Array.ConvertAll(kept, state => ages[state] > 0 ? 0 : start[state]),
        };
    }

    private int AgeOf(int signal) => signal < ages.Length ? ages[signal] : 0;

    /// <summary>For each step, the part of a map that comes from the initial values of the lines, as a map of those.</summary>
    private Affine[] Remains(Affine map)
    {
        Affine InLine(int signal) => AgeOf(signal) > 0 ? Affine.Signal(signal) : Affine.Zero;
        Affine Over(Affine sum, Func<int, int> origin) =>
            Affine.Combine(sum.Weights, Array.ConvertAll(sum.Signals.ToArray(), signal => InLine(origin(signal))));

        var steps = new Affine[horizon];
        for (int step = 0; step < horizon; step++)
        {
            steps[step] = step == 0 ? Over(map, signal => signal) : Over(steps[step - 1], state => sources[state]);
        }

        return steps;
    }

    /// <summary>
    /// With M the remains of all maps and steps, M Mᵀ ⪯ diag(scale²) by Gershgorin's theorem for rows of about unit length. So
    /// the further inputs, in these scales, are together no larger than Δh₀. Null if that takes too long to find.
    /// </summary>
    private double[]? Scales(Affine[][] remains)
    {
        Affine[] rows = [.. remains.SelectMany(steps => steps)];
        var columns =
            rows.SelectMany((row, i) => row.Signals.ToArray().Zip(row.Weights.ToArray(), (state, weight) => (state, i, weight)))
            .ToLookup(entry => entry.state);
        if (problem.InitialState == InitialState.Exact || columns.Sum(column => Math.Pow(column.Count(), 2)) > MostWork)
        {
            return problem.InitialState == InitialState.Exact ? new double[remains.Length] : null;
        }

        double[] lengths = Array.ConvertAll(rows, row => Math.Sqrt(row.Weights.ToArray().Sum(w => w.Lo * w.Lo)) + 1e-100);
        var squares = new double[remains.Length];
        foreach (var (i, row) in rows.Index())
        {
            var products = new Dictionary<int, Interval>();
            for (int k = 0; k < row.Signals.Length; k++)
            {
                foreach (var (_, other, weight) in columns[row.Signals[k]])
                {
                    products[other] = products.GetValueOrDefault(other) + (row.Weights[k] * weight);
                }
            }

            var sum =
                products.Aggregate((Interval)0, (total, entry) => total + ((Interval)entry.Value.Magnitude / lengths[entry.Key]));
            squares[i / horizon] = Math.Max(squares[i / horizon], (sum * lengths[i]).Hi);
        }

        return Array.ConvertAll(squares, Rounding.SqrtUp);
    }
}
