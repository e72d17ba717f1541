using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>What flows along an edge of the graph.</summary>
internal abstract record Value
{
    /// <summary>
    /// Whether it holds the last step of a sequence, or is computed from it. No earlier step may read it, as that would not be
    /// causal.
    /// </summary>
    public bool IsFinal { get; init; }
}

/// <summary>A value that cannot be represented. It is an error only if something uses it.</summary>
internal sealed record UnsupportedValue(ModelException Refusal) : Value;

/// <summary>An ONNX sequence of tensors.</summary>
internal sealed record TensorList(Tensor[] Items, ListKind Kind = ListKind.Whole) : Value
{
    /// <summary>For a growing list, the index of the Loop's carried value that it was at the start of the iteration.</summary>
    public int Origin { get; init; }
}

/// <summary>How the stored items of a <see cref="TensorList"/> relate to the list at run time.</summary>
internal enum ListKind
{
    /// <summary>The items are all there is.</summary>
    Whole,

    /// <summary>Within a symbolic Loop: the items follow those that earlier steps appended.</summary>
    Growing,

    /// <summary>The one item stands for one at every step.</summary>
    PerStep,
}

/// <summary>A tensor. Its arrays are shared and never changed.</summary>
/// <param name="Type">The element type in the file.</param>
/// <param name="Shape">It may have a time axis; see <see cref="Shapes"/>.</param>
/// <param name="Data">
/// <see cref="SymbolicInteger"/>s for integers and booleans, and for a length or step number that was cast to a float;
/// <see cref="Interval"/>s for real constants; <see cref="Affine"/> maps if any element depends on a signal.
/// </param>
internal sealed record Tensor(DataType Type, int[] Shape, Array Data) : Value
{
    public int Rank => Shape.Length;

    public int Size => Data.Length;

    /// <summary>The axis that is marked as growing with time, or −1.</summary>
    public int TimeAxis => Shapes.MarkedAxis(Shape);

    public bool HasTime => TimeAxis >= 0;

    /// <summary>Whether any element depends on a signal.</summary>
    public bool IsVariable => Data is Affine[];

    public bool IsFloat => DataTypes.IsFloat(Type);

    /// <summary>The elements, which must be integers or booleans.</summary>
    public SymbolicInteger[] IntegerValues =>
        Data as SymbolicInteger[] ?? throw Refusal.Malformed("A floating-point tensor stands where integers belong.");

    /// <summary>The elements, which must be real constants.</summary>
    public Interval[] RealConstants => Data switch
    {
        Interval[] numbers => numbers,
        Affine[] => throw Refusal.Unsupported("An operand that must be constant depends on the inputs.", "Store it in the file."),
        _ => throw NotReal(),
    };

    /// <summary>A vector of int64, such as a shape.</summary>
    public static Tensor Integers(params SymbolicInteger[] values) => new(DataType.Int64, [values.Length], values);

    public static Tensor Scalar(DataType type, SymbolicInteger value) => new(type, [], new[] { value });

    /// <summary>A tensor of real values, which is a constant if they all are.</summary>
    public static Tensor Of(DataType type, int[] shape, Affine[] maps)
    {
        if (Array.TrueForAll(maps, map => map.IsConstant))
        {
            return new(type, shape, Array.ConvertAll(maps, map => map.Bias));
        }

        return new(type, shape, maps);
    }

    /// <summary>The real elements as affine maps, whether they are constant or not.</summary>
    public Affine[] Maps(ReadingBudget budget)
    {
        if (Data is Affine[] maps)
        {
            return maps;
        }

        budget.ChargeObjects(Size);
        return Array.ConvertAll(RealConstants, Affine.Constant);
    }

    public Tensor Reshape(params int[] shape)
    {
        if (Shapes.Size(shape) != Size)
        {
            throw Shapes.Mismatch(Shape, shape);
        }

        return this with { Shape = shape };
    }

    /// <summary>A tensor of the elements at these positions.</summary>
    public Tensor Take(int[] shape, int[] positions)
    {
        var taken = Data switch
        {
            Affine[] maps => Of(Type, shape, Pick(maps, positions)),
            Interval[] numbers => new(Type, shape, Pick(numbers, positions)),
            _ => new(Type, shape, Pick(IntegerValues, positions)),
        };
        return taken with { IsFinal = IsFinal };
    }

    private static T[] Pick<T>(T[] source, int[] positions)
    {
        var picked = new T[positions.Length];
        for (int i = 0; i < picked.Length; i++)
        {
            picked[i] = source[positions[i]];
        }

        return picked;
    }

    private Exception NotReal()
    {
        // A floating-point tensor holds symbolic integers only if a length or a step number was cast to it.
        if (IsFloat)
        {
            return new NotAStepException("it computes with the length or the step number") { IsMixing = true };
        }

        return Refusal.Unsupported("An integer tensor stands where real numbers are read.");
    }
}
