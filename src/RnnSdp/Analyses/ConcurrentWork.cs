using System.Runtime.ExceptionServices;

namespace RnnSdp.Analyses;

/// <summary>
/// Runs a few long pieces of work side by side. The first that fails stops the others, and is the one reported.
/// </summary>
internal sealed class ConcurrentWork(CancellationToken cancellation) : IDisposable
{
    private readonly CancellationTokenSource stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
    private readonly List<Thread> threads = [];
    private Exception? firstFailure;

    /// <summary>Starts work on a thread of its own. The thread pool is left to the work's own parallel loops.</summary>
    public void Start(Action<CancellationToken> work)
    {
        var thread = new Thread(() => Run(work)) { IsBackground = true };
        threads.Add(thread);
        thread.Start();
    }

    /// <summary>Does work on the calling thread. A failure is kept for <see cref="Finish"/>.</summary>
    public void Run(Action<CancellationToken> work)
    {
        try
        {
            work(stop.Token);
        }
        catch (Exception failure)
        {
            Interlocked.CompareExchange(ref firstFailure, failure, comparand: null);
            stop.Cancel();
        }
    }

    /// <summary>Waits for all work, and throws the first failure if there was one.</summary>
    public void Finish()
    {
        foreach (var thread in threads)
        {
            thread.Join();
        }

        if (firstFailure is not null)
        {
            ExceptionDispatchInfo.Throw(firstFailure);
        }
    }

    public void Dispose() => stop.Dispose();
}
