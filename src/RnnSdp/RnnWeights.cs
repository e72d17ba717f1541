using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx;

namespace RnnSdp;

/// <summary>The function φ of a plain recurrent cell.</summary>
public enum CellActivation
{
    /// <summary>The hyperbolic tangent.</summary>
    Tanh,

    /// <summary>max(0, x).</summary>
    Relu,

    /// <summary>The logistic function.</summary>
    Sigmoid,
}

/// <summary>A plain recurrent cell: h' = φ(Wh h + Wx x + B), y = Wout h' + Bout, with m inputs, n units and p outputs.</summary>
public sealed class RnnWeights
{
    /// <summary>The input weights, n × m.</summary>
    public required double[,] Wx { get; init; }

    /// <summary>The recurrent weights, n × n.</summary>
    public required double[,] Wh { get; init; }

    /// <summary>The output weights, p × n.</summary>
    public required double[,] Wout { get; init; }

    /// <summary>The n biases of the units; zero if null.</summary>
    public IReadOnlyList<double>? B { get; init; }

    /// <summary>The p biases of the outputs; zero if null.</summary>
    public IReadOnlyList<double>? Bout { get; init; }

    /// <summary>The function φ; tanh by default.</summary>
    public CellActivation Activation { get; init; }

    /// <exception cref="ArgumentException">The sizes do not fit together, or a weight is not finite.</exception>
    internal OnnxModel ToModel()
    {
        const string Given = "declared by the arrays";
        int n = Wh.GetLength(0);
        int m = Wx.GetLength(1);
        int p = Wout.GetLength(0);
        var activation = Activation switch
        {
            CellActivation.Tanh => Core.Networks.Activation.Tanh,
            CellActivation.Relu => Core.Networks.Activation.Relu,
            CellActivation.Sigmoid => Core.Networks.Activation.Sigmoid,
            _ => throw new ArgumentException($"{Activation} is not an activation."),
        };
        var cell = new PlainCell(
            activation,
            Rows(Wx, n, m, nameof(Wx)),
            Rows(Wh, n, n, nameof(Wh)),
            Row(B, n, nameof(B)),
            Rows(Wout, p, n, nameof(Wout)),
            Row(Bout, p, nameof(Bout)));
        return new()
        {
            Network = cell.ToNetwork(),

            // There is no file, and so no hash and no paths.
            Identity = new("", []),
            Interface = new(
                Reading.Step,
                null,
                [new("x", InputRole.Disturbed, Given), new("h", InputRole.InitialState, Given)],
                [new("y", OutputRole.Bounded, Given)]),

            // All entries are null, since the arrays give no initial state.
            FileState = new Interval?[n],
            StateNames = Numbered("h", n).Names,
            Inputs = Numbered("x", m),
            Outputs = Numbered("y", p),
        };
    }

    private static Channels Numbered(string name, int count) =>
        new([.. Enumerable.Range(0, count).Select(i => $"{name}[{i}]")], [.. Enumerable.Range(0, count)]);

    private static double[][] Rows(double[,] matrix, int rows, int columns, string name)
    {
        if (matrix.Length == 0 || matrix.GetLength(0) != rows || matrix.GetLength(1) != columns)
        {
            throw new ArgumentException(
                $"{name} is {matrix.GetLength(0)} × {matrix.GetLength(1)}, but must be {rows} × {columns} and not empty.");
        }

        return [.. matrix.Cast<double>().Chunk(columns).Select(row => Row(row, columns, name))];
    }

    /// <summary>A checked copy of the values; zeros if they are null.</summary>
    private static double[] Row(IReadOnlyList<double>? values, int count, string name)
    {
        if (values is null)
        {
            return new double[count];
        }

        if (values.Count != count)
        {
            throw new ArgumentException($"{name} has {values.Count} entries, but must have {count}.");
        }

        if (!values.All(double.IsFinite))
        {
            throw new ArgumentException($"{name} holds NaN or infinity.");
        }

        return [.. values];
    }
}
