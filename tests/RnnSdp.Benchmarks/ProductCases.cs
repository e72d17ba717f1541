using Google.Protobuf;
using Onnx;

namespace RnnSdp.Benchmarks;

/// <summary>The whole process at default settings, from small models to large, and the check of each certificate.</summary>
internal static class ProductCases
{
    private const string Box = "--input-range=-1:1", Peak = "--disturbance=peak";

    public static void Run(Tool tool, string folder)
    {
        string unstable = WriteUnstable(folder);
        (string Model, string Horizon, string[] Flags)[] cases =
        [
            (Tool.Model("rnn4"), "1", []),
            .. ((string[])["100", "1000", "10000", "Unbounded"])
                .Select(horizon => (Tool.Model("rnn16"), horizon, Array.Empty<string>())),
            (Tool.Model("rnn16"), "100", [Box]),
            (Tool.Model("rnn16"), "100", ["--gain=sequence"]),
            (Tool.Model("rnn16"), "Unbounded", ["--gain=sequence"]),
            (Tool.Model("rnn16"), "100", [Peak]),
            (Tool.Model("rnn16"), "Unbounded", [Peak]),
            (Tool.Model("rnn16"), "Unbounded", [Peak, Box]),
            (Tool.Model("rnn64"), "100", []),
            (Tool.Model("rnn128"), "100", []),
            (Tool.Model("calmlstm8"), "50", [Box]),
            .. ((string[])["250", "500", "1000", "2000"]).Select(horizon => (unstable, horizon, Array.Empty<string>())),
        ];
        Console.WriteLine("| Model | Horizon | Flags | Bound | `certify` | Peak memory | `check` |");
        Console.WriteLine("| --- | --- | --- | --- | --- | --- | --- |");
        foreach (var (model, horizon, flags) in cases)
        {
            string[] certify = ["certify", model, $"--horizon={horizon}", .. flags];
            var run = tool.Run(certify);
            tool.RunOnce([.. certify, "--certificate=proof.json"]);
            var check = tool.Run("check", model, "proof.json");
            if (run.ExitCode != 0 || check.ExitCode != 0)
            {
                throw new InvalidOperationException(run.Output + check.Output);
            }

            string shown = string.Join(' ', flags.Select(flag => $"`{flag}`"));
            Console.WriteLine(
                $"| {Path.GetFileNameWithoutExtension(model)} | {horizon} | {shown} "
                + $"| {Tool.Upper(run):G5} | {run.Seconds:F2} s | {run.Megabytes:F0} MB | {check.Seconds:F2} s |");
        }
    }

    /// <summary>rnn16 with W_h a fifth larger, so that its bound grows without limit.</summary>
    private static string WriteUnstable(string folder)
    {
        var model = ModelProto.Parser.ParseFrom(File.ReadAllBytes(Tool.Model("rnn16")));
        string name = model.Graph.Node.Single(node => node.OpType == "RNN").Input[2], path =
            Path.Combine(folder, "unstable16.onnx");
        var weights = model.Graph.Initializer.Single(tensor => tensor.Name == name);
        weights.FloatData.AddRange(weights.RawData.Chunk(sizeof(float)).Select(bytes => 1.2f * BitConverter.ToSingle(bytes)));
        weights.RawData = ByteString.Empty;
        File.WriteAllBytes(path, model.ToByteArray());
        return path;
    }
}
