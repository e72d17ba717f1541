using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>A pair that is taken for state, with the reason that is shown to the user.</summary>
internal sealed record FoundPair(Pairing Pair, string Reason);

/// <summary>Finds which outputs the caller feeds back into which inputs, as the state that is carried between calls.</summary>
/// <remarks>
/// The <c>State</c> setting decides if it is given. Otherwise the pairs in which a recurrent node hands back its own state come
/// first. Each other output that fits an input is a <see cref="StateCandidate"/>. Candidates are accepted one at a time, if the
/// input has a state's usual name or other outputs read the new value. If one is left that can be neither accepted nor ruled
/// out, the file is refused and the user is asked, since a wrong answer could lower the bound.
/// </remarks>
internal sealed class StatePairing(Execution execution)
{
    /// <summary>
    /// An update of a state, such as an LSTM's f·c + i·g or a leaky (1 − α)·h + α·tanh(…), has no more terms than this. An output
    /// layer mixes many.
    /// </summary>
    private const int MostTermsOfAnUpdate = 3;

    /// <summary>The work that is charged to the budget for each candidate in each round.</summary>
    private const long WorkPerCandidate = 20;

    private readonly Dependencies dependencies = new(execution);

    /// <summary>The values of the recurrent nodes' states after their last step.</summary>
    private readonly HashSet<Affine> finalStates = execution.States.Ports.SelectMany(port => port.End).ToHashSet(Maps.Sameness);

    private bool RunsManySteps => execution.IsStepped || execution.States.Steps > 1;

    /// <summary>The pairs, in the order of the <c>State</c> setting or else of the graph's inputs.</summary>
    /// <exception cref="ModelException">The graph leaves it open.</exception>
    public List<FoundPair> Find()
    {
        if (execution.Subgraph.Options.State is { } declared)
        {
            return [.. declared.Select(names => new FoundPair(execution.Pair(names), "declared in State"))];
        }

        var found = ShownByNodes().Select(pair => new FoundPair(pair, "shown: a node hands its state back there")).ToList();
        AcceptCandidates(found);
        return [.. found.OrderBy(entry => Array.IndexOf(execution.Inputs, entry.Pair.Input))];
    }

    /// <summary>Whether an output that is fed back is nothing but state, so that it need not be bounded.</summary>
    public bool IsPlainlyState(Pairing pair)
    {
        var (input, output) = pair;
        bool isNamed = StateNames.LooksLikeState(input.Name) || StateNames.LooksLikeState(output.Name);
        bool isRead = !StateNames.LooksLikePreviousResult(input.Name) && dependencies.IsReadByOthers(output.Name);
        return !StateNames.LooksLikeResult(output.Name) && (isNamed || isRead || IsShownByNode(pair) || IsDelayLine(pair));
    }

    /// <summary>The pairs in which a recurrent node hands its state back.</summary>
    public IEnumerable<Pairing> ShownByNodes()
    {
        // A single input is the data.
        if (execution.Inputs.Length <= 1)
        {
            yield break;
        }

        foreach (var input in execution.Inputs.Where(execution.HoldsInitialState))
        {
            // Among several outputs with the same values, the same shape decides, then a matching name, and then the last place.
            var best = execution.Outputs
                .Select(output => new Pairing(input, output))
                .Where(IsShownByNode)
                .OrderBy(pair => pair.Output.Shape.SequenceEqual(input.Shape))
                .ThenBy(pair => StateNames.Match(input.Name, pair.Output.Name))
                .LastOrDefault();
            if (best is not null)
            {
                yield return best;
            }
        }
    }

    /// <summary>
    /// Among the candidates of the highest rank, one without a rival: its output fits no other input, and no output with other
    /// values fits its input. Null if there is none.
    /// </summary>
    private static StateCandidate? PickUnrivalled(List<StateCandidate> shown)
    {
        if (shown.Count == 0)
        {
            return null;
        }

        var highest = shown.Max(candidate => candidate.Rank);
        var byOutput = shown.Where(candidate => candidate.Rank == highest).GroupBy(candidate => candidate.Pair.Output);
        var withOneInput = byOutput.Where(group => group.Count() == 1).Select(group => group.First());
        var byInput = withOneInput.GroupBy(candidate => candidate.Pair.Input);
        return byInput.LastOrDefault(OutputsAreCopies)?.Last();
    }

    private static bool OutputsAreCopies(IEnumerable<StateCandidate> candidates)
    {
        var values = candidates.First().Pair.Output.Maps;
        return candidates.All(candidate => candidate.Pair.Output.Maps.SequenceEqual(values, Maps.Sameness));
    }

    private static bool SharesTensor(Pairing a, Pairing b) => a.Input == b.Input || a.Output == b.Output;

    private static ModelException Ambiguous(IEnumerable<Pairing> pairs) => new(
        ModelErrorKind.AmbiguousState,
        "The graph does not show which outputs are fed back into which inputs. Set State to all the pairs that are, "
            + "parted by ';', or to None. "
            + $"These would fit: {Refusal.Quote(pairs.Select(pair => $"{pair.Input.Name}={pair.Output.Name}"))}.");

    /// <summary>Adds the pairs in basic operators to those that recurrent nodes have shown.</summary>
    private void AcceptCandidates(List<FoundPair> found)
    {
        bool hasNodeState = found.Count > 0;

        // That other outputs read a value is weak evidence. It counts only where no node and no name shows any state.
        bool trustsReaders = !hasNodeState && !execution.Inputs.Any(input => StateNames.LooksLikeState(input.Name));
        var candidates = Candidates(found);
        var undecided = candidates.ToList();

        // One input is always left for the data.
        while (execution.Inputs.Length - found.Count > 1)
        {
            bool isLastOutput = execution.Outputs.Length - found.Count == 1;
            undecided.RemoveAll(candidate => found.Exists(entry => SharesTensor(entry.Pair, candidate.Pair)));
            undecided.RemoveAll(candidate => IsRuledOut(candidate, isLastOutput, hasNodeState));
            if (undecided.Count == 0)
            {
                return;
            }

            execution.Budget.ChargeWork(WorkPerCandidate * undecided.Count);
            var shown = undecided.FindAll(candidate => candidate.IsShownByName || (trustsReaders && candidate.IsShownByReaders));
            shown.RemoveAll(candidate => undecided.Exists(candidate.YieldsTo));
            if (PickUnrivalled(shown) is not { } accepted)
            {
                throw Ambiguous(found.Select(entry => entry.Pair).Union(candidates.Select(candidate => candidate.Pair)));
            }

            string reason = accepted.IsShownByName ? "guessed: it has a state's name" : "shown: other outputs read its new value";
            found.Add(new(accepted.Pair, reason));
        }
    }

    /// <summary>
    /// Whether a candidate may be dropped without asking the user. That needs <see cref="StateCandidate.IsHinted"/> to be false,
    /// and one of two reasons. A call of several steps is taken to carry nothing. And the last unpaired output is taken for the
    /// result, unless it may be the new state of the file's only cell.
    /// </summary>
    private bool IsRuledOut(StateCandidate candidate, bool isLastOutput, bool hasNodeState)
    {
        bool isResult = isLastOutput && (hasNodeState || !candidate.IsUpdate);
        return !candidate.IsHinted && (RunsManySteps || isResult);
    }

    /// <summary>
    /// Whether a recurrent node starts from the input and hands its state back in the output. If the input holds more than that
    /// state, the rest may be data, unless its name says that it is state too.
    /// </summary>
    private bool IsShownByNode(Pairing pair)
    {
        if (!execution.HandsBack(pair))
        {
            return false;
        }

        return execution.IsWhollyInitialState(pair.Input)
            || (execution.HoldsInitialState(pair.Input) && StateNames.LooksLikeState(pair.Input.Name));
    }

    /// <summary>Whether the output only shifts values along: each of them is an input's, or another output's.</summary>
    private bool IsDelayLine(Pairing pair)
    {
        var otherTensors = execution.Inputs.Concat(execution.Outputs).Where(other => other != pair.Output);
        var otherValues = otherTensors.SelectMany(other => other.Maps).ToHashSet(Maps.Sameness);
        return pair.Output.Maps.All(otherValues.Contains);
    }

    /// <summary>The pairs of unpaired tensors that fit each other and may be related, in the order of the inputs.</summary>
    private List<StateCandidate> Candidates(List<FoundPair> taken)
    {
        var inputs = execution.Inputs.Except(taken.Select(entry => entry.Pair.Input)).Where(input => !input.HasTime).ToList();
        var outputs = execution.Outputs.Except(taken.Select(entry => entry.Pair.Output)).Where(output => !output.HasTime);
        int constantOutputs = execution.Outputs.Count(output => output.IsConstant);
        bool isOnlyOutput = execution.Subgraph.Graph.Output.Count - constantOutputs == 1;

        var candidates = new List<StateCandidate>();
        foreach (var output in outputs.Where(output => inputs.Any(output.Fits)))
        {
            var upstream = dependencies.ReadBy(output.Name);
            bool isUpdate = IsUpdate(output);
            bool isReadByOthers = dependencies.IsReadByOthers(output.Name);
            foreach (var input in inputs.Where(output.Fits))
            {
                var candidate = new StateCandidate(new(input, output))
                {
                    IsUpdate = isUpdate,
                    IsReadByOthers = isReadByOthers,
                    StartsNodeState = execution.IsWhollyInitialState(input),
                    RunsManySteps = RunsManySteps,
                    IsOnlyOutput = isOnlyOutput,
                };
                bool isNamedAsPair = candidate.NamesMatch && candidate.OutputLooksLikeState;
                bool isRelated = upstream.Contains(input.Name) || candidate.StartsNodeState || isNamedAsPair;
                bool isCopyOfData = !candidate.InputLooksLikeState && output.Maps.SequenceEqual(input.Maps, Maps.Sameness);
                if (isRelated && !isCopyOfData)
                {
                    candidates.Add(candidate);
                }
            }
        }

        return [.. candidates.OrderBy(candidate => inputs.IndexOf(candidate.Pair.Input))];
    }

    /// <summary>Whether all elements are nodes' final states, or each is made of a few signals that no other reads.</summary>
    private bool IsUpdate(GraphTensor output)
    {
        if (output.Maps.All(finalStates.Contains))
        {
            return true;
        }

        var seen = new HashSet<int>();
        foreach (var map in output.Maps)
        {
            if (map.Signals.Length is 0 or > MostTermsOfAnUpdate)
            {
                return false;
            }

            foreach (int signal in map.Signals)
            {
                if (!seen.Add(signal))
                {
                    return false;
                }
            }
        }

        return true;
    }
}
