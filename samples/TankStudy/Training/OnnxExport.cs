using Google.Protobuf;
using Onnx;

namespace TankStudy.Training;

/// <summary>Writes a network as an RNN node and a dense head, from inflows [steps, 1, 3] to levels [steps, 1, 1, 3].</summary>
internal static class OnnxExport
{
    private const int Float = (int)TensorProto.Types.DataType.Float, Tanks = Plant.Tanks;

    public static byte[] ToBytes(Weights weights)
    {
        int n = weights.Size;
        var cell = Node("RNN", ["inflows", "W", "R", "B"], "states");
        cell.Attribute.Add(new AttributeProto { Name = "hidden_size", Type = AttributeProto.Types.AttributeType.Int, I = n });
        var graph = new GraphProto
        {
            Name = "tanks",
            Node = { cell, Node("MatMul", ["states", "W_out"], "weighed"), Node("Add", ["weighed", "b_out"], "levels") },
            Initializer =
            {
                Tensor("W", [1, n, Tanks], (unit, tank) => weights.Cell(unit)[n + tank]),
                Tensor("R", [1, n, n], (unit, source) => weights.Cell(unit)[source]),

                // ONNX adds two biases; the second stays zero.
                Tensor("B", [1, 2 * n], (_, unit) => unit < n ? weights.Cell(unit)[^1] : 0),
                Tensor("W_out", [n, Tanks], (unit, tank) => weights.Head(tank)[unit]),
                Tensor("b_out", [Tanks], (_, tank) => weights.Head(tank)[^1]),
            },
            Input = { Series("inflows", 1, Tanks) },
            Output = { Series("levels", 1, 1, Tanks) },
        };
        var opset = new OperatorSetIdProto { Version = 14 };
        return new ModelProto { IrVersion = 7, ProducerName = "TankStudy", OpsetImport = { opset }, Graph = graph }.ToByteArray();
    }

    private static NodeProto Node(string type, string[] inputs, string output) =>
        new() { OpType = type, Name = output, Input = { inputs }, Output = { output } };

    private static TensorProto Tensor(string name, int[] shape, Func<int, int, float> entry) => new()
    {
        Name = name,
        DataType = Float,
        Dims = { shape.Select(length => (long)length) },
        FloatData = { Enumerable.Range(0, shape.Aggregate((a, b) => a * b)).Select(i => entry(i / shape[^1], i % shape[^1])) },
    };

    /// <summary>A tensor with a free number of steps, each of the given shape.</summary>
    private static ValueInfoProto Series(string name, params int[] step)
    {
        var shape = new TensorShapeProto { Dim = { new TensorShapeProto.Types.Dimension { DimParam = "steps" } } };
        shape.Dim.Add(step.Select(length => new TensorShapeProto.Types.Dimension { DimValue = length }));
        return new() { Name = name, Type = new() { TensorType = new() { ElemType = Float, Shape = shape } } };
    }
}
