using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>
/// Compares each network that was read from a question's files (<see cref="Question.Readings"/>) with ONNX Runtime. A
/// disagreement is a <see cref="GateException"/>, since no bound would then be about the file. A network without a file gives
/// null.
/// </summary>
internal sealed class RuntimeChecks : IDisposable
{
    private readonly Question question;
    private readonly Dictionary<OnnxModel, RuntimeCheck> checks = new(ReferenceEqualityComparer.Instance);

    public RuntimeChecks(Question question)
    {
        this.question = question;

        // A model that is its own reference is there twice, with one map.
        var fromFiles = question.Readings.Where(model => model.FileMap is not null);
        IEqualityComparer<FileMap?> byReference = ReferenceEqualityComparer.Instance;
        foreach (var model in fromFiles.DistinctBy(model => model.FileMap, byReference))
        {
            checks.Add(model, new RuntimeCheck(model));
        }
    }

    /// <summary>Runs each reading on seeded inputs, and returns the least favourable result.</summary>
    public RuntimeResult? CrossCheck(CancellationToken cancellation)
    {
        var results = new List<RuntimeResult>();
        foreach (var (model, check) in checks)
        {
            var result = check.CrossCheck(cancellation);
            string name = question.NameOf(model);
            RequireNoMismatch(result, name, "seeded inputs");

            // The warning on a check that could not run names only the judged model.
            if (result.Agreement == Agreement.CouldNotRun && name != question.Name)
            {
                result = result with { Reason = $"{name} is the cause. {result.Reason}" };
            }

            results.Add(result);
        }

        // A mismatch has thrown by now, and CouldNotRun comes after Agrees in the enum.
        return results.MaxBy(result => result.Agreement);
    }

    /// <summary>Replays both runs of a witness.</summary>
    public RuntimeResult? Confirm(Witness witness, CancellationToken cancellation)
    {
        if (!checks.TryGetValue(question.ModelOf(witness), out var check))
        {
            return null;
        }

        var result = check.Replay(witness.First, cancellation);
        if (result.Agreement == Agreement.Agrees)
        {
            result = check.Replay(witness.Second, cancellation);
        }

        RequireNoMismatch(result, question.Name, "the witness");
        return result;
    }

    public void Dispose()
    {
        foreach (var check in checks.Values)
        {
            check.Dispose();
        }
    }

    private static void RequireNoMismatch(RuntimeResult result, string name, string inputs)
    {
        if (result.Agreement == Agreement.Mismatch)
        {
            throw new GateException(
                Ids.Mismatch,
                $"{name} gives other outputs in ONNX Runtime than the network that was read from it, on {inputs}. "
                    + $"{result.Reason} No bound is reported. Export the model in another form, and please report the file.");
        }
    }
}
