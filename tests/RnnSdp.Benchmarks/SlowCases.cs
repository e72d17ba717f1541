namespace RnnSdp.Benchmarks;

/// <summary>The cases that take longest to answer, each with the time that it is meant to stay within.</summary>
internal static class SlowCases
{
    private const string Box = "--input-range=-1:1";

    public static void Run(Tool tool, string folder)
    {
        string? b2w = Tool.Public("public/b2w-locomotion-lstm.onnx");
        string wide = Untrained.Model(folder, "RNN", 512, 1);
        (string Name, string? Model, string[] Flags)[] cases =
        [
            ("b2w", b2w, ["--horizon=50", Box]),
            ("b2w", b2w, ["--horizon=50", Box, "--max-lipschitz=1e70", "--time-limit=10"]),
            .. ((string[])["500", "5000", "Unbounded"])
                .Select(horizon => ("calmlstm8", Tool.Model("calmlstm8"), new[] { $"--horizon={horizon}", Box })),
            ("rnn512", wide, ["--horizon=100"]),
            ("rnn512", wide, ["--horizon=100", "--time-limit=1"]),
        ];
        Console.WriteLine("| Model | Flags | Bound | Time | Peak memory |\n| --- | --- | --- | --- | --- |");
        foreach (var (name, model, flags) in cases.Where(row => row.Model is not null))
        {
            var run = tool.Run(["certify", model!, .. flags]);
            string bound = Tool.Upper(run) is var upper && double.IsFinite(upper) ? $"{upper:G4}" : "none";
            Console.WriteLine(
                $"| {name} | `{string.Join(' ', flags)}` | {bound} | {run.Seconds:F1} s | {run.Megabytes:F0} MB |");
        }
    }
}
