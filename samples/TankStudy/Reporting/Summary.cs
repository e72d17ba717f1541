using TankStudy.Training;
using static TankStudy.Estimate;

namespace TankStudy.Reporting;

/// <summary>The study's tables, in Markdown.</summary>
internal static class Summary
{
    private static readonly Estimate[] Kinds = Enum.GetValues<Estimate>();

    public static string Of(Results results) =>
        string.Join('\n', Means(results), RangeGains(results), Sizes(results), SampleCounts(results));

    /// <summary>One tab-separated row for each network and horizon. An estimate that was not computed is empty.</summary>
    public static string EveryEstimate(Results results)
    {
        var rows = results.Networks.Concat(results.OtherSizes).SelectMany(network =>
            network.Values.Keys.Select(key => key.Horizon).Distinct().Order().Select(horizon =>
                $"{network.Name}\t{horizon}\t" + string.Join('\t', Kinds.Select(kind =>
                    network.Values.TryGetValue((kind, horizon), out double value) ? $"{value:R}" : ""))));
        return Lines([$"network\thorizon\t{string.Join('\t', Kinds.Select(kind => kind.Symbol()))}", .. rows]);
    }

    private static string Means(Results results) => Table(
        $"Means over {results.Networks.Length} networks of {results.Plan.HiddenSize} units",
        ["Horizon", .. Kinds.Select(kind => kind.Symbol()), "L_RNN / L_act", "L_rand / L_act"],
        results.Plan.Horizons.Select(string[] (horizon) =>
        [
            $"{horizon}",
            .. Kinds.Select(kind => $"{results.Mean(kind, horizon):F3}"),
            $"{results.Mean(Bound, horizon) / results.Mean(Active, horizon):F3}",
            $"{100 * results.Mean(Estimate.Random, horizon) / results.Mean(Active, horizon):F0}%",
        ]));

    private static string RangeGains(Results results) => Table(
        "Mean decrease of the bound with ranges",
        ["Horizons", "Intervals", "Zonotopes"],
        results.HorizonGroups.Append((Name: "all", Horizons: [.. results.Plan.Horizons])).Select(string[] (group) =>
        [
            $"{group.Name} ({group.Horizons[0]} to {group.Horizons[^1]})",
            $"{results.Decreases(IntervalBound, group.Horizons).Average():F2}%",
            $"{results.Decreases(ZonotopeBound, group.Horizons).Average():F2}%",
        ]));

    private static string Sizes(Results results)
    {
        int first = results.Plan.Horizons[0], last = results.Plan.Horizons[^1];
        return Table(
            "L_RNN / L_act by hidden size",
            ["Units", "Networks", "Epochs", "Error", "‖W_h‖₂", $"Step {first}", $"Step {last}", $"Least to most at {last}"],
            results.BySize.Select(string[] (size) =>
            [
                $"{size.Key}",
                $"{size.Count()}",
                $"{Mean(size, training => training.Epochs):F0}",
                $"{Mean(size, training => training.Error):0.0e0}",
                $"{Mean(size, training => training.RecurrentNorm):F3}",
                $"{size.Average(network => network.Looseness(first)):F3}",
                $"{size.Average(network => network.Looseness(last)):F2}",
                $"{size.Min(network => network.Looseness(last)):F2} to {size.Max(network => network.Looseness(last)):F2}",
            ]));
    }

    private static string SampleCounts(Results results)
    {
        var (network, last) = (results.Networks[0], results.Plan.Horizons[^1]);
        return Table(
            $"Random exploration of {network.Name} at step {last}",
            ["Pairs", "L_rand / L_act"],
            results.Plan.SampleCounts.Zip(
                results.BySampleCount, string[] (count, gain) => [$"{count:N0}", $"{100 * gain / network[Active, last]:F1}%"]));
    }

    private static double Mean(IEnumerable<NetworkResult> networks, Func<TrainingResult, double> pick) =>
        networks.Average(network => pick(network.Training));

    private static string Table(string title, string[] header, IEnumerable<string[]> rows)
    {
        string[][] all = [header, [.. header.Select(_ => "---")], .. rows];
        return Lines([$"## {title}", "", .. all.Select(cells => $"| {string.Join(" | ", cells)} |")]);
    }

    private static string Lines(string[] lines) => string.Concat(lines.Select(line => line + "\n"));
}
