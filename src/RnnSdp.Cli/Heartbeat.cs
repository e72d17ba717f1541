using System.Diagnostics;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Diagnostics;

namespace RnnSdp.Cli;

/// <summary>
/// Signs of life while a model is judged. They follow the clock, so they keep coming whatever stage the work is in.
/// </summary>
internal sealed class Heartbeat : IDisposable
{
    private readonly ManualResetEventSlim done = new(initialState: false, spinCount: 0);
    private readonly Thread thread;
    private volatile SolverProgress? latest;

    /// <param name="name">What the model is called.</param>
    /// <param name="interval">The time before the first sign, and between two.</param>
    /// <param name="show">Is given each sign, and null after the last.</param>
    public Heartbeat(string name, TimeSpan interval, Action<string?> show)
    {
        long start = Stopwatch.GetTimestamp();
        thread = new(() =>
        {
            bool hasShown = false;
            for (; !done.Wait(interval); hasShown = true)
            {
                int seconds = (int)Stopwatch.GetElapsedTime(start).TotalSeconds;
                show($"{Figures.Printable(name)}: still working after {seconds} s{Stage()}");
            }

            if (hasShown)
            {
                show(null);
            }
        });
        thread.IsBackground = true;
        thread.Start();
    }

    /// <summary>One line on standard error, which is rewritten in place and wiped at the end.</summary>
    public static Heartbeat OnTerminal(string name)
    {
        int width = 0;
        return new(name.Length > 24 ? name[..21] + "..." : name, TimeSpan.FromSeconds(0.5), text =>
        {
            width = Math.Max(width, text?.Length ?? 0);
            Console.Error.Write($"\r{(text ?? "").PadRight(width)}\r");
        });
    }

    public void Report(SolverProgress progress) => latest = progress;

    public void Dispose()
    {
        done.Set();
        thread.Join();
        done.Dispose();
    }

    private string Stage() => latest is { } progress ? $", {progress.Describe()}" : "";
}
