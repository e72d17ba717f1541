namespace RnnSdp.Core.TubeSolving;
internal static class Tuning
{
    private static readonly System.Collections.Concurrent.ConcurrentDictionary<string, double> Known = new();
    public static double Get(string name, double value) => Known.GetOrAdd(name, n => Environment.GetEnvironmentVariable(n) is { } t ? double.Parse(t, System.Globalization.CultureInfo.InvariantCulture) : value);
}
