using RnnSdp.Onnx;
using TankStudy.Training;

namespace TankStudy.Tests;

public class TrainingTests
{
    private static readonly DataSet Data = Plant.Simulate();

    [Fact]
    public void The_tanks_settle_where_each_drains_all_that_flows_in()
    {
        double[] levels = [0, 5, 1];
        for (int step = 0; step < 500; step++)
        {
            levels = Plant.Step(levels, [0.5, 0.7, 0.9]);
        }

        Assert.Equal([1, 4, 9], levels.Select(level => Math.Round(level, 9)));
    }

    [Fact]
    public void The_data_is_split_70_to_30_and_fills_the_unit_box()
    {
        Sequence[] all = [.. Data.Training, .. Data.Validation];
        var third = all.SelectMany(sequence => sequence.Levels).Select(levels => levels[2]).ToArray();

        Assert.Equal((700, 300, 100_000), (Data.Training.Length, Data.Validation.Length, third.Length));
        Assert.Equal((-1, 1), (third.Min(), third.Max()));
    }

    [Fact]
    public void The_gradient_of_error_and_penalty_matches_finite_differences()
    {
        var (weights, gradient) = (Weights.Draw(5, new Random(1)), new Weights(5));
        weights.Cell(0)[1] = 1.5f;
        var (network, batch) = (new Backpropagation(weights), Data.Training[..11]);
        double LossWith(int index, float value)
        {
            weights.All[index] = value;
            return network.Forward(batch) + StabilityPenalty.Of(weights.RecurrentNorm());
        }

        network.Forward(batch);
        network.Backward(gradient);
        new StabilityPenalty(weights).AddGradient(gradient);

        foreach (var (index, value) in weights.All.ToArray().Index())
        {
            double slope = (LossWith(index, value + 0.002f) - LossWith(index, value - 0.002f)) / 0.004;
            weights.All[index] = value;
            Assert.Equal(slope, gradient.All[index], 1e-3);
        }
    }

    [Fact]
    public void The_exported_network_is_stable_and_has_the_error_that_training_reported()
    {
        var trainer = new Trainer(4, seed: 1);
        var result = trainer.Train(Data, enoughEpochs: 60, TestContext.Current.CancellationToken);
        using var scratch = new Scratch();
        new Store(scratch.Folder).Write("tanks.onnx", OnnxExport.ToBytes(trainer.Weights));

        var model = OnnxReader.Read(Path.Combine(scratch.Folder, "tanks.onnx"), new(), TestContext.Current.CancellationToken);

        double error = Data.Validation
            .SelectMany(sequence => model.Network.Run(new double[4], sequence.Inflows).Zip(sequence.Levels).Skip(25))
            .Average(step => step.First.Zip(step.Second, (y, level) => (y - level) * (y - level)).Average());
        Assert.Equal(error, result.Error, 1e-6);
        Assert.InRange(error, 0, 0.01);
        Assert.InRange(result.RecurrentNorm, 0, 1);
    }
}
