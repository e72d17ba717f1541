using RnnSdp.Diagnostics;
using RnnSdp.Files;

namespace RnnSdp.Cli.Builds;

/// <summary>
/// Where the command line leaves a witness that nobody asked for: where a build would. A note beside it says whose it is, so
/// that a second model with the same file name gets <c>model-2</c>, as in a build.
/// </summary>
internal sealed class DefaultWitness
{
    private readonly string model;

    public DefaultWitness(string model)
    {
        this.model = Paths.Show(Path.GetFullPath(model));
        string stem = "obj/rnnsdp/" + Path.GetFileNameWithoutExtension(model);
        Target = stem + ".witness.json";
        for (int copy = 2; BelongsToAnotherModel(); copy++)
        {
            Target = $"{stem}-{copy}.witness.json";
        }
    }

    public string Target { get; }

    private string Note => Path.ChangeExtension(Target, ".owner");

    /// <summary>Writes the note that says whose the witness is. Call it once the witness is written.</summary>
    public void RecordOwner()
    {
        try
        {
            AtomicFile.Write(Note, Wire.Utf8.GetBytes(Wire.Seal(Wire.Line(model))));
        }
        catch (GateException)
        {
            // Nobody asked for the file, and a full disk must not hide the verdict.
        }
    }

    private bool BelongsToAnotherModel() =>
        File.Exists(Target) && Wire.ReadSealed(Note) is [[var owner]] && owner != model && File.Exists(owner);
}
