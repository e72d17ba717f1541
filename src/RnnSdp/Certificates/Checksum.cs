using System.Security.Cryptography;
using System.Text.Json;

namespace RnnSdp.Certificates;

/// <summary>Shows accidents to a certificate. It is no part of the proof.</summary>
internal static class Checksum
{
    public const string Field = "checksum";

    /// <summary>A hash of the values, so that it outlasts changes of encoding, layout and the order of members.</summary>
    public static string Of(JsonElement root)
    {
        using var content = new MemoryStream();
        using var writer = new BinaryWriter(content);
        Add(root);
        return Convert.ToHexStringLower(SHA256.HashData(content.GetBuffer().AsSpan(0, (int)content.Length)));

        void Add(JsonElement element)
        {
            // Each value is hashed as its kind and then its content. The checksum's own member is left out.
            writer.Write((byte)element.ValueKind);
            switch (element.ValueKind)
            {
                case JsonValueKind.Object:
                    foreach (string name in element.EnumerateObject().Select(member => member.Name).Order(StringComparer.Ordinal))
                    {
                        if (name != Field)
                        {
                            writer.Write(name);
                            Add(element.GetProperty(name));
                        }
                    }

                    break;
                case JsonValueKind.Array:
                    writer.Write(element.GetArrayLength());
                    foreach (var item in element.EnumerateArray())
                    {
                        Add(item);
                    }

                    break;
                case JsonValueKind.Number:
                    writer.Write(element.GetDouble() + 0.0); // Some tools write −0 as 0.
                    break;
                default:
                    writer.Write(element.ToString());
                    break;
            }
        }
    }
}
