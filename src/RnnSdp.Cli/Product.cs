namespace RnnSdp.Cli;

/// <summary>Facts about this build of the tool.</summary>
internal static class Product
{
    public static string Version => typeof(Product).Assembly.GetName().Version!.ToString(3);

    /// <summary>Changes with any change to the code, even within one version.</summary>
    public static string Fingerprint =>
        Code(typeof(Product)) + Code(typeof(RnnGate)) + Code(typeof(Core.Problem)) + Code(typeof(Onnx.OnnxModel));

    /// <summary>The text of a file that is embedded in the tool, such as Help.txt.</summary>
    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Product).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    /// <summary>The ID that the compiler derives from the content of a type's assembly.</summary>
    private static string Code(Type type) => type.Module.ModuleVersionId.ToString("N");
}
