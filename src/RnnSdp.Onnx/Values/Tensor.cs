using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Onnx.Values;

/// <summary>What flows along an edge of the graph.</summary>
internal abstract record Value
{
    /// <summary>Whether it holds the last step of a sequence, which no earlier step may see.</summary>
    public bool IsFinal { get; init; }
}

/// <summary>A value that cannot be represented. It is an error only if something uses it.</summary>
internal sealed record UnsupportedValue(ModelException Refusal) : Value;

/// <summary>An ONNX sequence of tensors.</summary>
internal sealed record TensorList(Tensor[] Items, ListKind Kind = ListKind.Whole) : Value
{
    /// <summary>Of a growing list: which of the Loop's carried values it began the turn as.</summary>
    public int Origin { get; init; }
}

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

    /// <summary>The axis that is marked, or −1.</summary>
    public int TimeAxis => Shapes.MarkedAxis(Shape);

    public bool HasTime => TimeAxis >= 0;

    public bool IsVariable => Data is Affine[];

    public bool IsFloat => DataTypes.IsFloat(Type);

    public SymbolicInteger[] Counts => Data as SymbolicInteger[] ?? throw Refusal.Malformed("A floating-point tensor stands where integers belong.");

    public Interval[] Numbers => Data switch
    {
        Interval[] numbers => numbers,
        Affine[] => throw Refusal.Unsupported("An operand that must be constant depends on the inputs.", "Store it in the file."),
        _ => throw NotReal(),
    };

    public static Tensor Integers(params SymbolicInteger[] counts) => new(DataType.Int64, [counts.Length], counts);

    public static Tensor Scalar(DataType type, SymbolicInteger count) => new(type, [], new[] { count });

    /// <summary>A tensor of real values, which is a constant if they all are.</summary>
    public static Tensor Of(DataType type, int[] shape, Affine[] maps) =>
        new(type, shape, Array.TrueForAll(maps, map => map.IsConstant) ? Array.ConvertAll(maps, map => map.Bias) : maps);

    public Affine[] Maps(ReadingBudget budget)
    {
        if (Data is Affine[] maps)
        {
            return maps;
        }

        budget.Objects(Size);
        return Array.ConvertAll(Numbers, Affine.Constant);
    }

    public Tensor Reshape(params int[] shape) =>
        Shapes.Size(shape) == Size ? this with { Shape = shape } : throw Shapes.Mismatch(Shape, shape);

    /// <summary>A tensor of the elements at these positions.</summary>
    public Tensor Take(int[] shape, int[] positions)
    {
        var taken = Data switch
        {
            Affine[] maps => Of(Type, shape, Pick(maps, positions)),
            Interval[] numbers => new(Type, shape, Pick(numbers, positions)),
            _ => new(Type, shape, Pick(Counts, positions)),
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

    private Exception NotReal() =>
        IsFloat ? new NotAStepException("it computes with the length or the step number") { IsMixing = true }
        : Refusal.Unsupported("An integer tensor stands where real numbers are read.");
}
