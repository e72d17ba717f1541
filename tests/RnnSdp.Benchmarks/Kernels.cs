using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Benchmarks;

/// <summary>The product kernel on one core, as a share of what bare multiply-adds reach at the same vector width.</summary>
public class Kernels
{
    private const int PeakRounds = 10_000, PeakSums = 12;

    private readonly Dictionary<string, (Panels Left, Matrix Right, Matrix Sum)> products = new()
    {
        [nameof(Sweep16)] = Operands(16, 16, 8),
        [nameof(Sweep128)] = Operands(128, 128, 8),
        [nameof(Check128)] = Operands(128, 128, 128),
        [nameof(Check1024)] = Operands(1024, 1024, 1024),
    };

    /// <summary>The vector widths that this processor has.</summary>
    public static IEnumerable<int> Widths => ((int[])[128, 256, 512]).Where(bits => bits <= Panels.NativeBits);

    [ParamsSource(nameof(Widths))]
    public int Bits { get; set; }

    public static void Report(string folder)
    {
        var config = ManualConfig.CreateEmpty().AddLogger(NullLogger.Instance).WithArtifactsPath(folder)
            .AddJob(Job.ShortRun.WithToolchain(InProcessNoEmitToolchain.Instance));
        var reports = BenchmarkRunner.Run<Kernels>(config).Reports;
        if (reports.IsEmpty || reports.Any(report => !report.Success))
        {
            throw new InvalidOperationException("BenchmarkDotNet did not run the kernels. It needs a Release build.");
        }

        var products = new Kernels().products;
        var shapes = products.Values.Select(product => $"{product.Sum.Rows}×{product.Right.Rows}×{product.Sum.Columns}");
        Console.WriteLine($"| Vector bits | Peak, GFLOP/s | {string.Join(" | ", shapes)} |\n|{string.Concat(Enumerable.Repeat(" --- |", 2 + products.Count))}");
        foreach (var width in reports.GroupBy(report => (int)report.BenchmarkCase.Parameters[nameof(Bits)]))
        {
            var nanoseconds = width.ToDictionary(report => report.BenchmarkCase.Descriptor.WorkloadMethod.Name, report =>
                report.ResultStatistics!.Median);
            double peak = 2.0 * PeakRounds * PeakSums * (width.Key / 64) / nanoseconds[nameof(Peak)];
            var shares =
                products.Select(entry => 2.0 * entry.Value.Left.Work * entry.Value.Sum.Columns / nanoseconds[entry.Key] / peak);
            Console.WriteLine($"| {width.Key} | {peak:F0} | {string.Join(" | ", shares.Select(share => $"{100 * share:F0}%"))} |");
        }
    }

    [Benchmark]
    public double Peak() => Bits switch
    {
        512 => MultiplyAdds<Simd512, Vector512<double>>(),
        256 => MultiplyAdds<Simd256, Vector256<double>>(),
        _ => MultiplyAdds<Simd128, Vector128<double>>(),
    };

    [Benchmark]
    public void Sweep16() => Multiply(nameof(Sweep16));

    [Benchmark]
    public void Sweep128() => Multiply(nameof(Sweep128));

    [Benchmark]
    public void Check128() => Multiply(nameof(Check128));

    [Benchmark]
    public void Check1024() => Multiply(nameof(Check1024));

    /// <summary>Twelve independent sums that never leave their registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe double MultiplyAdds<T, TVector>()
        where T : ISimdVector<TVector>
    {
        double* memory = stackalloc double[8 * PeakSums];
        TVector x = T.Load(memory), a = x, b = T.Load(memory + 1), c = T.Load(memory + 2), d = T.Load(memory + 3);
        TVector e = T.Load(memory + 4), f = T.Load(memory + 5), g = T.Load(memory + 6), h = T.Load(memory + 7);
        TVector i = T.Load(memory + 8), j = T.Load(memory + 9), k = T.Load(memory + 10), l = T.Load(memory + 11);
        for (int round = 0; round < PeakRounds; round++)
        {
            a = T.AddScaled(a, 0.5, x);
            b = T.AddScaled(b, 0.5, x);
            c = T.AddScaled(c, 0.5, x);
            d = T.AddScaled(d, 0.5, x);
            e = T.AddScaled(e, 0.5, x);
            f = T.AddScaled(f, 0.5, x);
            g = T.AddScaled(g, 0.5, x);
            h = T.AddScaled(h, 0.5, x);
            i = T.AddScaled(i, 0.5, x);
            j = T.AddScaled(j, 0.5, x);
            k = T.AddScaled(k, 0.5, x);
            l = T.AddScaled(l, 0.5, x);
        }

        var sum = T.AddScaled(T.AddScaled(T.AddScaled(a, 1, b), 1, T.AddScaled(c, 1, d)), 1, T.AddScaled(e, 1, f));
        sum = T.AddScaled(T.AddScaled(T.AddScaled(sum, 1, g), 1, T.AddScaled(h, 1, i)), 1, T.AddScaled(j, 1, k));
        T.Store(T.AddScaled(sum, 1, l), memory);
        return memory[0];
    }

    private static (Panels, Matrix, Matrix) Operands(int rows, int depth, int columns)
    {
        Matrix left = new(depth, rows), right = new(depth, columns);
        Array.Fill(left.Values, 0.25);
        Array.Fill(right.Values, 0.5);
        return (Panels.OfTranspose(left), right, new Matrix(rows, columns));
    }

    private void Multiply(string name)
    {
        var (left, right, sum) = products[name];
        left.AddProduct(right, sum, 0, false, Bits);
    }
}
