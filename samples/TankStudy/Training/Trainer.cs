namespace TankStudy.Training;

/// <summary>The epoch that training kept: its mean squared error on the validation set, and ‖W_h‖₂.</summary>
internal sealed record TrainingResult(int Epochs, double Error, double RecurrentNorm);

/// <summary>Adam on the squared error plus the stability penalty, with the paper's early stopping.</summary>
internal sealed class Trainer
{
    private const float Rate = 3e-3f, MeanDecay = 0.9f, VarianceDecay = 0.999f, Epsilon = 1e-8f;
    private const int Patience = 10;

    private readonly Random random;
    private readonly Weights gradient, mean, variance;
    private readonly Backpropagation network;
    private readonly StabilityPenalty penalty;
    private int updates;

    public Trainer(int size, int seed)
    {
        random = new Random(seed);
        Weights = Weights.Draw(size, random);
        (gradient, mean, variance) = (new(size), new(size), new(size));
        (network, penalty) = (new(Weights), new(Weights));
    }

    public Weights Weights { get; }

    /// <summary>
    /// Stops once the validation loss has not fallen for ten epochs, or <paramref name="enoughEpochs"/> have passed, but never
    /// while ‖W_h‖₂ ≥ 1. The weights are then those of the best epoch with ‖W_h‖₂ &lt; 1.
    /// </summary>
    public TrainingResult Train(DataSet data, int enoughEpochs, CancellationToken cancellation)
    {
        Sequence[] order = [.. data.Training];
        var (best, bestLoss, bestWeights) = (new TrainingResult(0, 0, 0), double.PositiveInfinity, Weights.All);
        for (int epoch = 1; ; epoch++)
        {
            cancellation.ThrowIfCancellationRequested();
            random.Shuffle(order);
            foreach (var batch in order.Chunk(Backpropagation.BatchSize))
            {
                network.Forward(batch);
                network.Backward(gradient);
                penalty.AddGradient(gradient);
                Update();
            }

            double error = data.Validation.Chunk(Backpropagation.BatchSize).Sum(batch => batch.Length * network.Forward(batch))
                / data.Validation.Length;
            double norm = Weights.RecurrentNorm(), loss = error + StabilityPenalty.Of(norm);
            if (norm < 1 && loss < bestLoss)
            {
                (best, bestLoss, bestWeights) = (new(epoch, error, norm), loss, [.. Weights.All]);
            }

            if (norm < 1 && (epoch - best.Epochs >= Patience || epoch >= enoughEpochs))
            {
                bestWeights.CopyTo(Weights.All, 0);
                return best;
            }
        }
    }

    private void Update()
    {
        updates++;
        float meanBias = 1 - MathF.Pow(MeanDecay, updates), varianceBias = 1 - MathF.Pow(VarianceDecay, updates);
        for (int i = 0; i < Weights.All.Length; i++)
        {
            float slope = gradient.All[i];
            mean.All[i] += (1 - MeanDecay) * (slope - mean.All[i]);
            variance.All[i] += (1 - VarianceDecay) * ((slope * slope) - variance.All[i]);
            Weights.All[i] -= Rate * mean.All[i] / meanBias / (MathF.Sqrt(variance.All[i] / varianceBias) + Epsilon);
        }
    }
}
