using System.Runtime.InteropServices;
using System.Text.Json;

namespace RnnSdp.Benchmarks;

/// <summary>Published models on their owners' logs, each with the flags of its row in <c>field/cases.tsv</c>.</summary>
internal static class FieldCases
{
    private const string Screened = "speed-lstm";
    private const int ScreenedChannels = 12, ScreenedWindow = 50;

    public static void Run(Tool tool, string folder)
    {
        if (Tool.Public("field") is not { } field)
        {
            Console.WriteLine("The field cases are skipped, since RNNSDP_MODELS is not set.");
            return;
        }

        Console.WriteLine("| Model | Runs | Radius | Bound | Witness | Time | Peak memory |");
        Console.WriteLine("| --- | --- | --- | --- | --- | --- | --- |");
        foreach (string name in (string[])["tclab-controller", "battery-soc", "turbofan-rul", "speed-lstm", "river-forecast"])
        {
            Show(name, tool.Run(Command(field, name)));
        }

        // The first radius is that of the table, and gives no bound. The threshold keeps the tool from seeking another.
        Show("imu-attitude", tool.RunOnce(Command(field, "imu-attitude", "--max-lipschitz=0")));
        Show("imu-attitude", tool.RunOnce(Command(field, "imu-attitude", "--radius=0.0001")));
        foreach (int windows in (int[])[150, 1500])
        {
            string log = SlidingLog(field, folder, windows);
            Show(Screened, tool.Run(Command(field, Screened, $"--traces={log}", "--stride=1", "--proven-runs=1")));
        }
    }

    /// <summary>A model's own flags, with some of them replaced or added.</summary>
    private static string[] Command(string field, string name, params string[] changes)
    {
        var table = File.ReadLines(Path.Combine(field, "cases.tsv")).Select(line => line.Split('\t'));
        string[] row = table.First(cells => cells[0] == $"{name}.onnx");
        var own = row[1].Split(' ').Select(flag => flag.Replace("{}", field));
        return ["certify", Path.Combine(field, row[0]), .. changes.Concat(own).DistinctBy(flag => flag.Split('=')[0])];
    }

    /// <summary>The recorded windows one after the other, and over again, until there are so many sliding windows.</summary>
    private static string SlidingLog(string field, string folder, int windows)
    {
        byte[] file = File.ReadAllBytes(Path.Combine(field, $"{Screened}.npy"));
        int header = 10 + BitConverter.ToUInt16(file, 8);
        float[][] rows = [.. MemoryMarshal.Cast<byte, float>(file.AsSpan(header)).ToArray().Chunk(ScreenedChannels)];
        string path = Path.Combine(folder, $"sliding{windows}.csv");
        var lines = Enumerable.Range(0, windows + ScreenedWindow - 1).Select(row => string.Join(',', rows[row % rows.Length]));
        File.WriteAllLines(path, lines);
        return path;
    }

    private static void Show(string name, Timed run)
    {
        var result = JsonElement.Parse(run.Output);
        var (all, proven) = (result.GetProperty("runs").GetProperty("count"), result.GetProperty("runs").GetProperty("proven"));
        string runs = proven.GetInt32() is 0 || proven.GetInt32() == all.GetInt32() ? $"{all}" : $"{proven} of {all}";
        string bound = double.IsFinite(Tool.Upper(run)) ? $"{Tool.Upper(run):G4}" : "none";
        Console.WriteLine(
            $"| {name} | {runs} | {result.GetProperty("assumptions").GetProperty("radius")} | {bound} | "
                + $"{result.GetProperty("lower").GetDouble():G4} | {run.Seconds:F1} s | {run.Megabytes:F0} MB |");
    }
}
