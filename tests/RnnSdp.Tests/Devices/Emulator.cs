using Onnx;
using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

/// <summary>A tensor in the emulator, in row-major order.</summary>
internal sealed record ScalarTensor(DataType Type, int[] Shape, Scalar[] Data)
{
    public Scalar[][] Rows => [.. Data.Chunk(Shape[^1])];
}

/// <summary>
/// Executes a graph on a <see cref="Machine"/>, from the ONNX specification and with none of the reader's code. It knows the
/// operators and attributes that <see cref="RandomModel"/> writes. Within a node it computes in float32.
/// </summary>
internal sealed class Emulator(GraphProto graph, Machine machine)
{
    private readonly Dictionary<string, ScalarTensor> stored = graph.Initializer.ToDictionary(tensor => tensor.Name, Decode);

    /// <summary>Makes one call, and returns all values of the graph by name.</summary>
    public Dictionary<string, ScalarTensor> Call(Dictionary<string, ScalarTensor> inputs)
    {
        var values = stored.Concat(inputs).ToDictionary();
        foreach (var node in graph.Node)
        {
            ScalarTensor?[] operands = [.. node.Input.Select(name => name.Length > 0 ? values[name] : null)];
            bool isRecurrent = node.OpType is "RNN" or "GRU" or "LSTM";
            var results = isRecurrent ? new EmulatedRecurrence(node, operands, machine).Run() : [Execute(node, operands)];
            foreach (var (name, result) in node.Output.Zip(results))
            {
                values[name] = result;
            }
        }

        return values;
    }

    public static AttributeProto? Attribute(NodeProto node, string name) =>
        node.Attribute.FirstOrDefault(item => item.Name == name);

    /// <summary>An activation with its default parameters, rounded to a type.</summary>
    public static Scalar Activate(Machine machine, string name, Scalar x, DataType type)
    {
        const float HardSigmoidAlpha = 0.2f;
        const float HardSigmoidBeta = 0.5f;
        switch (name)
        {
            case "Tanh":
                return machine.Round(machine.Tanh(x), type);
            case "Sigmoid":
                return machine.Round(machine.Sigmoid(x), type);
            case "Relu":
                return machine.Clip(x, 0, double.PositiveInfinity);
            case "HardSigmoid":
                var scaled = machine.Round(machine.Multiply(machine.Round(new(HardSigmoidAlpha), type), x), type);
                return machine.Clip(machine.Round(machine.Add(scaled, new(HardSigmoidBeta)), type), 0, 1);
            default:
                throw new NotSupportedException(name);
        }
    }

    /// <summary>Rounds a float32 to a type. Rounding it to float32 again would change nothing.</summary>
    public static Scalar Narrow(Machine machine, Scalar x, DataType type) => type == DataType.Float ? x : machine.Round(x, type);

    /// <summary>A sum of products in float32, with or without a bias.</summary>
    public static Scalar Dot(Machine machine, IEnumerable<Scalar> weights, IEnumerable<Scalar> values, params Scalar[] bias) =>
        machine.Sum(weights.Zip(values, machine.Term).Concat(bias));

    private static ScalarTensor Decode(TensorProto tensor)
    {
        var type = (DataType)tensor.DataType;
        var numbers = type switch
        {
            DataType.Float => tensor.FloatData.Select(value => (double)value),
            DataType.Float16 => tensor.Int32Data.Select(bits => (double)BitConverter.UInt16BitsToHalf((ushort)bits)),
            DataType.Int64 => tensor.Int64Data.Select(value => (double)value),
            _ => tensor.Int32Data.Select(value => (double)value),
        };
        return new(type, [.. tensor.Dims.Select(size => (int)size)], [.. numbers.Select(number => new Scalar(number))]);
    }

    private static ScalarTensor Map(ScalarTensor x, DataType type, Func<Scalar, int, Scalar> function) =>
        new(type, x.Shape, [.. x.Data.Select(function)]);

    private static ScalarTensor MapRows(ScalarTensor x, Func<Scalar[], IEnumerable<Scalar>> function)
    {
        Scalar[] data = [.. x.Rows.SelectMany(function)];
        return new(x.Type, [.. x.Shape[..^1], data.Length / x.Rows.Length], data);
    }

    /// <summary>A quantizer's scale or zero point for one element of its input.</summary>
    private static Scalar Parameter(NodeProto node, ScalarTensor parameter, int[] shape, int element)
    {
        if (parameter.Data.Length == 1)
        {
            return parameter.Data[0];
        }

        int axis = (int)((Attribute(node, "axis")?.I ?? 1) + shape.Length) % shape.Length;
        int stride = shape[(axis + 1)..].Aggregate(1, (product, size) => product * size);
        return parameter.Data[element / stride % shape[axis]];
    }

    private ScalarTensor Execute(NodeProto node, ScalarTensor[] inputs)
    {
        var x = inputs[0];
        return node.OpType switch
        {
            "Identity" => x,
            "Squeeze" => x with { Shape = [.. x.Shape.Where((_, axis) => axis != inputs[1].Data[0].Value)] },
            "Reshape" => x with { Shape = [.. inputs[1].Data.Select(size => (int)size.Value)] },
            "Cast" => Cast(x, (DataType)Attribute(node, "to").I),
            "Add" => Elementwise(x, inputs[1], machine.Add),
            "Sub" => Elementwise(x, inputs[1], machine.Subtract),
            "Mul" => Elementwise(x, inputs[1], machine.Multiply),
            "MatMul" => MatrixProduct(x, inputs[1], bias: null),
            "Gemm" => MatrixProduct(x, inputs[1], inputs[2]),
            "Conv" => Convolve(x, inputs[1], inputs[2]),
            "Softmax" => MapRows(x, row => Softmax(row, x.Type)),
            "LayerNormalization" => MapRows(x, row => Normalize(row, inputs[1], inputs[2])),
            "QuantizeLinear" => Quantize(node, x, inputs[1], inputs[2]),
            "DequantizeLinear" => Dequantize(node, x, inputs[1], inputs[2]),
            _ => Map(x, x.Type, (value, _) => Activate(machine, node.OpType, value, x.Type)),
        };
    }

    private ScalarTensor Cast(ScalarTensor x, DataType type) =>
        Map(x, type, (value, _) => type == x.Type ? value : Narrow(machine, value, type));

    /// <summary>The smaller operand is repeated, which is how it broadcasts if it has the last axes of the other.</summary>
    private ScalarTensor Elementwise(ScalarTensor a, ScalarTensor b, Func<Scalar, Scalar, Scalar> operation)
    {
        var larger = (a.Data.Length, a.Shape.Length).CompareTo((b.Data.Length, b.Shape.Length)) >= 0 ? a : b;
        return Map(larger, a.Type, (_, i) => machine.Round(operation(Element(a, i), Element(b, i)), a.Type));

        static Scalar Element(ScalarTensor tensor, int i) => tensor.Data[i % tensor.Data.Length];
    }

    private ScalarTensor MatrixProduct(ScalarTensor x, ScalarTensor matrix, ScalarTensor? bias)
    {
        var rows = matrix.Rows;
        return MapRows(x, values => Enumerable.Range(0, matrix.Shape[1]).Select(column =>
        {
            var sum = Dot(machine, rows.Select(row => row[column]), values, bias is null ? [] : [bias.Data[column]]);
            return Narrow(machine, sum, x.Type);
        }));
    }

    /// <summary>One kernel over one channel, without padding.</summary>
    private ScalarTensor Convolve(ScalarTensor x, ScalarTensor kernel, ScalarTensor bias) => MapRows(x, values =>
        Enumerable.Range(0, values.Length - kernel.Data.Length + 1)
            .Select(start => Narrow(machine, Dot(machine, kernel.Data, values.Skip(start), bias.Data), x.Type)));

    private Scalar[] Softmax(Scalar[] logits, DataType type)
    {
        var largest = new Scalar(logits.Max(logit => logit.Value));
        var powers = Array.ConvertAll(logits, logit => Single(machine.Exp(Single(machine.Subtract(logit, largest)))));
        var total = machine.Sum(powers);
        return Array.ConvertAll(powers, power => Narrow(machine, Single(machine.Divide(power, total)), type));
    }

    /// <summary>The operations of LayerNormalization's definition, one by one.</summary>
    private Scalar[] Normalize(Scalar[] values, ScalarTensor scale, ScalarTensor bias)
    {
        const float Epsilon = 1e-5f;
        var count = new Scalar(values.Length);
        var mean = Single(machine.Divide(machine.Sum(values), count));
        var centred = Array.ConvertAll(values, value => Single(machine.Subtract(value, mean)));
        var variance = Single(machine.Divide(Dot(machine, centred, centred), count));
        var deviation = Single(machine.Sqrt(Single(machine.Add(variance, new(Epsilon)))));
        var inverse = Single(machine.Divide(new(1), deviation));
        return [.. centred.Select((value, i) =>
        {
            var normalized = Narrow(machine, Single(machine.Multiply(value, inverse)), scale.Type);
            var scaled = machine.Round(machine.Multiply(normalized, scale.Data[i]), scale.Type);
            return machine.Round(machine.Add(scaled, bias.Data[i]), scale.Type);
        })];
    }

    private ScalarTensor Quantize(NodeProto node, ScalarTensor x, ScalarTensor scales, ScalarTensor zeroPoints)
    {
        var (lowest, highest) = GraphWriter.LevelsOf(zeroPoints.Type);
        return Map(x, zeroPoints.Type, (value, i) =>
        {
            var scale = Parameter(node, scales, x.Shape, i);

            // The reciprocal of a small scale is too large for float16, so it is kept in float32.
            var quotient = machine.UsesReciprocals
                ? machine.Multiply(value, Single(machine.Divide(new(1), scale)))
                : machine.Divide(value, scale);
            var rounded = machine.RoundToLevel(machine.Round(quotient, scales.Type));
            return machine.Clip(machine.Add(rounded, Parameter(node, zeroPoints, x.Shape, i)), lowest, highest);
        });
    }

    private ScalarTensor Dequantize(NodeProto node, ScalarTensor x, ScalarTensor scales, ScalarTensor zeroPoints) =>
        Map(x, scales.Type, (level, i) =>
        {
            var centred = machine.Subtract(level, Parameter(node, zeroPoints, x.Shape, i));
            return Narrow(machine, Single(machine.Multiply(centred, Parameter(node, scales, x.Shape, i))), scales.Type);
        });

    private Scalar Single(Scalar exact) => machine.Round(exact, DataType.Float);
}
