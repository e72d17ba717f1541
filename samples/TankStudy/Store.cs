using System.Text;
using System.Text.Json;

namespace TankStudy;

/// <summary>Keeps each finished piece of work in a file of its own, so that a study that was stopped can resume.</summary>
internal sealed class Store(string folder)
{
    private const int Format = 1;

    private static readonly JsonSerializerOptions Strict = new()
    {
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    /// <summary>The processor time that everything asked for took, in this run or an earlier one.</summary>
    public double Seconds { get; private set; }

    /// <summary>The pieces that this run had to compute.</summary>
    public int Computed { get; private set; }

    public string PathOf(string name) => Path.Combine(folder, name);

    /// <summary>Writes a file whole or not at all.</summary>
    public void Write(string name, byte[] content)
    {
        string path = PathOf(name), draft = $"{path}.{Environment.ProcessId}.tmp";
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        File.WriteAllBytes(draft, content);
        File.Move(draft, path, overwrite: true);
    }

    public void Write(string name, string text) => Write(name, Encoding.UTF8.GetBytes(text));

    /// <summary>The stored value, unless it is missing, damaged, or came from other <paramref name="inputs"/>.</summary>
    public T Get<T>(string name, string inputs, Func<T> compute)
        where T : notnull
    {
        string file = Path.Combine("pieces", name + ".json");
        if (Read<T>(PathOf(file)) is not { Format: Format } piece || piece.Inputs != inputs)
        {
            var start = Environment.CpuUsage.TotalTime;
            piece = new(Format, inputs, compute(), (Environment.CpuUsage.TotalTime - start).TotalSeconds);
            Write(file, JsonSerializer.SerializeToUtf8Bytes(piece, Strict));
            Computed++;
        }

        Seconds += piece.Seconds;
        return piece.Value;
    }

    private static Piece<T>? Read<T>(string path)
        where T : notnull
    {
        try
        {
            return File.Exists(path) ? JsonSerializer.Deserialize<Piece<T>>(File.ReadAllBytes(path), Strict) : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private sealed record Piece<T>(int Format, string Inputs, T Value, double Seconds)
        where T : notnull;
}
