using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>Chooses the outputs to bound.</summary>
internal static class OutputChoice
{
    /// <summary>
    /// Those that <c>Output</c> names. By default all, less those that hand back state (unless all else is constant) and
    /// those that only repeat another.
    /// </summary>
    public static (Element[] Outputs, List<string> Notes) Choose(Trace trace, List<Pairing> pairs)
    {
        var notes = new List<string>();
        var chosen = trace.Subject.ChoosesOutputs ? Named(trace) : ByDefault(trace, pairs, notes);
        int count = chosen.Sum(output => output.Maps.Length);
        return count == 0
            ? throw Refusal.Unsupported("The graph has no output of real numbers.", "Export the model with its outputs.")
            : count > Limits.Signals ? throw Refusal.OverLimit("The number of output values", Limits.Signals)
            : ([.. chosen.SelectMany(output => output.Elements)], notes);
    }

    private static List<Terminal> Named(Trace trace) =>
    [
        .. trace.Subject.Options.Outputs!.Distinct().Select(name => Array.Find(trace.Outputs, output => output.Name == name)
            ?? throw new ModelException(
                ModelErrorKind.BadSetting, $"Output names {Refusal.Quote(name)}, which holds no real numbers.")),
    ];

    private static List<Terminal> ByDefault(Trace trace, List<Pairing> pairs, List<string> notes)
    {
        // Each final state is handed back once, by the last output that holds it. An earlier copy is meant as a result.
        var carried = pairs.Select(pair => pair.Output).ToHashSet();
        var finals = trace.Slots.Select(slot => slot.End).OfType<Affine>().ToHashSet(Maps.Sameness);
        finals.ExceptWith(carried.SelectMany(output => output.Maps));
        var handedBack = new List<Terminal>();
        foreach (var output in Enumerable.Reverse(trace.Outputs).Except(carried)
            .Where(o => !o.HasTime && o.Maps.All(finals.Contains)))
        {
            handedBack.Insert(0, output);
            finals.ExceptWith(output.Maps);
        }

        var results = trace.Outputs.Except(carried).Except(handedBack).ToList();
        bool hasResult = results.Any(output => !output.Maps.All(map => map.IsConstant));
        var seen = new HashSet<Affine>(Maps.Sameness);
        var kept = new List<Terminal>();
        foreach (var output in (hasResult ? results : [.. trace.Outputs]).OrderBy(o => !o.HasTime)
            .ThenByDescending(o => o.Maps.Length))
        {
            kept.AddRange(output.Maps.All(seen.Contains) ? [] : [output]);
            seen.UnionWith(output.Maps);
        }

        string[] omitted = [.. handedBack.Where(output => !output.Maps.All(seen.Contains)).Select(output => output.Name)];
        if (omitted.Length > 0)
        {
            notes.Add($"The bound leaves out the final state in {Refusal.Quote(omitted)}; set Output to include it.");
        }

        return [.. trace.Outputs.Where(kept.Contains)];
    }
}
