namespace RnnSdp.Tests;

/// <summary>The base of tests on the small files in <c>testassets/pitfalls</c>.</summary>
public abstract class PitfallTest : ToolTest
{
    protected PitfallTest()
    {
        foreach (string path in Directory.GetFiles(Repository.Asset("pitfalls")))
        {
            Files.Copy($"pitfalls/{Path.GetFileName(path)}");
        }

        Files.Copy("gate/format2/window10.onnx");
        Files.Copy("traces/tank.csv");
    }

    protected double Upper(string arguments) => (double)Json(0, $"certify {arguments}")["upper"];

    /// <summary>Asserts that a run ends in an error with this ID, and returns its message.</summary>
    protected string Refusal(string id, string arguments)
    {
        var result = Json(2, $"certify {arguments}");
        Assert.Equal(id, IdsOf(result)[^1]);
        return Message(result);
    }
}
