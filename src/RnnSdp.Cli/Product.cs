namespace RnnSdp.Cli;

/// <summary>Facts about this build of the tool.</summary>
internal static class Product
{
    public static string Version => typeof(Product).Assembly.GetName().Version!.ToString(3);

    /// <summary>Changes with any change to the code, even within one version.</summary>
    public static string Fingerprint =>
        string.Concat(new[] { typeof(Product), typeof(RnnGate), typeof(Core.Problem), typeof(Onnx.OnnxModel) }.Select(t => t.Module.ModuleVersionId.ToString("N")));

    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Product).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }
}
