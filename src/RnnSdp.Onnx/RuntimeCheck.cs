using RnnSdp.Core.Witnesses;

namespace RnnSdp.Onnx;

internal enum Agreement
{
    Agrees,
    Mismatch,

    /// <summary>ONNX Runtime cannot load here, cannot run the file, or cannot make this run of it.</summary>
    CouldNotRun,
}

/// <param name="Agreement">Whether ONNX Runtime and the network gave the same outputs.</param>
/// <param name="Reason">A sentence on where they differ or what stopped the run; empty if they agree.</param>
internal sealed record RuntimeResult(Agreement Agreement, string Reason);

/// <summary>
/// Holds a model that was read against ONNX Runtime, which loads on first use. Any thread may call it; calls take turns.
/// </summary>
internal sealed class RuntimeCheck(OnnxModel model) : IDisposable
{
    /// <summary>Compares the file with the network on seeded inputs.</summary>
    public RuntimeResult CrossCheck(CancellationToken cancellation) => Pending(cancellation);

    /// <summary>Compares the file with the outputs that a run of the network claims.</summary>
    public RuntimeResult Replay(Run run, CancellationToken cancellation) => Pending(cancellation);

    public void Dispose()
    {
    }

    private RuntimeResult Pending(CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return new(Agreement.CouldNotRun, $"This build cannot run a {model.Form} yet.");
    }
}
