using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Verdicts;

/// <summary>
/// Holds each reading of a subject against ONNX Runtime. A disagreement is a <see cref="GateException"/>, and a network without a
/// file gives null.
/// </summary>
internal sealed class RuntimeChecks(Subject subject) : IDisposable
{
    private readonly (OnnxModel Model, RuntimeCheck Check)[] checks =
    [
        .. (subject.Recording?.Models ?? [subject.Model])
            .Where(model => model.FileMap is not null)
            .Select(model => (model, new RuntimeCheck(model))),
    ];

    public RuntimeResult? CrossCheck(CancellationToken cancellation) =>
        checks.Select(entry => Agreed(entry.Check.CrossCheck(cancellation), "seeded inputs")).MaxBy(result => result.Agreement);

    public RuntimeResult? Confirm(Witness witness, CancellationToken cancellation)
    {
        if (Array.Find(checks, entry => ReferenceEquals(entry.Model, subject.ModelOf(witness))).Check is not { } check)
        {
            return null;
        }

        var first = check.Replay(witness.First, cancellation);
        return Agreed(first.Agreement == Agreement.Agrees ? check.Replay(witness.Second, cancellation) : first, "the witness");
    }

    public void Dispose() => Array.ForEach(checks, entry => entry.Check.Dispose());

    private RuntimeResult Agreed(RuntimeResult result, string inputs) =>
        result.Agreement != Agreement.Mismatch ? result : throw new GateException(
            Ids.Mismatch,
            $"{subject.Name} gives other outputs in ONNX Runtime than the network that was read from it, on {inputs}. "
                + $"{result.Reason} No bound is reported. Export the model in another form, and please report the file.");
}
