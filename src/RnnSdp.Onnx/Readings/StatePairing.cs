using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>An output that the caller feeds back into an input, element for element.</summary>
internal sealed record Pairing(Terminal Input, Terminal Output)
{
    public StatePair Names => new(Input.Name, Output.Name);
}

/// <summary>
/// Finds the state that is carried between calls. A recurrent node shows its own. For a cell in basic operators an output
/// must have the input's shape and be computed from it directly, and what stays open is asked of the user, never guessed.
/// </summary>
internal static class StatePairing
{
    /// <summary>An update such as f·c + i·g, or a leaky one, has no more terms than this; a readout mixes many.</summary>
    private const int MostTermsOfAnUpdate = 3;

    public static List<Pairing> Find(Trace trace)
    {
        if (trace.Subject.Options.State is { } given)
        {
            return [.. given.Select(pair => Given(trace, pair))];
        }

        var pairs = new List<Pairing>();
        foreach (var input in trace.Inputs.Where(input => trace.Inputs.Length > 1 && input.Elements.Any(trace.Claims.Contains)))
        {
            var output = trace.Outputs.Where(output => HandsBack(trace, input, output))
                .OrderBy(output => output.Shape.SequenceEqual(input.Shape))
                .ThenBy(output => StateNames.Match(input.Name, output.Name));
            pairs.AddRange(output.TakeLast(1).Select(last => new Pairing(input, last)));
        }

        AddSpelledOut(trace, pairs);
        return [.. pairs.OrderBy(pair => Array.IndexOf(trace.Inputs, pair.Input))];
    }

    /// <summary>Whether an output holds the last value of each state in the very place where the input held its first.</summary>
    public static bool HandsBack(Trace trace, Terminal input, Terminal output)
    {
        trace.Budget.Work(output.Maps.Length == input.Maps.Length ? input.Maps.Length : 1);
        return !output.HasTime && output.Maps.Length == input.Maps.Length && input.Elements.All(element =>
            trace.Claims[element].All(slot => slot.End is { } end && Maps.AreSame(end, output.Maps[element.Index])));
    }

    private static Pairing Given(Trace trace, StatePair pair)
    {
        var input = Array.Find(trace.Inputs, terminal => terminal.Name == pair.Input);
        var output = Array.Find(trace.Outputs, terminal => terminal.Name == pair.Output);
        if (input is { HasTime: true } || output is { HasTime: true })
        {
            throw new NotAStepException("State names a tensor with a time axis");
        }

        return input is not null && output is not null && input.Maps.Length == output.Maps.Length ? new(input, output)
            : throw new ModelException(
                ModelErrorKind.BadSetting,
                $"State feeds {Refusal.Quote(pair.Output)} into {Refusal.Quote(pair.Input)}, "
                + "but the two are not real tensors of one size.");
    }

    private static void AddSpelledOut(Trace trace, List<Pairing> pairs)
    {
        bool hasNodePairs = pairs.Count > 0;
        var inputs = trace.Inputs.Except(pairs.Select(pair => pair.Input)).ToList();
        var outputs = trace.Outputs.Except(pairs.Select(pair => pair.Output)).ToList();
        var candidates = inputs.Count > 1 ? Candidates(trace, inputs, outputs) : [];

        // One input is always left for the data. The last output is state too only if it is plainly a cell's.
        while (inputs.Count > 1)
        {
            candidates.RemoveAll(c => !inputs.Contains(c.Pair.Input) || !outputs.Contains(c.Pair.Output)
                || (outputs.Count == 1 && !c.IsNamed && (hasNodePairs || !c.IsUpdate)));
            if (candidates.Count == 0)
            {
                return;
            }

            trace.Budget.Work(20L * candidates.Count);
            var pair = Settle(candidates) ?? throw Ambiguous(candidates);
            pairs.Add(pair);
            inputs.Remove(pair.Input);
            outputs.Remove(pair.Output);
        }
    }

    /// <summary>Among the best candidates, an output that has one possible input, which no other output needs.</summary>
    private static Pairing? Settle(List<Candidate> candidates)
    {
        int best = candidates.Max(candidate => candidate.Rank);
        return best == 0 ? null : candidates.Where(candidate => candidate.Rank == best).Select(candidate => candidate.Pair)
            .GroupBy(pair => pair.Output).Where(options => options.Count() == 1).Select(options => options.First())
            .GroupBy(pair => pair.Input)
            .LastOrDefault(rivals =>
                rivals.All(pair => pair.Output.Maps.SequenceEqual(rivals.First().Output.Maps, Maps.Sameness)))?.Last();
    }

    private static List<Candidate> Candidates(Trace trace, List<Terminal> inputs, List<Terminal> outputs)
    {
        var cones = new Cones(trace);
        var finals = trace.Slots.Select(slot => slot.End).OfType<Affine>().ToHashSet(Maps.Sameness);
        var candidates = new List<Candidate>();
        foreach (var output in outputs.Where(output => !output.HasTime && inputs.Any(output.Fits)))
        {
            var direct = cones.ReadBy(output.Name);
            var elsewhere = cones.ReadByOthers(output.Name);
            bool isUpdate = IsUpdate(output) || output.Maps.All(finals.Contains);
            candidates.AddRange(inputs.Where(input => input.Fits(output))
                .Select(input => new Candidate(new(input, output), StateNames.Match(input.Name, output.Name), isUpdate)
                {
                    IsDeadEnd = trace.Outputs.Length > 1 && !elsewhere.Contains(input.Name),
                })
                .Where(c => direct.Contains(c.Pair.Input.Name) || (c.IsNamed && StateNames.LooksLikeState(output.Name))));
        }

        // Beside a node that runs many steps, only a name says that something else is carried from call to call.
        candidates.RemoveAll(candidate => !candidate.IsNamed && (trace.IsStepped || trace.States.Steps > 1));
        return [.. candidates.OrderBy(candidate => inputs.IndexOf(candidate.Pair.Input))];
    }

    /// <summary>Whether each element is made of a few signals of its own.</summary>
    private static bool IsUpdate(Terminal output)
    {
        var seen = new HashSet<int>();
        return output.Maps.All(map => map.Signals.Length is > 0 and <= MostTermsOfAnUpdate
            && map.Signals.ToArray().All(seen.Add));
    }

    private static ModelException Ambiguous(List<Candidate> candidates) => new(
        ModelErrorKind.AmbiguousState,
        "The graph does not show which outputs are fed back into which inputs. Set State to the pairs that are, as input=output, "
        + $"or to None. These would fit: {Refusal.Quote(candidates.Select(c => $"{c.Pair.Input.Name}={c.Pair.Output.Name}"))}.");

    private sealed record Candidate(Pairing Pair, bool IsNamed, bool IsUpdate)
    {
        private readonly bool looksLikeState = StateNames.LooksLikeState(Pair.Input.Name);

        /// <summary>Whether the input reaches no other output: it may as well be a second input to the head.</summary>
        public bool IsDeadEnd { get; init; }

        /// <summary>0 if too little speaks for it.</summary>
        public int Rank => IsNamed || (IsUpdate && (looksLikeState || !IsDeadEnd))
            ? (IsNamed ? 4 : 0) + (looksLikeState ? 2 : 0) + (IsUpdate ? 1 : 0)
            : 0;
    }
}
