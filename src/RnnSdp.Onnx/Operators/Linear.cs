using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Onnx.Symbolic;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Operators;

/// <summary>Matrix products, and the checks on weights that other operators share.</summary>
internal static class Linear
{
    /// <summary>What <see cref="Circuit.Combine"/> charges the budget for one weighted sum, beside its terms.</summary>
    public const double WorkPerSum = Circuit.WorkPerOperation;

    // These are the positions of the inputs of MatMul and Gemm.
    private const int A = 0;
    private const int B = 1;
    private const int C = 2;

    public static Handler? Find(string type) => type switch
    {
        "MatMul" => Handler.Layer(call => MatMul(call, call.Input(A), call.Input(B)), 2),
        "Gemm" => Handler.Layer(Gemm, 3, "alpha", "beta", "transA", "transB"),
        "Einsum" => Handler.Layer(Einsum.Run, 2, "equation"),
        _ => null,
    };

    /// <summary>The elements of an input that must be constant, and have this shape.</summary>
    public static Interval[] Weights(NodeCall call, int index, string name, params int[] shape)
    {
        var weights = RequireWeights(call, index, name);
        if (!weights.Shape.SequenceEqual(shape))
        {
            throw Shapes.Mismatch(weights.Shape, shape);
        }

        return weights.RealConstants;
    }

    /// <summary>An input that must be constant, and the same at every step.</summary>
    public static Tensor RequireWeights(NodeCall call, int index, string name)
    {
        var weights = call.Input(index);
        if (weights.IsVariable)
        {
            throw Refusal.MissingWeights($"Its weights {name} come from graph inputs, which have no values.");
        }

        if (weights.HasTime)
        {
            throw NotAStepException.MixesSteps();
        }

        return weights;
    }

    /// <summary>
    /// Refuses a product of signals with an unchanged graph input, since that is how a model looks that was exported without its
    /// weights. Attention is the exception. It multiplies signals by signals on purpose; see <see cref="IsAttention"/>.
    /// </summary>
    public static void RequireNoWeightsFromInputs(NodeCall call, Tensor left, Tensor right)
    {
        if (!left.IsVariable || !right.IsVariable)
        {
            return;
        }

        var leftMaps = call.Maps(left);
        var rightMaps = call.Maps(right);
        bool hasGraphInput = leftMaps.All(call.Circuit.IsSource) || rightMaps.All(call.Circuit.IsSource);
        if (hasGraphInput && !IsAttention(call.Circuit, leftMaps, rightMaps))
        {
            throw Refusal.MissingWeights(
                "Neither factor is constant: its weights seem to be graph inputs, which have no values.");
        }
    }

    /// <summary>Whether one factor holds results of a softmax, or both read a common signal as queries and keys do.</summary>
    private static bool IsAttention(Circuit circuit, Affine[] left, Affine[] right) =>
        left.Any(circuit.SoftmaxOutputs.Contains)
        || right.Any(circuit.SoftmaxOutputs.Contains)
        || SignalsOf(left).Intersect(SignalsOf(right)).Any();

    private static IEnumerable<int> SignalsOf(Affine[] maps) => maps.SelectMany(map => map.Signals.ToArray());

    /// <summary>The last two axes of each operand hold matrices. The axes before them are a batch, and are broadcast.</summary>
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
        int[] rowAxis = left.Rank == 1 ? [] : [a.Shape[^2]];
        int[] columnAxis = right.Rank == 1 ? [] : [b.Shape[^1]];
        int[] shape = [.. batch, .. rowAxis, .. columnAxis];
        call.Budget.RequireRoomForWork(Shapes.Size(shape) * (WorkPerSum + a.Shape[^1]));
        return Multiply(call, a, b, batch, shape);
    }

    /// <summary>The matrix products a·b of operands whose shapes have been checked, one for each entry of the batch.</summary>
    private static Tensor Multiply(NodeCall call, Tensor a, Tensor b, int[] batch, int[] shape)
    {
        // The rows or the columns may be a marked axis. The inner axis is summed over, and MatMul has refused a mark there.
        int rows = Shapes.Stored(a.Shape[^2]);
        int inner = a.Shape[^1];
        int columns = Shapes.Stored(b.Shape[^1]);
        var matricesOfA = MatrixNumbers(call, a, batch);
        var matricesOfB = MatrixNumbers(call, b, batch);

        // A constant operand gives the weights, and b does if both are constant. Without one, each term is a product unit.
        bool bIsWeights = !b.IsVariable;
        bool aIsWeights = !bIsWeights && !a.IsVariable;
        Interval[] weightsOfB = bIsWeights ? b.RealConstants : [];
        Interval[] weightsOfA = aIsWeights ? a.RealConstants : [];
        Affine[] mapsOfB = bIsWeights ? [] : call.Maps(b);
        Affine[] mapsOfA = aIsWeights ? [] : call.Maps(a);
        var factors = new Interval[inner];
        var terms = new Affine[inner];
        return call.Build(a.Type, shape, element =>
        {
            int column = element % columns;
            int row = element / columns % rows;
            int matrix = element / columns / rows;
            int rowStart = (((int)matricesOfA[matrix].Offset * rows) + row) * inner;
            int columnStart = ((int)matricesOfB[matrix].Offset * inner * columns) + column;
            for (int k = 0; k < inner; k++)
            {
                int inA = rowStart + k;
                int inB = columnStart + (k * columns);
                if (bIsWeights)
                {
                    factors[k] = weightsOfB[inB];
                    terms[k] = mapsOfA[inA];
                }
                else if (aIsWeights)
                {
                    factors[k] = weightsOfA[inA];
                    terms[k] = mapsOfB[inB];
                }
                else
                {
                    factors[k] = 1;
                    terms[k] = call.Circuit.Multiply(mapsOfA[inA], mapsOfB[inB]);
                }
            }

            return call.Circuit.Combine(factors, terms);
        });
    }

    /// <summary>For each matrix of the result, which of this operand's matrices goes into it.</summary>
    private static SymbolicInteger[] MatrixNumbers(NodeCall call, Tensor operand, int[] batch) =>
        call.Rearranger.Broadcast(call.Rearranger.Numbered(operand.Shape[..^2]), batch).IntegerValues;

    /// <summary>α·A·B + β·C, where A and B may be transposed first.</summary>
    private static Tensor Gemm(NodeCall call)
    {
        var a = GemmOperand(call, A, "transA");
        var b = GemmOperand(call, B, "transB");
        var product = MatMul(call, a, b);
        var scaledProduct = Arithmetic.Scale(call, call.Float("alpha") ?? 1, product);
        if (!call.Has(C))
        {
            return scaledProduct;
        }

        var scaledC = Arithmetic.Scale(call, call.Float("beta") ?? 1, call.Input(C));
        return Arithmetic.Add(call, scaledProduct, call.Rearranger.Broadcast(scaledC, scaledProduct.Shape));
    }

    private static Tensor GemmOperand(NodeCall call, int index, string transposeAttribute)
    {
        var matrix = call.Input(index);
        if (matrix.Rank != 2)
        {
            throw Refusal.Malformed($"Input {index} must be a matrix.");
        }

        bool isTransposed = call.Int(transposeAttribute, 0) != 0;
        return isTransposed ? call.Rearranger.Transpose(matrix, [1, 0]) : matrix;
    }
}
