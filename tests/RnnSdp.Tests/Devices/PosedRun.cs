using Google.Protobuf;
using Onnx;
using RnnSdp.Analyses.Deviations;
using RnnSdp.Core;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Deviations.Checker;
using RnnSdp.Core.Traces;
using RnnSdp.Onnx;

namespace RnnSdp.Tests.Devices;

/// <summary>A question about the deviation along one run, as the checker and the search for a witness get it.</summary>
/// <param name="Model">The file that ships.</param>
/// <param name="Reference">The file that it is compared with.</param>
/// <param name="Inputs">The recorded inputs of each step. For a window, a step has all of its rows.</param>
internal sealed record PosedRun(ModelProto Model, ModelProto Reference, double[][] Inputs)
{
    public double Radius { get; init; }

    public double ActivationError { get; init; } = 1e-6;

    public Disturbance Disturbance { get; init; } = Disturbance.Peak;

    public InitialState InitialState { get; init; } = InitialState.Exact;

    public Gain Gain { get; init; }

    /// <summary>The scale of each input of a step.</summary>
    public double[] InputScale { get; init; } = [.. Inputs[0].Select(_ => 1.0)];

    /// <summary>The scale of all outputs.</summary>
    public double OutputScale { get; init; } = 1;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    /// <summary>Reads both files, and bounds the deviation at every step that counts.</summary>
    public ProvenRun Prove()
    {
        var model = Read(Model, ModelArithmetic.Device);
        var run = RunOf(model);
        var referenceRun = RunOf(Read(Reference, ModelArithmetic.Reference));
        var reference = new ReferenceChecker(referenceRun.Problem, Token).Enclose(referenceRun, onStep: null, Token);
        Assert.Null(reference.Breakdown);

        DeviationTarget[] targets =
        [
            .. Enumerable.Range(0, run.Steps).Where(run.Emits).Select(step =>
                new DeviationTarget(step, [.. Enumerable.Range(0, model.Network.OutputSize)], reference.Steps[step])),
        ];
        var checker = new DeviationChecker(run.Problem, model.Device, Radius, Token);
        var proof = checker.Check(run, targets, onStep: null, Token);
        return new(model, new(RunNumber: 0, run, targets, proof.Hints, proof.Upper), proof, Radius);
    }

    private OnnxModel Read(ModelProto proto, ModelArithmetic arithmetic)
    {
        using var folder = new Scratch();
        var options = new ReadOptions
        {
            Arithmetic = arithmetic,
            ActivationError = ActivationError,
            SpellsOutSoftmax = true,
            PrefersWindow = true,
        };
        return OnnxReader.Read(folder.Write("model.onnx", proto.ToByteArray()), options, Token);
    }

    private RecordedRun RunOf(OnnxModel model)
    {
        Assert.Equal(Inputs[0].Length, model.Network.InputSize);
        var problem = new TraceProblem(model.Network)
        {
            Gain = Gain,
            Disturbance = Disturbance,
            InitialState = InitialState,
            InputScale = InputScale,
            OutputScale = [.. Enumerable.Repeat(OutputScale, model.Network.OutputSize)],
        };
        return new(problem, [.. model.FileState.Select(given => given ?? 0)], Inputs.SelectMany(step => step).ToArray());
    }
}

/// <summary>What the checker has made of a <see cref="PosedRun"/>.</summary>
internal sealed record ProvenRun(OnnxModel Model, WitnessRun Run, RunDeviation Proof, double Radius)
{
    public DeviationWitnesses FindWitness() =>
        new DeviationWitnessSearch(Model, [Run]).Find(Radius, Timeout.InfiniteTimeSpan, TestContext.Current.CancellationToken);
}
