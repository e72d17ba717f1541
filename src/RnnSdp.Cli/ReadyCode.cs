using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;

namespace RnnSdp.Cli;

/// <summary>
/// The tool's own assemblies, compiled ahead of time for this kind of machine. Most runs are so short that compiling takes half
/// of their time. Any other machine runs the portable assemblies.
/// </summary>
internal sealed class ReadyCode(string folder) : AssemblyLoadContext
{
    /// <summary>The exit code of the whole run; null if the caller is to run it.</summary>
    public static int? Run(string[] args)
    {
        string folder = Path.Combine(AppContext.BaseDirectory, "ready", RuntimeInformation.RuntimeIdentifier);
        string entry = Path.Combine(folder, "RnnSdp.Cli.dll");

        // The compiled copy's Main calls this method again. It is outside the default context, and so goes on to do the work.
        bool isPortableCode = GetLoadContext(typeof(ReadyCode).Assembly) == Default;
        if (!isPortableCode || !File.Exists(entry))
        {
            return null;
        }

        var assembly = new ReadyCode(folder).LoadFromAssemblyPath(entry);
        var main = assembly.EntryPoint!.CreateDelegate<Func<string[], int>>();
        return main(args);
    }

    /// <summary>An assembly that was not compiled ahead is left to the default context.</summary>
    protected override Assembly? Load(AssemblyName assemblyName)
    {
        string path = Path.Combine(folder, assemblyName.Name + ".dll");
        return File.Exists(path) ? LoadFromAssemblyPath(path) : null;
    }
}
