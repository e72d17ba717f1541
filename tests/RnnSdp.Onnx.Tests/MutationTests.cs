using Google.Protobuf;
using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Onnx.Tests;

/// <summary>
/// Damaged models are read or refused, and never crash or hang. What is read must also agree with ONNX Runtime, if that runs it.
/// <c>RNNSDP_MUTATIONS</c> sets the number of cases.
/// </summary>
[Collection(nameof(LimitTests))]
public class MutationTests
{
    private static readonly long[] Integers =
        [0, 1, -1, 2, -2, 3, 4, 5, 100, int.MaxValue, int.MinValue, long.MaxValue, long.MinValue];
    private static readonly float[] Floats = [0, -1, 0.5f, 1e30f, float.NaN, float.PositiveInfinity];

    private static readonly ModelProto[] Seeds =
    [
        .. "last-by-gather last-from-state loop scan cell-step policy-step cell-unrolled time-first".Split(' ')
            .Select(name => ModelProto.Parser.ParseFrom(File.ReadAllBytes(Repository.Asset($"forms/{name}.onnx")))),
        GraphText.Model(
            $"in x:T,2,3 h:1,2,4; Y H = GRU x {Gru} _ h hidden_size=4 clip=2.0 linear_before_reset=1; y = Softmax Y; out y H"),
        GraphText.Model(
            "in x:3,1,3; Y H C = LSTM x w:2,8,3 w:2,8,2 w:2,16 j:2 _ _ w:2,6 hidden_size=2 direction=bidirectional; out Y C"),
        .. OperatorTests.All.Select(row => GraphText.Model($"in x:2,3,4; {row.Data.Item2}; out y", row.Data.Item1)),
        .. OperatorTests.All.Select(row => GraphText.Model(
            $"in u:T,3,3; Y = RNN u {Rnn} hidden_size=4; x = Squeeze Y i:1; {row.Data.Item2}; out y",
            Math.Max(row.Data.Item1, 13))),
    ];

    private static readonly string[] Operators = [.. Seeds.SelectMany(Graphs.AllNodes).Select(node => node.OpType).Distinct()];

    private static int Cases =>
        int.TryParse(Environment.GetEnvironmentVariable("RNNSDP_MUTATIONS"), out int cases) ? cases : 1500;

    [Fact]
    public void Damaged_bytes_give_a_network_or_a_refusal() => Survive((random, seed) =>
    {
        byte[] bytes = seed.ToByteArray();
        for (int hits = random.Next(1, 4); hits > 0; hits--)
        {
            bytes[random.Next(bytes.Length)] ^= (byte)(random.Next(2) == 0 ? 1 << random.Next(8) : random.Next(256));
        }

        return random.Next(20) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    });

    [Fact]
    public void Damaged_fields_give_a_network_or_a_refusal() => Survive((random, seed) =>
    {
        var model = seed.Clone();
        for (int hits = random.Next(1, 4); hits > 0; hits--)
        {
            Mutate(random, model);
        }

        return model.ToByteArray();
    });

    private static void Survive(Func<Random, ModelProto, byte[]> damage)
    {
        using var scratch = new Scratch();
        var (failures, read) = (new List<string>(), 0);
        for (int number = 0; number < Cases; number++)
        {
            string path = scratch.Write("model.onnx", damage(new(number), Seeds[number % Seeds.Length]));
            try
            {
                OnnxReader.ShowsRecurrence(path);
                var result = CrossCheck(OnnxReader.Read(path, new() { Horizon = 2 }, Token));
                failures.AddRange(result.Agreement == Agreement.Mismatch ? [$"Case {number}: {result.Reason} {Describe(path)}"]
                    : []);
                read++;
            }
            catch (Exception error)
            {
                failures.AddRange(error is ModelException ? [] : [$"Case {number}: {error}"]);
            }
        }

        Assert.True(failures.Count == 0, string.Join('\n', failures));
        Assert.InRange(read, Cases / 50, Cases - (Cases / 10));
    }

    private static string Describe(string path) =>
        string.Join(' ', Graphs.AllNodes(ModelProto.Parser.ParseFrom(File.ReadAllBytes(path))).Select(node => node.OpType));

    private static void Mutate(Random random, ModelProto model)
    {
        NodeProto[] nodes = [.. Graphs.AllNodes(model)];
        GraphProto[] graphs = [model.Graph, .. nodes.SelectMany(Graphs.SubgraphsOf)];
        var (node, graph, tensor) = (Pick(nodes), Pick(graphs), Pick([.. Graphs.Tensors(model), new()]));
        var attribute = Pick([.. nodes.SelectMany(n => n.Attribute), new()]);
        string name = Pick([.. nodes.SelectMany(n => n.Input.Concat(n.Output)), ""]);
        var declared = Pick([.. graph.Input, new()]).Type?.TensorType ?? new() { Shape = new() };
        Pick<Action>(
        [
            () => node.OpType = Pick(Operators),
            () => Change(node.Input, name),
            () => Change(node.Output, name),
            () => Change(graph.Output, new() { Name = name }),
            () => Change(graph.Input, new() { Name = name }),
            () => Change(node.Attribute, Pick([.. Pick(Seeds).Graph.Node.SelectMany(n => n.Attribute), new()]).Clone()),
            () => (attribute.I, attribute.F) = (Pick(Integers), Pick(Floats)),
            () => Change(attribute.Ints, Pick(Integers)),
            () => Change(tensor.Dims, Pick(Integers)),
            () => tensor.DataType = random.Next(20),
            () => tensor.RawData = ByteString.CopyFrom(
                [.. tensor.RawData.Chunk(8).SelectMany(old => random.Next(2) == 0 ? old : Bytes(tensor, old.Length))]),
            () => Change(declared.Shape.Dim, new() { DimValue = Pick(Integers) }),
            () => declared.ElemType = random.Next(18),
            () => model.OpsetImport[0].Version = random.Next(5, 24),
        ])();

        T Pick<T>(T[] options) => options[random.Next(options.Length)];

        byte[] Bytes(TensorProto of, int count) =>
            (of.DataType == (int)DataType.Float ? [.. BitConverter.GetBytes(Pick(Floats)), 0, 0, 0, 0]
                : BitConverter.GetBytes(Pick(Integers)))[..count];

        // Replaces, inserts or removes one entry.
        void Change<T>(IList<T> list, T item)
        {
            int at = random.Next(list.Count + 1), kind = random.Next(4);
            if (at < list.Count && kind > 0)
            {
                list.RemoveAt(at);
            }

            if (kind < 3)
            {
                list.Insert(at, item);
            }
        }
    }
}
