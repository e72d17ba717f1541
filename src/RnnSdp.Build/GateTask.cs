using Microsoft.Build.Framework;
using RnnSdp.Build.Projects;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build;

/// <summary>What the gate's tasks share: they can be cancelled, and a file that fails them is an error with an ID.</summary>
/// <remarks>
/// The gate is the check that a build runs on its models. To judge a model is to have the rnnsdp tool bound its gain or its
/// deviation, and compare the bound with the threshold, <c>MaxLipschitz</c> or <c>MaxDeviation</c>. <see cref="PlanRnnGate"/> and
/// <see cref="RunRnnGate"/> do that before the compiler runs, and <see cref="CheckRnnShipment"/> checks the outputs afterwards.
/// The targets in <c>build/</c> call the tasks.
/// </remarks>
public abstract class GateTask : Microsoft.Build.Utilities.Task, ICancelableTask, IDisposable
{
    private readonly CancellationTokenSource cancellation = new();

    private protected CancellationToken Cancellation => cancellation.Token;

    public void Cancel() => cancellation.Cancel();

    public void Dispose()
    {
        cancellation.Dispose();
        GC.SuppressFinalize(this);
    }

    public sealed override bool Execute()
    {
        try
        {
            Run();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or InvalidDataException)
        {
            new Location("RnnSdp").Error(
                Log,
                Ids.CannotWrite,
                $"The gate could not read or replace a file of this build: {e.Message.TrimEnd('.')}. "
                    + "Close what holds the file, or delete it, and build again.");
        }

        return !Log.HasLoggedErrors && !cancellation.IsCancellationRequested;
    }

    private protected abstract void Run();
}
