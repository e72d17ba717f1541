using System.Text.Json;

namespace RnnSdp.Benchmarks;

/// <summary>Bounds around recorded runs: what they cost, and how large a radius they reach.</summary>
internal static class TraceCases
{
    public static void Run(Tool tool, string folder)
    {
        string lstm = Untrained.Model(folder, "LSTM", 64, 2);
        string? b2w = Tool.Public("public/b2w-locomotion-lstm.onnx"), waves = Tool.Public("traces/b2w-waves.csv");
        (string Name, string? Model, int Steps, string? Trace, double Radius)[] cases =
        [
            .. ((int[])[1000, 10_000, 100_000])
                .Select(rows => ("gru8", Tool.Model("gru8"), rows, Untrained.Trace(folder, rows), 0.05)),
            .. ((int[])[100, 1000]).Select(rows => ("lstm64", lstm, rows, Untrained.Trace(folder, rows), 0.05)),
            ("b2w", b2w, 50, waves, 0.01),
        ];
        Console.WriteLine("| Model | Steps | Radius | Bound | Witness | Time | Peak memory |");
        Console.WriteLine("| --- | --- | --- | --- | --- | --- | --- |");
        foreach (var (name, model, steps, trace, radius) in cases.Where(row => row.Model is not null))
        {
            var run = tool.Run("certify", model!, $"--traces={trace}", $"--radius={radius}");
            Console.WriteLine(
                $"| {name} | {steps} | {radius} | {Tool.Upper(run):G4} | {Lower(run):G4} | {run.Seconds:F1} s | "
                    + $"{run.Megabytes:F0} MB |");
        }

        Console.WriteLine("\n| Model | Flags | Largest radius |\n| --- | --- | --- |");
        Reach(tool, "lstm8", Tool.Model("lstm8"), Repository.Asset("traces/tank.csv"), "--disturbance=energy");
        Reach(tool, "lstm8", Tool.Model("lstm8"), Repository.Asset("traces/tank.csv"), "--disturbance=peak");
        Reach(
            tool,
            "aircraft",
            Tool.Public("public/aircraft-rul-keras3.onnx"),
            Tool.Public("traces/aircraft.csv"),
            "--gain=last-step");
        Reach(tool, "b2w", b2w, waves, "--disturbance=energy");
    }

    private static double Lower(Timed run) => JsonElement.Parse(run.Output).GetProperty("lower").GetDouble();

    /// <summary>Bisects for the largest radius at which the bound is within 1.5 times the witness.</summary>
    private static void Reach(Tool tool, string name, string? model, string? trace, string flag)
    {
        double works = 0.004, fails = 1;
        while (model is not null && fails > 1.05 * works)
        {
            // The threshold is there to keep the tool from seeking a radius itself.
            double radius = Math.Sqrt(works * fails);
            var run = tool.RunOnce(["certify", model, $"--traces={trace}", $"--radius={radius}", flag, "--max-lipschitz=0"]);
            (works, fails) = Tool.Upper(run) <= 1.5 * Lower(run) ? (radius, fails) : (works, radius);
        }

        Console.Write(model is null ? "" : $"| {name} | `{flag}` | {(works > 0.004 ? $"{works:G2}" : "under 0.004")} |\n");
    }
}
