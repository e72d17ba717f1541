using System.Runtime.ExceptionServices;

namespace RnnSdp.Core.Numerics;

/// <summary>Shares independent jobs among the cores. No result depends on how many there are.</summary>
internal static class Cores
{
    /// <summary>The memory that the jobs of one call may hold together.</summary>
    private const double MostBytes = 2e9;

    private static int busy;

    /// <summary>Whether some core has no job, so that a single matrix product gains by being shared.</summary>
    public static bool AreFree => Volatile.Read(ref busy) < Environment.ProcessorCount;

    /// <summary>Runs jobs 0, 1, 2, … side by side until one returns false, and returns the lowest number that does.</summary>
    /// <param name="count">The number of jobs.</param>
    /// <param name="bytesPerJob">About the memory that one job holds, which limits how many run at a time.</param>
    /// <param name="passes">Runs one job.</param>
    public static int? FirstFailure(int count, double bytesPerJob, Func<int, bool> passes)
    {
        int workers = (int)Math.Clamp(MostBytes / bytesPerJob, 1, Environment.ProcessorCount);
        var guard = new Lock();
        int next = 0;
        int firstFailure = count;
        ExceptionDispatchInfo? fault = null;
        Parallel.For(0, Math.Min(workers, count), _ => Work());
        fault?.Throw();
        return firstFailure < count ? firstFailure : null;

        // Jobs start in order, so every job below the first failure runs to its end.
        int? Take()
        {
            lock (guard)
            {
                return next < firstFailure && fault is null ? next++ : null;
            }
        }

        void Work()
        {
            Interlocked.Increment(ref busy);
            try
            {
                while (Take() is { } job)
                {
                    if (!passes(job))
                    {
                        lock (guard)
                        {
                            firstFailure = Math.Min(firstFailure, job);
                        }
                    }
                }
            }
            catch (Exception exception)
            {
                lock (guard)
                {
                    fault ??= ExceptionDispatchInfo.Capture(exception);
                }
            }
            finally
            {
                Interlocked.Decrement(ref busy);
            }
        }
    }

    /// <summary>Runs all jobs side by side.</summary>
    public static void ForEach(int count, double bytesPerJob, Action<int> run) => FirstFailure(count, bytesPerJob, job =>
    {
        run(job);
        return true;
    });
}
