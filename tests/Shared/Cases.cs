using System.Globalization;

namespace RnnSdp.Testing;

/// <summary>The seeds of a property test.</summary>
internal static class Cases
{
    /// <summary>Set <c>RNNSDP_TEST_SCALE=100</c> to run a hundred times as many.</summary>
    public static IEnumerable<int> Seeds(int count) =>
        Enumerable.Range(
            0, count * int.Parse(Environment.GetEnvironmentVariable("RNNSDP_TEST_SCALE") ?? "1", CultureInfo.InvariantCulture));
}
