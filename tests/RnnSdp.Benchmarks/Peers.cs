using System.Globalization;
using RnnSdp.Onnx;

namespace RnnSdp.Benchmarks;

/// <summary>General SDP solvers on the last step alone, beside the product on every step.</summary>
internal static class Peers
{
    private const int Horizon = 100;

    /// <summary>Each with its command, and the words before ±ρ in what it prints.</summary>
    private static readonly (string Name, string[] Command, string Label)[] Solvers =
    [
        ("DSDP", ["dsdp5", "lmi.dat-s"], "DSDP Solution:"),
        ("SDPA", ["sdpa", "-ds", "lmi.dat-s", "-o", "lmi.out", "-numThreads", $"{Environment.ProcessorCount}"], "objValPrimal ="),
        ("CSDP", ["csdp", "lmi.dat-s"], "Dual objective value:"),
    ];

    public static void Compare(Tool tool, string folder)
    {
        string model = Tool.Model("rnn16");
        var cell = PlainStack.From(OnnxReader.Read(model, new ReadOptions(), CancellationToken.None).Network)!;
        LiteralLmi.Write(Path.Combine(folder, "lmi.dat-s"), cell, Horizon);
        var product = tool.Run("certify", model, $"--horizon={Horizon}");
        double last = Tool.Upper(tool.Run("certify", model, $"--horizon={Horizon}", "--gain=last-step"));

        Console.WriteLine(
            "| Solver | Steps | Bound | Time | Peak memory | Times the product's |\n| --- | --- | --- | --- | --- | --- |");
        Print("rnnsdp", $"1 to {Horizon}", Tool.Upper(product), product);
        foreach (var (name, command, label) in Solvers)
        {
            var run = Timed.Run(folder, command);
            double bound = Math.Sqrt(Math.Abs(NumberAfter(label, run.Output)));
            Print(name, $"{Horizon}", bound, run);

            // The product's tolerance is 1e-3, and the peers' own is about 1e-5.
            if (!(last / bound is > 1 - 1e-4 and < 1 + 1.1e-3))
            {
                throw new InvalidOperationException($"{name} finds {bound} at the last step, and the product {last}.");
            }
        }

        Console.WriteLine($"\nAll agree with the product's bound for step {Horizon} alone, {last:F5}, within its tolerance.");

        void Print(string name, string steps, double bound, Timed run) => Console.WriteLine(
            $"| {name} | {steps} | {bound:F5} | {run.Seconds:F2} s | {run.Megabytes:F0} MB | {run.Seconds / product.Seconds:F0} |");
    }

    private static double NumberAfter(string label, string output) =>
        output.Split(label) is [_, .., var rest]
            ? double.Parse(
                rest.Split((char[])[' ', '\n'], StringSplitOptions.RemoveEmptyEntries)[0], CultureInfo.InvariantCulture)
            : throw new InvalidOperationException($"No \"{label}\" in:\n{output}");
}
