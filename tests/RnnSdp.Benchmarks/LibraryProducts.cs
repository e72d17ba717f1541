using System.Diagnostics;
using RnnSdp.Core.Numerics;
using MathNetMatrix = MathNet.Numerics.LinearAlgebra.Double.DenseMatrix;

namespace RnnSdp.Benchmarks;

/// <summary>The product kernel against MathNet.Numerics' managed provider, each on as many cores as it chooses.</summary>
internal static class LibraryProducts
{
    /// <summary>Each product is repeated for this long, which lets the JIT finish, and the best batch counts.</summary>
    private static readonly TimeSpan TimePerProduct = TimeSpan.FromSeconds(2);

    /// <summary>A batch has about this many multiply-adds, so that it is long enough to time.</summary>
    private const int WorkPerBatch = 20_000_000;

    public static void Report()
    {
        Console.WriteLine("| Product | Kernel, GFLOP/s | MathNet.Numerics, GFLOP/s |\n| --- | --- | --- |");
        foreach (var (order, columns) in new[] { (16, 8), (128, 8), (128, 128), (1024, 1024) })
        {
            var left = new Matrix(order, order);
            var right = new Matrix(order, columns);
            var sum = new Matrix(order, columns);
            Array.Fill(left.Values, 0.25);
            Array.Fill(right.Values, 0.5);
            var panels = Panels.OfTranspose(left);

            var theirLeft = MathNetMatrix.Create(order, order, 0.25);
            var theirRight = MathNetMatrix.Create(order, columns, 0.5);
            var theirProduct = new MathNetMatrix(order, columns);

            double work = (double)order * order * columns;
            double ours = Speed(work, () => panels.AddProduct(right, sum, 0, false, Panels.NativeBits));
            double theirs = Speed(work, () => theirLeft.Multiply(theirRight, theirProduct));
            Console.WriteLine($"| {order}×{order}×{columns} | {ours:F1} | {theirs:F1} |");
        }
    }

    /// <summary>In GFLOP/s, where a multiply-add counts as two operations.</summary>
    private static double Speed(double multiplyAdds, Action multiply)
    {
        int repeats = (int)Math.Ceiling(WorkPerBatch / multiplyAdds);
        double bestSeconds = double.PositiveInfinity;
        var total = Stopwatch.StartNew();
        while (total.Elapsed < TimePerProduct)
        {
            var batch = Stopwatch.StartNew();
            for (int repeat = 0; repeat < repeats; repeat++)
            {
                multiply();
            }

            bestSeconds = Math.Min(bestSeconds, batch.Elapsed.TotalSeconds);
        }

        return 2 * multiplyAdds * repeats / bestSeconds / 1e9;
    }
}
