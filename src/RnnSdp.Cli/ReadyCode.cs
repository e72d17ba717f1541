using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using RnnSdp.Core.Witnesses;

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
        return GetLoadContext(typeof(ReadyCode).Assembly) == Default && File.Exists(entry)
            ? new ReadyCode(folder).LoadFromAssemblyPath(entry).EntryPoint!.CreateDelegate<Func<string[], int>>()(args)
            : null;
    }

    protected override Assembly? Load(AssemblyName assemblyName) =>
        Path.Combine(folder, assemblyName.Name + ".dll") is var path && File.Exists(path) ? LoadFromAssemblyPath(path) : null;
}
