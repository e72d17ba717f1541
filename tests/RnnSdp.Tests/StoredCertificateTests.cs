namespace RnnSdp.Tests;

/// <summary>Certificates that earlier builds wrote. Each must still prove the bound that it states.</summary>
public class StoredCertificateTests : ToolTest
{
    public static TheoryData<int, string> FilesOfFormat(int version) =>
    [
        .. Directory.GetFiles(Repository.Asset($"gate/format{version}"), "*.certificate.json")
            .Select(path => (version, Path.GetFileName(path))),
    ];

    /// <summary>The models and traces of both formats are in the folder of format 2, apart from the devices.</summary>
    [Theory]
    [MemberData(nameof(FilesOfFormat), 2)]
    [MemberData(nameof(FilesOfFormat), 3)]
    public void A_stored_certificate_proves_the_bound_that_it_states(int version, string name)
    {
        string[] folders = [Repository.Asset("gate/format2"), Repository.Asset("device")];
        foreach (string path in folders.SelectMany(Directory.GetFiles))
        {
            File.Copy(path, Files[Path.GetFileName(path)]);
        }

        Files.Copy($"gate/format{version}/{name}");
        var certificate = Load(name);
        double stated = (double)certificate["upper"];

        var result = Json(0, $"check {certificate["model"]} {name}");

        Assert.Equal(version, (int)certificate["version"]);
        Assert.InRange((double)result["upper"], stated * (1 - 1e-3), stated * (1 + 1e-3));
    }

    [Fact]
    public void The_stored_witness_of_version_3_attains_its_deviation_and_a_new_one_has_all_its_fields()
    {
        Files.Copy("gate/format3/gru8-qdq.v3.witness.json");
        Files.Copy("gate/format2/tank.csv");
        Files.Copy("device/gru8-cell.onnx");
        Files.Copy("device/gru8-cell.qdq16x8.onnx");
        var stored = Load("gru8-qdq.v3.witness.json").AsObject();
        var last = stored["runs"].AsArray().Select(run => run["outputs"].AsArray()[^1].AsArray()).ToArray();
        double squares = last[0].Zip(last[1], (exact, seen) => Math.Pow((double)seen - (double)exact, 2)).Sum();

        Json(0, "certify gru8-cell.qdq16x8.onnx --reference=gru8-cell.onnx --traces=tank.csv --radius=0.004 --witness=new.json");

        Assert.Equal((double)stored["deviation"], Math.Sqrt(squares), 1e-9);
        Assert.All(stored, field => Assert.Equal(field.Value.GetValueKind(), Load("new.json")[field.Key].GetValueKind()));
    }
}
