using RnnSdp.Diagnostics;
using RnnSdp.Questions;

namespace RnnSdp.Cli;

/// <summary>Finds the files of the <c>Reference</c> before anything is judged, so that they can be watched and spared.</summary>
internal static class ReferenceModel
{
    /// <summary>The full paths of a reference and of its external data; none if there is no reference.</summary>
    public static IReadOnlyList<string> Files(string? path)
    {
        // The parser refuses a path with a null character.
        if (path is null || path.Contains('\0'))
        {
            return [];
        }

        try
        {
            return ModelSource.Identify(path).Files;
        }
        catch (GateException)
        {
            // The gate reports the fault when it reads the reference.
            return [Path.GetFullPath(path)];
        }
    }
}
