using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Tests.AllInputs.Checker;

/// <summary>The paper's LMI in exact arithmetic, and ways to bring a proof to its edge.</summary>
internal static class ExactLmi
{
    /// <summary>The least x in (0, 1] that is accepted, to the last bit.</summary>
    public static double Edge(Func<double, bool> accepts)
    {
        Assert.True(accepts(1));
        double fails = 0, holds = 1;
        for (double middle = 0.5; middle > fails && middle < holds; middle = (fails + holds) / 2)
        {
            (fails, holds) = accepts(middle) ? (fails, middle) : (middle, holds);
        }

        return holds;
    }

    public static double[][] Rescaled(double[][] rows, Random random)
    {
        double scale = Math.Pow(10, random.Next(-3, 4));
        return [.. rows.Select(row => row.Select(w => w * scale).ToArray())];
    }

    /// <summary>The sum of what follows the terms' multipliers in each row.</summary>
    public static Rational InputWeights(IEnumerable<double[]> rows, int terms) =>
        rows.SelectMany(row => row.Skip(terms)).Aggregate(default(Rational), (sum, weight) => sum + weight);

    /// <summary>
    /// −(M + Q) of the paper, over z = (h₀, x₁, h₁, x₂, h₂, …), straight from the weights. With slopes in [0, 1], the
    /// multiplier m stands for the term m·(e²/2 − 2·(h − e/2)²) = 2m·h·(e − h). Under Peak the initial state weighs what the
    /// inputs leave of ρ.
    /// </summary>
    public static Rational[,] Slack(PlainCell cell, AllInputsProblem problem, LmiProof proof)
    {
        int n = cell.Wh.Length, m = cell.Wx[0].Length, steps = proof.Steps.Count, size = n + (steps * (n + m));
        var slack = new Rational[size, size];
        bool isPeak = problem.Disturbance == Disturbance.Peak;
        for (int i = 0; i < n; i++)
        {
            slack[i, i] = proof.Rho - InputWeights(proof.Steps, n);
        }

        for (int step = 0, before = 0; step < steps; step++, before += n + m)
        {
            int after = before + n + m;
            for (int i = 0; i < m; i++)
            {
                slack[before + n + i, before + n + i] += isPeak ? proof.Steps[steps - 1 - step][n + i] : proof.Rho;
            }

            for (int unit = 0; unit < n; unit++)
            {
                Rational multiplier = proof.Steps[steps - 1 - step][unit];
                slack[after + unit, after + unit] += 2 * multiplier;
                foreach (var (j, weight) in cell.Wh[unit].Concat(cell.Wx[unit]).Index())
                {
                    var entry = multiplier * weight * (j < n ? 1 : problem.InputScale[j - n]);
                    slack[before + j, after + unit] -= entry;
                    slack[after + unit, before + j] -= entry;
                }
            }

            foreach (double[] row in step == steps - 1 || problem.Gain == Gain.Sequence ? cell.Wout : [])
            {
                for (int i = 0; i < n * n; i++)
                {
                    slack[after + (i / n), after + (i % n)] -= (Rational)row[i / n] * row[i % n];
                }
            }
        }

        for (int i = 0; i < n * size && problem.InitialState == InitialState.Exact; i++)
        {
            slack[i / size, i % size] = slack[i % size, i / size] = 0;
        }

        return slack;
    }
}
