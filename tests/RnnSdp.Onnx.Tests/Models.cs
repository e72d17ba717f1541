using Google.Protobuf;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Runtime;

namespace RnnSdp.Onnx.Tests;

/// <summary>Reads test models, and holds them against ONNX Runtime.</summary>
internal static class Models
{
    /// <summary>The weights of a node with three inputs and four units.</summary>
    public const string Rnn = "w:1,4,3 w:1,4,4 w:1,8", Gru = "w:1,12,3 w:1,12,4 w:1,24", Lstm = "w:1,16,3 w:1,16,4 w:1,32";

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public static ReadOptions FourSteps { get; } = new() { Horizon = 4 };

    public static OnnxModel Read(string text, ReadOptions options = null) => Read(GraphText.Model(text), options);

    public static OnnxModel Read(ModelProto proto, ReadOptions options = null) => Read(proto.ToByteArray(), options);

    public static OnnxModel Read(byte[] bytes, ReadOptions options = null)
    {
        using var folder = new Scratch();
        return OnnxReader.Read(folder.Write("model.onnx", bytes), options ?? FourSteps, Token);
    }

    public static OnnxModel ReadAsset(string path) => OnnxReader.Read(Repository.Asset(path), FourSteps, Token);

    public static OnnxModel ReadAndCheck(string text, ReadOptions options = null) => ReadAndCheck(GraphText.Model(text), options);

    /// <summary>Requires ONNX Runtime to agree on the file as it is, and on a run from a random state.</summary>
    public static OnnxModel ReadAndCheck(ModelProto proto, ReadOptions options = null)
    {
        var model = Read(proto, options);
        using var check = new RuntimeCheck(model);
        Assert.Equal(new(Agreement.Agrees, ""), check.CrossCheck(Token));
        Assert.Equal(
            new(Agreement.Agrees, ""), check.Replay(RandomRun(model, model.Form == ModelForm.Recurrence ? 3 : 1), Token));
        return model;
    }

    public static RuntimeResult CrossCheck(OnnxModel model)
    {
        using var check = new RuntimeCheck(model);
        return check.CrossCheck(Token);
    }

    public static Run RandomRun(OnnxModel model, int steps)
    {
        var random = new Random(3);
        double[] state = Vector(model.Network.StateSize);
        double[][] inputs = [.. Enumerable.Range(0, steps).Select(_ => Vector(model.Network.InputSize))];
        return new(state, inputs, model.Network.Run(state, inputs));

        double[] Vector(int size) => [.. Enumerable.Range(0, size).Select(_ => random.Next(-64, 65) / 64.0)];
    }

    public static void AssertSameFunction(OnnxModel expected, OnnxModel actual) =>
        Assert.Equal(
            RandomRun(expected, 3).Outputs.SelectMany(step => step),
            RandomRun(actual, 3).Outputs.SelectMany(step => step),
            (a, b) => Math.Abs(a - b) < 1e-6);

    public static void AssertRefused(ModelErrorKind kind, string words, Func<object> read)
    {
        var refusal = Assert.Throws<ModelException>(read);
        Assert.Contains(words, refusal.Message, StringComparison.Ordinal);
        Assert.Equal(kind, refusal.Kind);
        Assert.True(refusal.Message.Split(' ').Length < 80, refusal.Message);
    }
}
