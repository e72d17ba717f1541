namespace RnnSdp.Tests;

/// <summary>Certificates that earlier builds wrote. Each must still prove the bound that it states.</summary>
public class StoredCertificateTests : ToolTest
{
    public static TheoryData<int, string> FilesOfFormat(int version) =>
    [
        .. Directory.GetFiles(Repository.Asset($"gate/format{version}"), "*.certificate.json")
            .Select(path => (version, Path.GetFileName(path))),
    ];

    /// <summary>The models and traces of both formats are in the folder of format 2.</summary>
    [Theory]
    [MemberData(nameof(FilesOfFormat), 2)]
    [MemberData(nameof(FilesOfFormat), 3)]
    public void A_stored_certificate_proves_the_bound_that_it_states(int version, string name)
    {
        foreach (string path in Directory.GetFiles(Repository.Asset("gate/format2")))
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
}
