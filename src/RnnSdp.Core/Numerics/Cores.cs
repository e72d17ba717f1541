using System.Runtime.ExceptionServices;

namespace RnnSdp.Core.Numerics;

/// <summary>Shares independent jobs among the processor's cores. No result depends on how many cores there are.</summary>
internal static class Cores
{
    /// <summary>The memory that the jobs of one call may hold together. It trades parallelism against a build's memory.</summary>
    private const double MaxTotalBytes = 2e9;

    /// <summary>The number of threads that are running jobs, over all calls.</summary>
    private static int busyWorkers;

    /// <summary>Whether some core has no job, so that a single matrix product gains by being shared.</summary>
    public static bool AreFree => Volatile.Read(ref busyWorkers) < Environment.ProcessorCount;

    /// <summary>
    /// Runs jobs 0, 1, 2, … in parallel until one returns false. Returns the lowest number that does, or null if all pass.
    /// </summary>
    /// <param name="count">The number of jobs.</param>
    /// <param name="bytesPerJob">About the memory that one job holds, which limits how many run at a time.</param>
    /// <param name="passes">Runs one job.</param>
    public static int? FirstFailure(int count, double bytesPerJob, Func<int, bool> passes)
    {
        int workers = (int)Math.Clamp(MaxTotalBytes / bytesPerJob, 1, Environment.ProcessorCount);
        var queue = new OrderedJobQueue(count);
        Parallel.For(0, Math.Min(workers, count), _ => RunWorker(queue, passes));
        queue.Fault?.Throw();
        return queue.FirstFailure < count ? queue.FirstFailure : null;
    }

    /// <summary>Runs all jobs in parallel.</summary>
    public static void ForEach(int count, double bytesPerJob, Action<int> run)
    {
        FirstFailure(count, bytesPerJob, job =>
        {
            run(job);
            return true;
        });
    }

    private static void RunWorker(OrderedJobQueue queue, Func<int, bool> passes)
    {
        Interlocked.Increment(ref busyWorkers);
        try
        {
            while (queue.TryTake(out int job))
            {
                if (!passes(job))
                {
                    queue.NoteFailure(job);
                }
            }
        }
        catch (Exception exception)
        {
            queue.NoteFault(exception);
        }
        finally
        {
            Interlocked.Decrement(ref busyWorkers);
        }
    }

    /// <summary>Hands out job numbers in rising order, so that every job below the first failure runs to its end.</summary>
    private sealed class OrderedJobQueue(int count)
    {
        private readonly Lock guard = new();
        private int next;

        /// <summary>The lowest job that has returned false, or the number of jobs if none has.</summary>
        public int FirstFailure { get; private set; } = count;

        /// <summary>The first exception of a job. It is kept so that the caller gets it without an AggregateException.</summary>
        public ExceptionDispatchInfo? Fault { get; private set; }

        public bool TryTake(out int job)
        {
            lock (guard)
            {
                job = next;
                if (next >= FirstFailure || Fault is not null)
                {
                    return false;
                }

                next++;
                return true;
            }
        }

        public void NoteFailure(int job)
        {
            lock (guard)
            {
                FirstFailure = Math.Min(FirstFailure, job);
            }
        }

        public void NoteFault(Exception exception)
        {
            lock (guard)
            {
                Fault ??= ExceptionDispatchInfo.Capture(exception);
            }
        }
    }
}
