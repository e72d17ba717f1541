using RnnSdp.Core;
using RnnSdp.Diagnostics;

namespace RnnSdp.Cli;

/// <summary>
/// Signs of life while a model is judged. They follow the clock, so they keep coming whatever stage the work is in.
/// </summary>
internal sealed class Heartbeat : IDisposable
{
    /// <summary>With a name of this length the line fits 80 columns. A line that wraps could not be rewritten in place.</summary>
    private const int LongestName = 24;

    /// <summary>A run that ends sooner shows nothing.</summary>
    private static readonly TimeSpan TerminalInterval = TimeSpan.FromSeconds(0.5);

    private readonly Deadline clock = new(Timeout.InfiniteTimeSpan);
    private readonly ManualResetEventSlim done = new(initialState: false, spinCount: 0);
    private readonly Thread thread;
    private volatile SolverProgress? latest;

    /// <param name="name">What the model is called.</param>
    /// <param name="interval">The time before the first sign, and between two.</param>
    /// <param name="show">Is given each sign, and null after the last.</param>
    public Heartbeat(string name, TimeSpan interval, Action<string?> show)
    {
        thread = new(() => ShowUntilDone(name, interval, show)) { IsBackground = true };
        thread.Start();
    }

    /// <summary>One line on standard error, which is rewritten in place and wiped at the end.</summary>
    public static Heartbeat OnTerminal(string name)
    {
        string shortName = name.Length > LongestName ? name[..(LongestName - 3)] + "..." : name;
        int widestLine = 0;
        return new(shortName, TerminalInterval, text =>
        {
            string line = text ?? "";
            widestLine = Math.Max(widestLine, line.Length);
            Console.Error.Write($"\r{line.PadRight(widestLine)}\r");
        });
    }

    public void Report(SolverProgress progress) => latest = progress;

    public void Dispose()
    {
        done.Set();
        thread.Join();
        done.Dispose();
    }

    private void ShowUntilDone(string name, TimeSpan interval, Action<string?> show)
    {
        bool hasShown = false;
        while (!done.Wait(interval))
        {
            string stage = latest is { } progress ? $", {progress.Describe()}" : "";
            show($"{Figures.Printable(name)}: still working after {(int)clock.Elapsed.TotalSeconds} s{stage}");
            hasShown = true;
        }

        if (hasShown)
        {
            show(null);
        }
    }
}
