using RnnSdp.Core.Networks;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>
/// Finds the state that is carried between calls. A recurrent node shows its own. So does a cell in basic operators whose input
/// has a state's usual name, or whose other outputs read its new value. Any other pair that may be state is asked of the user.
/// </summary>
internal sealed class StatePairing(Execution execution)
{
    /// <summary>An update such as f·c + i·g, or a leaky one, has no more terms than this; a readout mixes many.</summary>
    private const int MostTermsOfAnUpdate = 3;

    private readonly Dependencies dependencies = new(execution);
    private readonly HashSet<Affine> finals = execution.States.Ports.SelectMany(port => port.End).ToHashSet(Maps.Sameness);

    private bool RunsManySteps => execution.IsStepped || execution.States.Steps > 1;

    /// <summary>Each pair with its reason.</summary>
    /// <exception cref="ModelException">The graph leaves it open.</exception>
    public List<(Pairing Pair, string Reason)> Find()
    {
        if (execution.Cutout.Options.State is { } declared)
        {
            return [.. declared.Select(pair => (execution.Pair(pair), "declared in State"))];
        }

        var found = ShownByNodes().Select(pair => (Pair: pair, Reason: "shown: a node hands its state back there")).ToList();
        bool hasNodeState = found.Count > 0;
        bool showsOtherState = hasNodeState || execution.Inputs.Any(input => StateNames.LooksLikeState(input.Name));
        var fitting = Fitting(found.ConvertAll(known => known.Pair));
        var open = fitting.ToList();

        // One input is always left for the data.
        while (execution.Inputs.Length - found.Count > 1)
        {
            bool isLastOutput = execution.Outputs.Length - found.Count == 1;
            open.RemoveAll(c => found.Exists(known => known.Pair.Input == c.Pair.Input || known.Pair.Output == c.Pair.Output)
                || (!c.IsHinted && (RunsManySteps || (isLastOutput && (hasNodeState || !c.IsUpdate)))));
            if (open.Count == 0)
            {
                break;
            }

            execution.Budget.Work(20L * open.Count);
            var settled = Settle(
                open.FindAll(c => (c.IsShownByName || (c.IsShownByReaders && !showsOtherState)) && !open.Exists(c.YieldsTo)))
                ?? throw Ambiguous(found.Select(known => known.Pair).Union(fitting.Select(c => c.Pair)));
            string reason = settled.IsShownByName ? "guessed: it has a state's name" : "shown: other outputs read its new value";
            found.Add((settled.Pair, reason));
        }

        return [.. found.OrderBy(known => Array.IndexOf(execution.Inputs, known.Pair.Input))];
    }

    /// <summary>Whether an output that is fed back is nothing but state, so that it need not be bounded.</summary>
    public bool IsPlainlyState(Pairing pair)
    {
        var (input, output) = pair;
        bool isNamed = StateNames.LooksLikeState(input.Name) || StateNames.LooksLikeState(output.Name);
        bool isRead = !StateNames.LooksLikeEcho(input.Name) && dependencies.IsReadByOthers(output.Name);
        return !StateNames.LooksLikeResult(output.Name) && (isNamed || isRead || IsShownByNode(pair) || OnlyShifts(pair));
    }

    /// <summary>The pairs in which a recurrent node hands its state back.</summary>
    public IEnumerable<Pairing> ShownByNodes() =>
        execution.Inputs.Where(input => execution.Inputs.Length > 1 && input.Elements.Any(execution.Claims.Contains))
            .SelectMany(input => execution.Outputs.Select(output => new Pairing(input, output)).Where(IsShownByNode)
                .OrderBy(pair => (pair.Output.Shape.SequenceEqual(input.Shape), StateNames.Match(input.Name, pair.Output.Name)))
                .TakeLast(1));

    /// <summary>Among the best candidates, an output that has one possible input, which no other output needs.</summary>
    private static StateCandidate? Settle(List<StateCandidate> shown)
    {
        var best = shown.Select(candidate => candidate.Rank).DefaultIfEmpty().Max();
        return shown.Where(candidate => candidate.Rank == best)
            .GroupBy(candidate => candidate.Pair.Output).Where(options => options.Count() == 1).Select(options => options.First())
            .GroupBy(candidate => candidate.Pair.Input)
            .LastOrDefault(
                rivals => rivals.All(c => c.Pair.Output.Maps.SequenceEqual(rivals.First().Pair.Output.Maps, Maps.Sameness)))
            ?.Last();
    }

    private static ModelException Ambiguous(IEnumerable<Pairing> pairs) => new(
        ModelErrorKind.AmbiguousState,
        "The graph does not show which outputs are fed back into which inputs. Set State to all the pairs that are, "
            + "parted by ';', or to None. "
            + $"These would fit: {Refusal.Quote(pairs.Select(pair => $"{pair.Input.Name}={pair.Output.Name}"))}.");

    /// <summary>What else a packed tensor holds may be data, unless its name says that it is state too.</summary>
    private bool IsShownByNode(Pairing pair) =>
        execution.HandsBack(pair) && (execution.IsWhollyClaimed(pair.Input)
            || (pair.Input.Elements.Any(execution.Claims.Contains) && StateNames.LooksLikeState(pair.Input.Name)));

    /// <summary>A delay line: each value is an input's, or another output's.</summary>
    private bool OnlyShifts(Pairing pair)
    {
        var elsewhere = execution.Inputs.Concat(execution.Outputs).Where(other => other != pair.Output)
            .SelectMany(other => other.Maps).ToHashSet(Maps.Sameness);
        return pair.Output.Maps.All(elsewhere.Contains);
    }

    private List<StateCandidate> Fitting(List<Pairing> taken)
    {
        var inputs = execution.Inputs.Except(taken.Select(pair => pair.Input)).Where(input => !input.HasTime).ToList();
        var outputs = execution.Outputs.Except(taken.Select(pair => pair.Output)).Where(output => !output.HasTime);
        var candidates = new List<StateCandidate>();
        int constants = execution.Outputs.Count(output => output.Maps.All(map => map.IsConstant));
        bool isAlone = execution.Cutout.Graph.Output.Count - constants == 1;
        foreach (var output in outputs.Where(output => inputs.Any(output.Fits)))
        {
            var sources = dependencies.ReadBy(output.Name);
            bool isUpdate = IsUpdate(output), isRead = dependencies.IsReadByOthers(output.Name);
            StateCandidate Candidate(Endpoint input) =>
                new(new(input, output), isUpdate, isRead, execution.IsWhollyClaimed(input), RunsManySteps) { IsAlone = isAlone };

            candidates.AddRange(inputs.Where(output.Fits).Select(Candidate)
                .Where(c => sources.Contains(c.Pair.Input.Name) || c.IsClaimed || (c.NamesMatch && c.OutputLooksLikeState))
                .Where(c => c.InputLooksLikeState || !output.Maps.SequenceEqual(c.Pair.Input.Maps, Maps.Sameness)));
        }

        return [.. candidates.OrderBy(candidate => inputs.IndexOf(candidate.Pair.Input))];
    }

    /// <summary>Whether each element is a node's last state, or is made of a few signals of its own.</summary>
    private bool IsUpdate(Endpoint output)
    {
        var seen = new HashSet<int>();
        return output.Maps.All(finals.Contains)
            || output.Maps.All(
                map => map.Signals.Length is > 0 and <= MostTermsOfAnUpdate && map.Signals.ToArray().All(seen.Add));
    }
}
