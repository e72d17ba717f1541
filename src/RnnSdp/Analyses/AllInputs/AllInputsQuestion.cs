using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>Asks for the largest gain between any two runs whose inputs and initial states lie in the declared ranges.</summary>
internal sealed class AllInputsQuestion : Question
{
    /// <exception cref="GateException">The settings do not fit the model.</exception>
    public AllInputsQuestion(string name, OnnxModel model, Settings settings)
        : base(name, settings)
    {
        settings.RequireCoherent();
        var builder = new AllInputsProblemBuilder(name, model, settings);
        Model = model;
        Nominal = builder.Nearest();
        Problem = builder.Outward();
        UsesStateRange = builder.UsesStateRange;
    }

    public override OnnxModel Model { get; }

    /// <summary>The problem that the checker proves a bound for.</summary>
    public AllInputsProblem Problem { get; }

    public override AllInputsProblem Nominal { get; }

    /// <summary>Whether the bound assumes that the initial state lies in <c>StateRange</c>.</summary>
    public bool UsesStateRange { get; }

    public override int? HorizonInEffect => Model.WindowLength ?? Problem.Horizon;

    public override string StepsCovered => Problem.Horizon is { } steps ? $"of the first {steps}" : "for all time";

    public override string DisturbanceLimits => UsesStateRange ? ", within the ranges below" : "";

    /// <summary>
    /// Format 1 does not say how the disturbance is measured, so its readers would take a peak for an energy. Peak therefore
    /// needs format 2.
    /// </summary>
    public override int WitnessFormat => Problem.Disturbance == Disturbance.Energy ? 1 : 2;

    /// <exception cref="GateException">The file is refused, or the settings do not fit it.</exception>
    public static AllInputsQuestion Open(Job job, Settings settings, CancellationToken cancellation)
    {
        var model = job.GivenModel ?? ModelSource.Read(job.Path, ModelSource.OptionsOf(settings), cancellation);
        try
        {
            return new(job.Name, model, settings);
        }
        catch (GateException)
        {
            if (ModelSource.TryStateAsInput(model, settings, other => Open(job, other, cancellation)) is { } window)
            {
                return window;
            }

            throw;
        }
    }

    public override string Describe(Settings naming) => JoinParts(
    [
        OutputsPart($"{Model.WindowLength} steps"),
        Model.Form == ModelForm.Recurrence ? Part(Setting.Horizon) : null,
        Settings.Disturbance == Disturbance.Energy ? null : Part(Setting.Disturbance),
        HasState ? Part(Setting.InitialState) : null,
        Part(Setting.InputRange),
        HasState ? Part(Setting.StateRange) : null,
        .. GivenParts(),
    ]);

    public override string? PlaceOf(Witness witness) => PlaceOfStep(witness.Step);

    /// <summary>As in "step 3"; null for a network without steps.</summary>
    public string? PlaceOfStep(int step) => Model.Form == ModelForm.Recurrence ? $"step {step}" : null;

    protected override string? ValueInEffect(Setting setting)
    {
        switch (setting)
        {
            case Setting.Horizon:
                return HorizonInEffect is { } steps ? $"{steps}" : Settings.Unbounded;
            case Setting.InputRange:
                return ListText(PerChannel(Model.Inputs, Nominal.InputRange).Select(RangeText));
            case Setting.StateRange:

                // The last states are delay lines that the reader has added, and the user gives no range for them.
                var declaredRanges = Nominal.StateRange.SkipLast(Model.DelayStates);
                return ListText(declaredRanges.Select(RangeText).DefaultIfEmpty(Settings.Unbounded));
            default:
                return base.ValueInEffect(setting);
        }
    }

    private static string RangeText(Interval range) =>
        range == Interval.Everything ? Settings.Unbounded : $"{Figures.Exact(range.Lo)}:{Figures.Exact(range.Hi)}";
}
