using RnnSdp.Diagnostics;

namespace RnnSdp.Logs;

/// <summary>The most that one trace file may hold. Each limit is checked before memory is taken for the values.</summary>
internal static class TraceLimits
{
    /// <summary>The rows of all runs together. At 1 kHz, this is nearly three hours.</summary>
    public const int Rows = 10_000_000;

    /// <summary>
    /// Rows times channels, which makes 1 GiB of doubles. Columns that are not read do not count. The limit also holds for all
    /// files of a <see cref="TraceSet"/> together.
    /// </summary>
    public const int Values = 1 << 27;

    /// <summary>The runs in an array or an archive. Each is a table with a name, which takes memory of its own.</summary>
    public const int Runs = 1_000_000;

    /// <summary>The size of a file, and of all that an archive unpacks to.</summary>
    public const long Bytes = 4L << 30;

    /// <summary>The characters in one row of text.</summary>
    public const int RowLength = 1 << 20;

    /// <summary>The lines of a text from which its layout is found. The numbers must start within them.</summary>
    public const int HeadLines = 500;

    /// <exception cref="GateException">The count is past the limit.</exception>
    public static void Require(string name, double count, long limit, string what)
    {
        if (count > limit)
        {
            throw TraceRefusal.Of(name, FormattableString.Invariant(
                $"holds more than {limit:N0} {what}, the limit for one trace file. Keep the runs that matter, or shorten them."));
        }
    }
}
