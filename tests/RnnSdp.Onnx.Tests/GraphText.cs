using System.Globalization;
using Google.Protobuf;
using RnnSdp.Onnx.Values;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;

namespace RnnSdp.Onnx.Tests;

/// <summary>
/// Builds a model from a few lines of text. Statements end at a semicolon or a line break:
/// <code>
/// in x:T,1,3 k::Int64        inputs, with sizes or names for the axes, and a type
/// Y H = RNN x w:1,4,3 w:1,4,4 hidden_size=4
/// out Y
/// </code>
/// An operand is a name, <c>_</c> for none, or a new initializer: <c>w:</c> seeded weights, <c>p:</c> positive ones or
/// <c>z:</c> zeros of a shape, <c>i:</c> an int64 list, <c>j:</c> an int32 list, <c>n:</c> an int64, <c>f:</c> a float, or
/// <c>true</c>. An attribute is a number, a word, a [list], an @argument of a function, or a { subgraph }.
/// </summary>
internal sealed class GraphText
{
    private readonly Queue<string> tokens;
    private readonly DataType real;
    private readonly Random random = new(7);
    private int constants;

    private GraphText(string text, DataType real)
    {
        string spaced = text.ReplaceLineEndings(";").Replace(";", " ; ", StringComparison.Ordinal);
        (tokens, this.real) = (new(spaced.Split(' ', StringSplitOptions.RemoveEmptyEntries)), real);
    }

    public static ModelProto Model(string text, int opset = 17, DataType real = DataType.Float) =>
        new()
        {
            IrVersion = 8,
            OpsetImport = { new OperatorSetIdProto { Version = opset } },
            Graph =
            new GraphText(text, real).Graph()
        };

    public static TensorProto Tensor(string name, DataType type, IEnumerable<long> shape, IEnumerable<double> values)
    {
        var bytes = values.SelectMany(value =>
            BitConverter.GetBytes(DataTypes.IsFloat(type) ? DataTypes.ToBits(value, type) : (long)value)
                .Take(DataTypes.Width(type)));
        return new() { Name = name, DataType = (int)type, Dims = { shape }, RawData = ByteString.CopyFrom([.. bytes]) };
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static AttributeProto Attribute(string name, string text)
    {
        string[] items = text.Trim('[', ']').Split(',');
        bool isList = text[0] == '[', isInt = items.All(item => long.TryParse(item, out _));
        bool isFloat = !isInt && items.All(item => double.TryParse(item, CultureInfo.InvariantCulture, out _));
        var words = items.Select(ByteString.CopyFromUtf8);
        return (isList, isInt, isFloat) switch
        {
            _ when text[0] == '@' => new() { Name = name, Type = AttributeType.Float, RefAttrName = text[1..] },
            (false, true, _) => new() { Name = name, Type = AttributeType.Int, I = (long)Number(text) },
            (false, _, true) => new() { Name = name, Type = AttributeType.Float, F = (float)Number(text) },
            (false, _, _) => new() { Name = name, Type = AttributeType.String, S = ByteString.CopyFromUtf8(text) },
            (true, true, _) =>
                new() { Name = name, Type = AttributeType.Ints, Ints = { items.Select(item => (long)Number(item)) } },
            (true, _, true) =>
                new() { Name = name, Type = AttributeType.Floats, Floats = { items.Select(item => (float)Number(item)) } },
            _ => new() { Name = name, Type = AttributeType.Strings, Strings = { words } },
        };
    }

    private GraphProto Graph()
    {
        var graph = new GraphProto { Name = "graph" };
        while (tokens.TryDequeue(out string token) && token != "}")
        {
            if (token is "in" or "out")
            {
                (token == "in" ? graph.Input : graph.Output).Add(Rest().Select(Declare));
            }
            else if (token != ";")
            {
                graph.Node.Add(Node(graph, token));
            }
        }

        return graph;
    }

    private IEnumerable<string> Rest()
    {
        while (tokens.TryPeek(out string token) && token is not (";" or "}"))
        {
            yield return tokens.Dequeue();
        }
    }

    private ValueInfoProto Declare(string text)
    {
        string[] parts = text.Split(':');
        var axes = parts.ElementAtOrDefault(1)?.Split(',', StringSplitOptions.RemoveEmptyEntries).Select(axis =>
            long.TryParse(axis, out long size) ? new TensorShapeProto.Types.Dimension { DimValue = size }
                : new() { DimParam = axis });
        var type = parts.Length > 2 ? Enum.Parse<DataType>(parts[2]) : real;
        return new()
        {
            Name = parts[0],
            Type = axes is null ? null : new() { TensorType = new() { ElemType = (int)type, Shape = new() { Dim = { axes } } } },
        };
    }

    private NodeProto Node(GraphProto graph, string first)
    {
        var node = new NodeProto
        {
            Output =
            { Rest().TakeWhile(token => token != "=").Prepend(first).Select(name => name.Trim('_') == "" ? "" : name) }
        };
        string[] type = tokens.Dequeue().Split("::");
        (node.Domain, node.OpType) = (type.Length > 1 ? type[0] : "", type[^1]);
        foreach (string token in Rest())
        {
            if (token.Split('=', 2) is [var name, var value])
            {
                node.Attribute.Add(value == "{" ? new() { Name = name, Type = AttributeType.Graph, G = Graph() }
                    : Attribute(name, value));
            }
            else
            {
                node.Input.Add(token == "_" ? ""
                    : token == "true" || token.Contains(':', StringComparison.Ordinal) ? Constant(graph, token) : token);
            }
        }

        return node;
    }

    private string Constant(GraphProto graph, string text)
    {
        string name = $"const{constants++}";
        double[] numbers = text == "true" ? [1] : [.. text[2..].Split(',').Select(Number)];
        long[] shape = [.. numbers.Select(size => (long)size)];
        var each = Enumerable.Range(0, text[0] is 'w' or 'p' or 'z' ? (int)shape.Aggregate((a, b) => a * b) : 0);
        graph.Initializer.Add(text[0] switch
        {
            'w' => Tensor(name, real, shape, each.Select(_ => (2 * random.NextDouble()) - 1)),
            'p' => Tensor(name, real, shape, each.Select(_ => 0.5 + random.NextDouble())),
            'z' => Tensor(name, real, shape, each.Select(_ => 0.0)),
            'i' or 'j' => Tensor(name, text[0] == 'i' ? DataType.Int64 : DataType.Int32, [numbers.Length], numbers),
            _ => Tensor(name, text[0] switch { 'n' => DataType.Int64, 'f' => real, _ => DataType.Bool }, [], numbers),
        });
        return name;
    }
}
