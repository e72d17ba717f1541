using System.Xml.Linq;

namespace TankStudy.Tests;

public class StudyTests
{
    [Fact]
    public async Task The_quick_study_orders_its_estimates_draws_its_figures_and_resumes()
    {
        using var scratch = new Scratch();
        string Read(string name) => File.ReadAllText(Path.Combine(scratch.Folder, name));
        async Task<string> Study(params string[] more)
        {
            using var output = new StringWriter();
            Assert.Equal(0, await Program.Run(["--quick", "--out", scratch.Folder, .. more], output, output));
            return output.ToString();
        }

        Assert.Contains("[2/2] rnn4-002, step 60: L_RNN", await Study());

        string estimates = Read("estimates.tsv");
        var rows = estimates.Split('\n').Where(row => row.StartsWith("rnn4", StringComparison.Ordinal)).ToArray();
        Assert.Equal(8, rows.Length);
        foreach (double[] row in rows.Select(row => row.Split('\t')[2..].Select(double.Parse).ToArray()))
        {
            var (bound, interval, zonotope, active, inRange, random) = (row[0], row[1], row[2], row[3], row[4], row[5]);
            Assert.InRange(interval, zonotope / 1.001, bound * 1.001);
            Assert.InRange(active, inRange / 1.01, bound);
            Assert.InRange(inRange, random, zonotope);
            Assert.True(random > 0);
        }

        string[] figures = Directory.GetFiles(scratch.Folder, "*.svg");
        Assert.Equal(4, figures.Length);
        Assert.All(figures, figure => Assert.DoesNotMatch("NaN|Infinity|∞", XDocument.Load(figure).ToString()));

        Assert.Contains("Computed 0 pieces", await Study());
        File.WriteAllText(Path.Combine(scratch.Folder, "pieces", "rnn4-001.Active.json"), "{\"Format\":1,");
        File.Delete(Path.Combine(scratch.Folder, "pieces", "rnn4-002.training.json"));
        File.Delete(Path.Combine(scratch.Folder, "models", "rnn4-001.onnx"));
        Assert.Contains("Computed 2 pieces", await Study());
        Assert.Equal(estimates, Read("estimates.tsv"));
        Assert.Contains("Computed 2 pieces", await Study("--samples", "100"));
    }

    [Theory]
    [InlineData("--networks", "0")]
    [InlineData("--samples", "many")]
    [InlineData("--hidden-size", "1000000")]
    public async Task A_bad_count_is_refused_by_name(string option, string value)
    {
        using var errors = new StringWriter();

        Assert.Equal(1, await Program.Run([option, value], TextWriter.Null, errors));
        Assert.Contains($"{option} takes a whole number", errors.ToString());
    }

    [Fact]
    public void A_witness_above_a_bound_that_covers_it_ends_the_study()
    {
        var network = new NetworkResult("rnn", 1, 1, new(1, 0, 0))
        {
            Values = { [(Estimate.Bound, 1)] = 1, [(Estimate.IntervalBound, 1)] = 0.8, [(Estimate.Active, 1)] = 0.9 },
        };
        Study.RequireSound(network);

        network.Values[(Estimate.Random, 1)] = 0.81;

        Assert.Throws<StudyException>(() => Study.RequireSound(network));
    }
}
