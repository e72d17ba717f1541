using Google.Protobuf;
using Onnx;

namespace RnnSdp.Benchmarks;

/// <summary>Seeded models and traces with three inputs, for sizes that no stored model has.</summary>
internal static class Untrained
{
    /// <summary>An RNN or LSTM with three outputs, and with recurrent weights up to memory / √units.</summary>
    public static string Model(string folder, string cell, int units, double memory)
    {
        var random = new Random(1);
        int rows = cell == "LSTM" ? 4 * units : units;
        var shape = new TensorShapeProto();
        shape.Dim.Add([new() { DimParam = "time" }, new() { DimValue = 1 }, new() { DimValue = 3 }]);
        var size = new AttributeProto { Name = "hidden_size", Type = AttributeProto.Types.AttributeType.Int, I = units };
        var graph = new GraphProto
        {
            Name = cell,
            Input = { new ValueInfoProto { Name = "x", Type = new() { TensorType = new() { ElemType = 1, Shape = shape } } } },
            Output = { new ValueInfoProto { Name = "y" } },
            Node =
            {
                new NodeProto { OpType = cell, Input = { "x", "W", "R", "B" }, Output = { "h" }, Attribute = { size } },
                new NodeProto { OpType = "MatMul", Input = { "h", "head" }, Output = { "y" } },
            },
            Initializer =
            {
                Weights("W", 1, [1, rows, 3]),
                Weights("R", memory / Math.Sqrt(units), [1, rows, units]),
                Weights("B", 0.25, [1, 2 * rows]),
                Weights("head", 2 / Math.Sqrt(units), [units, 3]),
            },
        };
        var model = new ModelProto { IrVersion = 8, OpsetImport = { new OperatorSetIdProto { Version = 17 } }, Graph = graph };
        string path = Path.Combine(folder, $"{cell.ToLowerInvariant()}{units}.onnx");
        File.WriteAllBytes(path, model.ToByteArray());
        return path;

        TensorProto Weights(string name, double most, long[] sizes) => new()
        {
            Name = name,
            DataType = 1,
            Dims = { sizes },
            FloatData =
                { new float[sizes.Aggregate((a, b) => a * b)].Select(_ => (float)(most * ((2 * random.NextDouble()) - 1))) },
        };
    }

    /// <summary>Three waves with some noise.</summary>
    public static string Trace(string folder, int rows)
    {
        var (random, path) = (new Random(1), Path.Combine(folder, $"waves{rows}.csv"));
        File.WriteAllLines(path, Enumerable.Range(0, rows).Select(row => string.Join(
            ',', Enumerable.Range(1, 3)
                .Select(i => $"{(0.6 * Math.Sin(0.037 * i * i * row)) + (0.2 * random.NextDouble()):F4}"))));
        return path;
    }
}
