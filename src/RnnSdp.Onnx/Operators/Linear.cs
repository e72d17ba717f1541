using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Matrix products, and normalisation by stored statistics.</summary>
internal static class Linear
{
    public static Handler? Find(string type) => type switch
    {
        "MatMul" => Handler.Layer(call => MatMul(call, call[0], call[1]), 2),
        "Gemm" => Handler.Layer(Gemm, 3, "alpha", "beta", "transA", "transB"),
        "Einsum" => Handler.Layer(Einsum.Run, 2, "equation"),
        "BatchNormalization" => Handler.Layer(BatchNormalization, 5, "epsilon", "momentum", "spatial", "training_mode"),
        _ => null,
    };

    /// <summary>An input that must be stored in the file, and have this shape.</summary>
    public static Interval[] Weights(NodeCall call, int index, string name, params int[] shape) =>
        RequireWeights(call, index, name) is var weights && weights.Shape.SequenceEqual(shape) ? weights.Numbers
        : throw Shapes.Mismatch(weights.Shape, shape);

    public static Tensor RequireWeights(NodeCall call, int index, string name) =>
        call[index].IsVariable ? throw Refusal.MissingWeights($"Its weights {name} come from graph inputs, which have no values.")
        : call[index].HasTime ? throw NotAStepException.MixesSteps()
        : call[index];

    /// <summary>A product with a graph input is taken for one with missing weights, unless a softmax weighs that input.</summary>
    public static void RequireNoWeightsFromInputs(NodeCall call, Tensor left, Tensor right)
    {
        bool IsShare(Tensor tensor) => call.Maps(tensor).Any(call.Circuit.Shares.Contains);
        IEnumerable<int> Read(Tensor tensor) => call.Maps(tensor).SelectMany(map => map.Signals.ToArray());
        bool IsAttention() => IsShare(left) || IsShare(right) || Read(left).Intersect(Read(right)).Any();
        if (left.IsVariable && right.IsVariable && (IsInput(call, left) || IsInput(call, right)) && !IsAttention())
        {
            throw Refusal.MissingWeights(
                "Neither factor is constant: its weights seem to be graph inputs, which have no values.");
        }
    }

    private static Tensor MatMul(NodeCall call, Tensor left, Tensor right)
    {
        if (left.Rank == 0 || right.Rank == 0 || left.Type != right.Type)
        {
            throw Refusal.Malformed("It needs two tensors of one type, neither of them a scalar.");
        }

        RequireNoWeightsFromInputs(call, left, right);

        // A vector counts as a matrix of one row, or of one column, which the result drops again.
        var a = left.Rank == 1 ? Rearranger.Insert(left, 0, 1) : left;
        var b = right.Rank == 1 ? Rearranger.Insert(right, 1, 1) : right;
        if (Shapes.Extent(a.Shape[^1]) != Shapes.Extent(b.Shape[^2]))
        {
            throw Shapes.Mismatch(left.Shape, right.Shape);
        }

        int[] batch = Shapes.Broadcast(a.Shape[..^2], b.Shape[..^2]);
        int[] shape = [.. batch, .. left.Rank == 1 ? [] : a.Shape[^2..^1], .. right.Rank == 1 ? [] : b.Shape[^1..]];
        call.Budget.Foresee(Shapes.Size(shape) * (16.0 + a.Shape[^1]));
        return Multiply(call, a, b, batch, shape);
    }

    private static Tensor Multiply(NodeCall call, Tensor a, Tensor b, int[] batch, int[] shape)
    {
        int rows = Shapes.Stored(a.Shape[^2]), inner = a.Shape[^1], columns = Shapes.Stored(b.Shape[^1]);
        SymbolicInteger[] blocksOfA = Blocks(call, a, batch), blocksOfB = Blocks(call, b, batch);
        bool weightsAreRight = !b.IsVariable, hasWeights = weightsAreRight || !a.IsVariable;
        Interval[] numbers = hasWeights ? (weightsAreRight ? b : a).Numbers : [];
        Affine[] maps = call.Maps(weightsAreRight ? a : b), others = hasWeights ? [] : call.Maps(a);
        var (factors, terms) = (new Interval[inner], new Affine[inner]);
        return call.Build(a.Type, shape, element =>
        {
            int block = element / columns / rows;
            int row = (((int)blocksOfA[block].Offset * rows) + (element / columns % rows)) * inner;
            int column = ((int)blocksOfB[block].Offset * inner * columns) + (element % columns);
            for (int k = 0; k < inner; k++)
            {
                int inA = row + k, inB = column + (k * columns);
                (factors[k], terms[k]) = weightsAreRight ? (numbers[inB], maps[inA])
                    : hasWeights ? (numbers[inA], maps[inB])
                    : (1, call.Circuit.Multiply(others[inA], maps[inB]));
            }

            return call.Circuit.Combine(factors, terms);
        });
    }

    /// <summary>For each matrix of the result, which of this operand's matrices goes into it.</summary>
    private static SymbolicInteger[] Blocks(NodeCall call, Tensor operand, int[] batch) =>
        call.Rearranger.Broadcast(call.Rearranger.Numbered(operand.Shape[..^2]), batch).Counts;

    private static bool IsInput(NodeCall call, Tensor tensor) => call.Maps(tensor).All(call.Circuit.IsSource);

    private static Tensor Gemm(NodeCall call)
    {
        var product = MatMul(call, Matrix(0, "transA"), Matrix(1, "transB"));
        var scaled = Arithmetic.Scale(call, call.Float("alpha") ?? 1, product);
        return call.Has(2)
            ? Arithmetic.Add(
                call, scaled, call.Rearranger.Broadcast(Arithmetic.Scale(call, call.Float("beta") ?? 1, call[2]), scaled.Shape))
            : scaled;

        Tensor Matrix(int index, string flag) =>
            call[index].Rank != 2 ? throw Refusal.Malformed($"Input {index} must be a matrix.")
            : call.Int(flag, 0) != 0 ? call.Rearranger.Transpose(call[index], [1, 0])
            : call[index];
    }

    private static Tensor BatchNormalization(NodeCall call)
    {
        if (call.Flag("training_mode") || call.Node.Output.Skip(1).Any(name => name.Length > 0) || !call.Flag("spatial", true))
        {
            throw Refusal.Unsupported("It is in training mode, or has spatial=0.", "Export the model in evaluation mode.");
        }

        var source = call[0];
        int channels = source.Rank < 2 ? 1 : Shapes.Extent(source.Shape[1]);
        int stride = source.Rank < 2 ? 1 : Shapes.Stride(source.Shape, 1);
        Interval[] scale = Weights(call, 1, "scale", channels), bias = Weights(call, 2, "B", channels);
        Interval[] mean = Weights(call, 3, "mean", channels), variance = Weights(call, 4, "var", channels);
        double epsilon = call.Float("epsilon") ?? 1e-5f;
        var maps = call.Maps(source);
        return call.Build(source.Type, source.Shape, i =>
        {
            int c = i / stride % channels;
            var factor = Functions.Divide(scale[c], (variance[c] + epsilon).Sqrt());
            return call.Circuit.Combine([factor], [call.Circuit.Shift(maps[i], -mean[c])], bias[c]);
        });
    }
}
