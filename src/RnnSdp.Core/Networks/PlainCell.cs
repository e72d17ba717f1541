using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>The paper's network: h' = φ(W_h h + W_x x + b), y = W_out h' + b_out. Matrices are arrays of rows.</summary>
internal sealed record PlainCell(Activation Activation, double[][] Wx, double[][] Wh, double[] B, double[][] Wout, double[] Bout)
{
    public Network ToNetwork()
    {
        int n = Wh.Length, m = Wx[0].Length;
        Affine[] sources = [.. Enumerable.Range(0, n + m).Select(Affine.Signal)];
        Affine[] hidden = [.. Enumerable.Range(n + m, n).Select(Affine.Signal)];
        return new Network(
            m,
            [.. Wh.Select((row, i) => new ActivationUnit(Activation, Dot([.. row, .. Wx[i]], sources) + B[i]))],
            hidden,
            [.. Wout.Select((row, i) => Dot(row, hidden) + Bout[i])]);
    }

    private static Affine Dot(double[] row, Affine[] signals) => Affine.Combine(Array.ConvertAll(row, w => (Interval)w), signals);
}
