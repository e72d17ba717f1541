using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>
/// How each operator rounds on a device. One that is not listed here is refused, so that no rounding is overlooked.
/// docs/guarantee.md lists the same groups.
/// </summary>
internal static class DeviceOperators
{
    /// <summary>
    /// BatchNormalization subtracts the mean, divides by the root, multiplies by the scale and adds the bias. A runtime may fold
    /// the parameters into one factor and one shift first, which may take one more rounding. Its handler rounds the root and that
    /// factor.
    /// </summary>
    private const int RoundingsOfBatchNormalization = 5;

    /// <summary>These only move, choose or compare values, or give whole numbers. Their results need no rounding.</summary>
    private static readonly HashSet<string> Exact =
    [
        "Identity", "Dropout", "Transpose", "Squeeze", "Unsqueeze", "Reshape", "Flatten", "Expand", "Tile", "Concat",
        "Slice", "Gather", "Split", "ReverseSequence", "ScatterND", "ScatterElements", "GatherElements", "GatherND", "Trilu",
        "Pad", "Constant", "ConstantOfShape", "ConstantFill", "Shape", "Size", "Mod", "If", "Loop", "Scan",
        "SequenceEmpty", "SequenceConstruct", "SequenceInsert", "SequenceAt", "SequenceLength", "SplitToSequence",
        "ConcatFromSequence", "Less", "Greater", "LessOrEqual", "GreaterOrEqual", "Equal", "And", "Or", "Xor", "Not", "Where",
        "Neg", "Abs", "Max", "Min", "Relu", "Clip", "ThresholdedRelu", "ReduceMax", "ReduceMin", "MaxPool", "GlobalMaxPool",
        "Floor", "Ceil", "Round", "Sign",
    ];

    /// <summary>These take several operations, and their handlers round each one with <see cref="NodeRounding"/>.</summary>
    private static readonly HashSet<string> RoundThemselves =
    [
        "RNN", "GRU", "LSTM", "Cast", "CastLike", "QuantizeLinear", "DequantizeLinear", "HardSigmoid", "HardSwish",
        "Softmax", "LogSoftmax", "ReduceLogSumExp", "ReduceLogSum", "ReduceL2",
        "LayerNormalization", "RMSNormalization", "InstanceNormalization", "GroupNormalization", "LpNormalization",
    ];

    /// <summary>Like <see cref="OperatorTable.Find(NodeProto, long, GraphProto)"/>, with the node's rounding.</summary>
    public static Handler Find(NodeProto node, long opset, GraphProto main)
    {
        var exact = OperatorTable.Find(node, opset, main);
        if (Exact.Contains(node.OpType) || RoundThemselves.Contains(node.OpType))
        {
            return exact;
        }

        return exact with { Run = call => [Run(call, () => (Tensor)exact.Run(call).Single())] };
    }

    private static Tensor Run(NodeCall call, Func<Tensor> exact)
    {
        // Arithmetic on integers is exact, and so is that on a length or a step number, whatever its type.
        var first = call.Input(0);
        if (first.Data is SymbolicInteger[])
        {
            return RequireIntegers(exact());
        }

        if (!first.IsFloat)
        {
            throw Quantization.IntegerArithmetic();
        }

        var rounding = call.Rounding;
        switch (call.Node.OpType)
        {
            case "Add" or "Sub" or "Mul" or "Div":
                return BinaryResult(call, rounding, exact);
            case "Sqrt" or "Reciprocal" or "PRelu" or "Range":
                return Arithmetic.Map(call, exact(), result => rounding.Result(result));
            case "LeakyRelu":
                return Arithmetic.Map(call, exact(), result => rounding.Result(result, Activations.RoundingsOfLeakyRelu));
            case "Softsign":
                return Arithmetic.Map(call, exact(), result => rounding.Result(result, Activations.RoundingsOfSoftsign));
            case "Tanh" or "Sigmoid" or "Erf" or "Sin" or "Cos":
                return Arithmetic.Map(call, exact(), rounding.BoundedFunction);
            case "Exp" or "Log" or "Pow" or "Softplus" or "Elu" or "Selu" or "Celu" or "Gelu" or "Mish" or "Swish":
            case "Tan" or "Atan" or "Asin" or "Acos" or "Sinh" or "Cosh" or "Asinh" or "Acosh" or "Atanh":
                return Arithmetic.Map(call, exact(), rounding.Function);
            case "MatMul" or "Gemm" or "Einsum" or "Conv" or "AveragePool" or "GlobalAveragePool":
            case "ReduceSum" or "ReduceMean" or "ReduceL1" or "ReduceSumSquare":
                return Sums(call, rounding, exact, inType: 0, inAccumulator: 0);
            case "Sum" or "Mean":
                // These are built one addition at a time, but a device may take any term first. So each addition allows for all.
                return Sums(call, rounding, exact, inType: 0, inAccumulator: call.Inputs.Length);
            case "CumSum":
                return Sums(call, rounding, exact, inType: 0, inAccumulator: first.Shape.Append(0).Max());
            case "BatchNormalization":
                return Sums(call, rounding, exact, inType: RoundingsOfBatchNormalization, inAccumulator: 0);
            default:
                throw UnknownRounding();
        }
    }

    /// <summary>
    /// A result such as 0 · x or x − x is constant, but it is NaN if x has overflowed. A sum keeps such operands in the network,
    /// so a node with such a result is taken as one.
    /// </summary>
    private static Tensor BinaryResult(NodeCall call, NodeRounding rounding, Func<Tensor> exact)
    {
        var result = exact();
        bool readsSignals = call.Input(0).IsVariable || call.Input(1).IsVariable;
        if (readsSignals && call.Maps(result).Any(element => element.IsConstant && !Maps.IsMask(element)))
        {
            return Sums(call, rounding, exact, inType: 0, inAccumulator: 0);
        }

        return Arithmetic.Map(call, result, element => rounding.Result(element));
    }

    private static Tensor Sums(NodeCall call, NodeRounding rounding, Func<Tensor> exact, int inType, int inAccumulator)
    {
        // Sums calls Build exactly once, before it returns.
        Tensor? result = null;
        var rounded = rounding.Sums(Build, inType, inAccumulator);
        return Tensor.Of(result!.Type, result.Shape, rounded);

        Affine[] Build()
        {
            result = exact();
            return call.Maps(result);
        }
    }

    private static Tensor RequireIntegers(Tensor result)
    {
        if (result.Data is not SymbolicInteger[])
        {
            throw UnknownRounding();
        }

        return result;
    }

    private static ModelException UnknownRounding() => Refusal.Unsupported(
        "Its rounding on a device is not modelled, so the deviation has no bound.", "Export it in basic operators such as Mul.");
}
