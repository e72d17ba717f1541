using System.Security.Cryptography;
using Google.Protobuf;
using RnnSdp.Onnx.Runtime;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

public sealed class FileTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void The_hash_of_a_single_file_is_its_SHA256()
    {
        string path = Repository.Asset("tank/rnn4.onnx");
        Assert.Equal(Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(path))), OnnxReader.Identify(path).Hash);
        Assert.Equal(OnnxReader.Identify(path).Hash, ReadAsset("tank/rnn4.onnx").Identity.Hash);
    }

    [Fact]
    public void External_data_is_part_of_the_hash_and_is_read_once()
    {
        string path = WithExternalWeight("weights/w.bin"), data =
            scratch.Write("weights/w.bin", [0, 0, 0, 0, .. BitConverter.GetBytes(2f)]);
        var model = OnnxReader.Read(path, new(), Token);
        Assert.Equal([path, data], model.Identity.Files);
        Assert.Equal(model.Identity.Hash, OnnxReader.Identify(path).Hash);
        Assert.Equal(2, model.Network.Outputs[0].Weights[0].Lo);

        // ONNX Runtime gets the bytes that were read, not the file.
        File.WriteAllBytes(data, [0, 0, 0, 0, .. BitConverter.GetBytes(3f)]);
        Assert.NotEqual(model.Identity.Hash, OnnxReader.Identify(path).Hash);
        Assert.Equal(Agreement.Agrees, CrossCheck(model).Agreement);
    }

    [Theory]
    [InlineData("../w.bin", "outside")]
    [InlineData("a\\..\\..\\w.bin", "outside")]
    [InlineData("/w.bin", "outside")]
    [InlineData("C:w.bin", "outside")]
    [InlineData("absent.bin", "'absent.bin' does not exist")]
    [InlineData("short.bin", "truncated")]
    [InlineData("pointer.bin", "Git LFS")]
    public void External_data_comes_whole_from_the_models_folder(string location, string words)
    {
        scratch.Write("short.bin", new byte[7]);
        scratch.Write("pointer.bin", File.ReadAllBytes(Repository.Asset("forms/lfs-pointer.onnx")));
        AssertRefused(Unreadable, words, () => OnnxReader.Identify(WithExternalWeight(location)));
    }

    [Fact]
    public void A_link_is_not_followed_out_of_the_folder()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Making a link needs a privilege there.");
        using var elsewhere = new Scratch();
        File.CreateSymbolicLink(Path.Combine(scratch.Folder, "w.bin"), elsewhere.Write("w.bin", new byte[8]));
        Directory.CreateSymbolicLink(Path.Combine(scratch.Folder, "linked"), elsewhere.Folder);
        AssertRefused(Unreadable, "outside", () => OnnxReader.Identify(WithExternalWeight("w.bin")));
        AssertRefused(Unreadable, "outside", () => OnnxReader.Identify(WithExternalWeight("linked/w.bin")));
    }

    [Theory]
    [InlineData(DataType.Float16, 0x3E00)]
    [InlineData(DataType.Bfloat16, 0x3FC0)]
    public void Sixteen_bit_weights_are_read_exactly_from_either_field(DataType type, int oneAndAHalf)
    {
        var proto = GraphText.Model("in x:1; y = Mul x f:0; out y", real: type);
        var weight = proto.Graph.Initializer[0];
        weight.RawData = ByteString.CopyFrom(BitConverter.GetBytes((short)oneAndAHalf));
        Assert.Equal(1.5, Read(proto).Network.Outputs[0].Weights[0]);
        weight.RawData = ByteString.Empty;
        weight.Int32Data.Add(oneAndAHalf);
        Assert.Equal(1.5, Read(proto).Network.Outputs[0].Weights[0]);
    }

    [Fact]
    public void A_weight_without_values_is_not_taken_as_zero()
    {
        var proto = GraphText.Model("in x:1; y = Mul x f:1; out y");
        proto.Graph.Initializer[0].RawData = ByteString.Empty;
        AssertRefused(BadWeights, "weights", () => Read(proto));
    }

    [Fact]
    public void Names_stay_on_one_short_line()
    {
        var proto = GraphText.Model("in x:1; y = Det x; out y");
        proto.Graph.Node[0].Name = "a\nerror RNN0001: \u001b[31m\u202e" + new string('b', 3000);
        string message = Assert.Throws<ModelException>(() => Read(proto)).Message;
        Assert.StartsWith("Det node 'a?error RNN0001: ?[31m?bbb", message, StringComparison.Ordinal);
        Assert.InRange(message.Length, 0, 400);
    }

    [Theory]
    [InlineData("in x:1,3; a = MatMul x w:3,3; b = Sign a; y = MatMul b w:3,3; out y:1,3", false)]
    [InlineData("in x:1,3 u:1,2; y = own::Unknown x u; out y:1,5", false)]
    [InlineData("in x:1,3 h:1,5; y = own::Unknown x h; out y:1,5", true)]
    [InlineData("in x:1,3; y = com.microsoft::DynamicQuantizeLSTM x; out y", true)]
    [InlineData("in x:1,3; y = If true then_branch={ a = GRU x; out a }; out y", true)]
    [InlineData("in x:1,3; a = MatMul x w:3,3; b = Sign a; y = MatMul b const0; out y", true)]
    [InlineData("in x:1,3; a = MatMul x z:3,3; b = Sign a; y = MatMul b z:3,3; out y", true)]
    public void Recurrence_shows_without_reading(string text, bool shows) =>
        Assert.Equal(shows, OnnxReader.ShowsRecurrence(scratch.Write("model.onnx", GraphText.Model(text).ToByteArray())));

    [Fact]
    public void A_file_that_is_no_graph_shows_nothing() =>
        Assert.Null(OnnxReader.ShowsRecurrence(Repository.Asset("forms/lfs-pointer.onnx")));

    [Fact]
    public void A_file_over_the_limit_is_refused_but_shows_its_operators()
    {
        // The model, then a doc string that is nothing but a hole in the file.
        string path = scratch.Write(
            "large.onnx", [.. GraphText.Model("in x:1; y = Tanh x; out y").ToByteArray(), 0x32, 0x80, 0x80, 0x80, 0x40]);
        using (var file = File.OpenWrite(path))
        {
            file.SetLength(file.Length + (1 << 27));
        }

        AssertRefused(OverLimit, "size of the model", () => OnnxReader.Read(path, new(), Token));
        Assert.False(OnnxReader.ShowsRecurrence(path));
    }

    private string WithExternalWeight(string location)
    {
        var proto = GraphText.Model("in x:1; y = Mul x f:0; out y");
        var weight = proto.Graph.Initializer[0];
        (weight.RawData, weight.DataLocation) = (ByteString.Empty, TensorProto.Types.DataLocation.External);
        weight.ExternalData.Add([new() { Key = "location", Value = location }, new() { Key = "offset", Value = "4" }]);
        return scratch.Write("model.onnx", proto.ToByteArray());
    }
}
