using RnnSdp.Onnx;

namespace RnnSdp.Benchmarks;

/// <summary>The paper's SDP for one horizon, with slopes in [0, 1], in the sparse format of SDPA.</summary>
internal static class LiteralLmi
{
    /// <summary>
    /// Minimises ρ subject to −(M + Q) ⪰ 0 and T ⪰ 0, over z = (x₁ … x_N, h₀ … h_N). Matrix 0 is W_outᵀ W_out, matrix 1
    /// belongs to ρ, and each of the others to one multiplier. The format counts from 1 and takes the upper triangle.
    /// </summary>
    public static void Write(string path, PlainStack cell, int horizon)
    {
        var layer = cell.Layers.Single();
        int n = layer.Wh.Length, m = layer.Wx[0].Length, multipliers = n * horizon;
        using var file = new StreamWriter(path);
        file.WriteLine($"{1 + multipliers}\n2\n{H(horizon, n - 1)} {-multipliers}");
        file.WriteLine(string.Join(' ', Enumerable.Repeat(0, multipliers).Prepend(1)));
        for (int i = 0; i < n; i++)
        {
            for (int j = i; j < n; j++)
            {
                StartLevel(0, 1, H(horizon, i), H(horizon, j), cell.Wout.Sum(row => row[i] * row[j]));
            }
        }

        for (int i = 1; i <= H(0, n - 1); i++)
        {
            StartLevel(1, 1, i, i, 1);
        }

        for (int k = 0; k < multipliers; k++)
        {
            int step = k / n, unit = k % n, own = H(step + 1, unit);
            var arguments =
                layer.Wx[unit].Select((w, j) => (1 + (step * m) + j, w)).Concat(layer.Wh[unit].Select((w, j) => (H(step, j), w)));
            foreach (var (place, weight) in arguments)
            {
                StartLevel(2 + k, 1, place, own, -weight);
            }

            StartLevel(2 + k, 1, own, own, 2);
            StartLevel(2 + k, 2, 1 + k, 1 + k, 1);
        }

        int H(int step, int unit) => 1 + (horizon * m) + (step * n) + unit;

        void StartLevel(int matrix, int block, int row, int column, double value) =>
            file.WriteLine($"{matrix} {block} {row} {column} {value:R}");
    }
}
