using System.Security.Cryptography;
using TankStudy.Training;

namespace TankStudy;

/// <summary>Trains the networks, exports them, and gathers their estimates.</summary>
internal sealed class Study(Plan plan, Store store, TextWriter progress, CancellationToken cancellation)
{
    private readonly Lazy<DataSet> data = new(Plant.Simulate);

    public Results Run()
    {
        int last = plan.Horizons[^1];
        var networks = TrainAll([plan.HiddenSize], plan.Networks);
        var others = TrainAll(plan.OtherSizes.Where(size => size != plan.HiddenSize), plan.NetworksPerOtherSize);
        MeasureAll(networks, [Estimate.Active, Estimate.ActiveInRange, Estimate.Random], plan.Horizons);
        MeasureAll(others, [Estimate.Active], [plan.Horizons[0], last]);

        var worst = networks.MaxBy(network => network[Estimate.ActiveInRange, last])!;
        var pair = Get(worst, "pair", $"{last}", estimator => estimator.WorstPair(last));
        double[] bySampleCount = [.. plan.SampleCounts.Select(count => SampleAgain(networks[0], last, count))];

        MeasureAll(networks, [Estimate.Bound, Estimate.IntervalBound, Estimate.ZonotopeBound], plan.Horizons);
        MeasureAll(others, [Estimate.Bound], [plan.Horizons[0], last]);
        Array.ForEach([.. networks, .. others], RequireSound);
        return new(plan, networks, others, pair, bySampleCount);
    }

    /// <summary>Every witness lies below every bound that covers it. One without ranges answers to L_RNN alone.</summary>
    internal static void RequireSound(NetworkResult network)
    {
        foreach (var ((bound, horizon), upper) in network.Values.Where(entry => entry.Key.Estimate < Estimate.Active))
        {
            var widest = bound == Estimate.Bound ? Estimate.Active : Estimate.ActiveInRange;
            for (var witness = widest; witness <= Estimate.Random; witness++)
            {
                if (network.Values.GetValueOrDefault((witness, horizon)) > upper)
                {
                    throw new StudyException($"{network.Name}, horizon {horizon}: {witness} is above {bound}.");
                }
            }
        }
    }

    private static string ModelFile(string name) => Path.Combine("models", name + ".onnx");

    private NetworkResult[] TrainAll(IEnumerable<int> sizes, int count) =>
        [.. sizes.SelectMany(size => Enumerable.Range(1, count).Select(number => Train(size, number, count)))];

    private NetworkResult Train(int size, int number, int count)
    {
        string name = $"rnn{size}-{number:000}";
        int seed = (1000 * size) + number;
        var (result, model) = store.Get($"{name}.training", $"{plan.EnoughEpochs}", () =>
        {
            var trainer = new Trainer(size, seed);
            return new Trained(trainer.Train(data.Value, plan.EnoughEpochs, cancellation), OnnxExport.ToBytes(trainer.Weights));
        });
        store.Write(ModelFile(name), model);
        progress.WriteLine($"[{number}/{count}] {name}: {result.Epochs} epochs, validation error {result.Error:0.0e0}");
        return new(name, size, seed, result);
    }

    private void MeasureAll(NetworkResult[] networks, Estimate[] estimates, IReadOnlyList<int> horizons)
    {
        foreach (var (index, network) in networks.Index())
        {
            foreach (var estimate in estimates)
            {
                double effort = estimate == Estimate.Random ? plan.Samples : Estimator.Tolerance;
                double[] values = Get(network, $"{estimate}", $"{string.Join(',', horizons)} {effort}", estimator =>
                    horizons.Select(horizon => estimator.Compute(estimate, horizon, plan.Samples)).ToArray());
                foreach (var (horizon, value) in horizons.Zip(values))
                {
                    network.Values[(estimate, horizon)] = value;
                }
            }

            string found = string.Join(", ", estimates.Select(kind => $"{kind.Symbol()} {network[kind, horizons[^1]]:F3}"));
            progress.WriteLine($"[{index + 1}/{networks.Length}] {network.Name}, step {horizons[^1]}: {found}");
        }
    }

    private double SampleAgain(NetworkResult network, int horizon, long count)
    {
        progress.WriteLine($"{network.Name}: {count:N0} random pairs");
        return Get(network, $"samples-{count}", $"{horizon}", estimator => estimator.Compute(Estimate.Random, horizon, count));
    }

    /// <summary>A result of the product, stored under the hash of the model that it is about.</summary>
    private T Get<T>(NetworkResult network, string what, string inputs, Func<Estimator, T> compute)
        where T : notnull
    {
        string path = store.PathOf(ModelFile(network.Name));
        string hash = Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(path)));
        var estimator = new Estimator(path, network.Seed, cancellation);
        return store.Get($"{network.Name}.{what}", $"{hash} {inputs}", () => compute(estimator));
    }

    private sealed record Trained(TrainingResult Result, byte[] Model);
}
