using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Readings;

/// <summary>An input or output of the main graph that holds real numbers, with its symbolic value in one execution.</summary>
internal sealed class GraphTensor(string name, Tensor tensor, Affine[] maps)
{
    public string Name => name;

    public DataType Type => tensor.Type;

    public int[] Shape => tensor.Shape;

    /// <summary>Whether an axis is marked as time, so that the elements are those of one symbolic step.</summary>
    public bool HasTime => tensor.HasTime;

    /// <summary>Each element as an affine map of the signals. An input's element is just one source signal.</summary>
    public Affine[] Maps => maps;

    public bool IsConstant => maps.All(map => map.IsConstant);

    public IEnumerable<Element> Elements => maps.Select((_, index) => new Element(this, index));

    /// <summary>Whether the two tensors have one type and, axes of size 1 aside, one shape.</summary>
    public bool Fits(GraphTensor other) =>
        Type == other.Type && Shape.Where(size => size != 1).SequenceEqual(other.Shape.Where(size => size != 1));
}

/// <summary>One element of a graph input or output, by its index in row-major order.</summary>
internal sealed record Element(GraphTensor Tensor, int Index)
{
    public Affine Map => Tensor.Maps[Index];

    /// <summary>The first signal that the element reads. For an input's element, that is the source that it is.</summary>
    public int Signal => Map.Signals[0];

    /// <summary>The element's position along an axis of its tensor.</summary>
    public int Coordinate(int axis) => Shapes.Coordinate(Tensor.Shape, axis, Index);
}

/// <summary>An output that the caller feeds back into an input, element for element.</summary>
internal sealed record Pairing(GraphTensor Input, GraphTensor Output)
{
    public StatePair Names => new(Input.Name, Output.Name);
}
