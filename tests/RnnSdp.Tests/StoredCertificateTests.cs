namespace RnnSdp.Tests;

/// <summary>Certificates that a release wrote. Each must still prove the bound that it states.</summary>
public class StoredCertificateTests : ToolTest
{
    private static readonly string Format2 = Repository.Asset("gate/format2");

    public static TheoryData<string> Format2Files =>
        [.. Directory.GetFiles(Format2, "*.certificate.json").Select(Path.GetFileName)];

    [Theory]
    [MemberData(nameof(Format2Files))]
    public void A_certificate_of_format_2_proves_the_bound_that_it_states(string name)
    {
        foreach (string path in Directory.GetFiles(Format2))
        {
            File.Copy(path, Files[Path.GetFileName(path)]);
        }

        var certificate = Load(name);
        double stated = (double)certificate["upper"];

        var result = Json(0, $"check {certificate["model"]} {name}");

        Assert.Equal(2, (int)certificate["version"]);
        Assert.InRange((double)result["upper"], stated * (1 - 1e-3), stated * (1 + 1e-3));
    }
}
