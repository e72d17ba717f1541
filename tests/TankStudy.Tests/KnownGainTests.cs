namespace TankStudy.Tests;

/// <summary>The study's lower bounds are only as good as the search, so it must find the tank models' known gains.</summary>
public class KnownGainTests
{
    [Theory]
    [InlineData("tank/reference.tsv")]
    [InlineData("tank/ceilings.tsv")]
    public void Active_exploration_reaches_each_known_gain_and_no_known_bound(string table)
    {
        Assert.All(Repository.Table(table), row =>
        {
            string model = Repository.Asset($"tank/{row["model"]}");
            var estimator = new Estimator(model, seed: 0, TestContext.Current.CancellationToken);
            var estimate = row.GetValueOrDefault("slopes") == "global" ? Estimate.Active : Estimate.ActiveInRange;
            double bound = Number(row.GetValueOrDefault("sdp") ?? row["ceiling"]);

            double gain = estimator.Compute(estimate, (int)Number(row["step"]), samples: 0);

            // No gain is listed for the Relu model, whose bound is nearly attained.
            Assert.InRange(gain, row["witness"] == "" ? 0.85 * bound : 0.98 * Number(row["witness"]), bound * (1 + 1e-6));
        });
    }

    private static double Number(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);
}
