using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks;

/// <summary>
/// The one-layer RNN of Hamelbeck and Schiffer (arXiv 2509.17898): h′ = φ(Wh·h + Wx·x + B) and y = Wout·h′ + Bout, for the
/// state h, the input x and the activation φ. Matrices are arrays of rows.
/// </summary>
internal sealed record PlainCell(Activation Activation, double[][] Wx, double[][] Wh, double[] B, double[][] Wout, double[] Bout)
{
    public Network ToNetwork()
    {
        int stateSize = Wh.Length;
        int inputSize = Wx[0].Length;
        Affine[] stateAndInput = Signals(first: 0, count: stateSize + inputSize);
        Affine[] nextState = Signals(first: stateSize + inputSize, count: stateSize);

        var units = new Unit[stateSize];
        for (int i = 0; i < units.Length; i++)
        {
            double[] weights = [.. Wh[i], .. Wx[i]];
            units[i] = new ActivationUnit(Activation, Dot(weights, stateAndInput) + B[i]);
        }

        var outputs = new Affine[Wout.Length];
        for (int i = 0; i < outputs.Length; i++)
        {
            outputs[i] = Dot(Wout[i], nextState) + Bout[i];
        }

        return new Network(inputSize, units, nextState, outputs);
    }

    private static Affine[] Signals(int first, int count) => [.. Enumerable.Range(first, count).Select(Affine.Signal)];

    private static Affine Dot(double[] weights, Affine[] signals) =>
        Affine.Combine(Array.ConvertAll(weights, weight => (Interval)weight), signals);
}
