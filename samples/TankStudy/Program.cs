using System.CommandLine;
using RnnSdp.Onnx;
using TankStudy.Reporting;

namespace TankStudy;

internal static class Program
{
    private const int Failed = 1, Interrupted = 130;

    public static Task<int> Main(string[] args) => Run(args, Console.Out, Console.Error);

    internal static Task<int> Run(string[] args, TextWriter output, TextWriter errors)
    {
        var quick = new Option<bool>("--quick") { Description = "A few small networks, briefly trained: a check that all runs." };
        var folder = new Option<string>("--out") { Description = "Where models, results and figures go. A run resumes from it." };
        var networks = Count("--networks", 999, "How many networks to train.");
        var size = Count("--hidden-size", 256, "Their number of units.");
        var samples = Count("--samples", int.MaxValue, "Pairs for random exploration, for each network and horizon.");
        var command = new RootCommand("Repeats the three-tank study of Hamelbeck and Schiffer, arXiv 2509.17898.")
        {
            quick, folder, networks, size, samples,
        };
        command.SetAction((parsed, cancellation) =>
        {
            var plan = parsed.GetValue(quick) ? Plan.Quick : Plan.Full;
            plan = plan with
            {
                Networks = parsed.GetValue(networks) ?? plan.Networks,
                HiddenSize = parsed.GetValue(size) ?? plan.HiddenSize,
                Samples = parsed.GetValue(samples) ?? plan.Samples,
            };
            string place = parsed.GetValue(folder) ?? Path.Combine("artifacts", parsed.GetValue(quick) ? "study-quick" : "study");
            return Task.Run(() => Run(plan, new Store(place), output, errors, cancellation), CancellationToken.None);
        });
        return command.Parse(args).InvokeAsync(new() { Output = output, Error = errors });
    }

    private static int Run(Plan plan, Store store, TextWriter output, TextWriter errors, CancellationToken cancellation)
    {
        try
        {
            var results = new Study(plan, store, errors, cancellation).Run();
            string summary = Summary.Of(results);
            store.Write("summary.md", summary);
            store.Write("estimates.tsv", Summary.EveryEstimate(results));
            foreach (var (name, svg) in Figures.Of(results))
            {
                store.Write(name, svg);
            }

            output.WriteLine(summary);
            output.WriteLine($"Computed {store.Computed} pieces. CPU time, with those resumed: {store.Seconds:F0} s.");
            output.WriteLine($"Tables and figures are in {Path.GetFullPath(store.PathOf("."))}");
            return 0;
        }
        catch (OperationCanceledException)
        {
            errors.WriteLine("Stopped. Run the same command again to resume.");
            return Interrupted;
        }
        catch (Exception failure) when (failure is StudyException or ModelException or IOException or UnauthorizedAccessException)
        {
            errors.WriteLine($"error: {failure.Message}");
            return Failed;
        }
    }

    private static Option<int?> Count(string name, int most, string description) => new(name)
    {
        Description = description,
        CustomParser = argument =>
        {
            if (!int.TryParse(argument.Tokens[0].Value, out int count) || count < 1 || count > most)
            {
                argument.AddError($"{name} takes a whole number from 1 to {most}.");
            }

            return count;
        },
    };
}
