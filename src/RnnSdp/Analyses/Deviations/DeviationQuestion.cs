using System.Text.Json;
using RnnSdp.Analyses.Recorded;
using RnnSdp.Certificates;
using RnnSdp.Comparisons;
using RnnSdp.Configuration;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx;
using RnnSdp.Problems;
using RnnSdp.Questions;
using RnnSdp.Recordings;

namespace RnnSdp.Analyses.Deviations;

/// <summary>
/// Asks how far a device's outputs can lie from a reference's exact outputs on a recorded run, if the device rounds as the
/// model's file allows and its inputs are disturbed within a radius.
/// </summary>
internal sealed class DeviationQuestion : RecordedQuestion
{
    /// <summary>The JSON member for the parts of the bound.</summary>
    public const string BudgetField = "budget";

    private DeviationQuestion(ModelNames names, Settings settings, Recording recording, Comparison comparison)
        : base(names.Model, settings, recording)
    {
        ReferenceName = names.Reference;
        Comparison = comparison;
        Reference = comparison.AlignmentOf(0).Reference.Model;
    }

    public Comparison Comparison { get; }

    /// <summary>The reference as it was read for the first run.</summary>
    public OnnxModel Reference { get; }

    public string ReferenceName { get; }

    /// <summary>Whether the reference has the model's own bytes, whatever its file is called.</summary>
    public bool IsOwnReference => ReferenceHash == Model.Identity.Hash;

    /// <summary>Whether the radius and the scales let anything differ from the recorded values.</summary>
    public bool IsDisturbed
    {
        get
        {
            bool disturbsState = HasState && Nominal.InitialState == InitialState.Perturbed;
            return Radius.Value > 0 && (disturbsState || Nominal.InputScale.Any(scale => scale > 0));
        }
    }

    /// <summary>This kind of question has a default for the radius, so there always is one.</summary>
    public Number Radius => Settings.Radius!;

    public override QuestionWords Words => new DeviationWords(this);

    public override string ReferenceHash => Reference.Identity.Hash;

    public override IEnumerable<OnnxModel> Readings => [.. base.Readings, .. Comparison.References];

    public override IEnumerable<string> Files => base.Files.Union(Reference.Identity.Files);

    public override IEnumerable<string> TraceNotes => [.. base.TraceNotes, .. ReferenceNotes()];

    /// <summary>A reader of format 2 would take the two runs for two runs of the model, and work out a gain from them.</summary>
    public override int WitnessFormat => 3;

    /// <summary>Reads the model, its reference and its traces.</summary>
    /// <exception cref="GateException">A file is refused, the settings do not fit it, or the time ran out.</exception>
    public static DeviationQuestion Open(Job job, Settings settings, CancellationToken cancellation)
    {
        settings.RequireCoherent();
        if (job.GivenModel is not null)
        {
            throw new GateException(
                Ids.BadValue,
                "The deviation needs an ONNX file, whose types say how the device rounds. Export the model and judge that file, "
                    + "or leave out MaxDeviation and Reference.");
        }

        return Open(job, settings, ModelArithmetic.Device, reading => Create(job, reading), cancellation);
    }

    public override string Describe(Settings naming) => JoinParts(
    [
        .. RunParts("the device's inputs are near", naming),
        Part(Setting.Reference, naming.GivenReference ?? "the model itself"),
        Part(Setting.ActivationError),
        Model.HasRecurrence ? Part(Setting.Gain) : null,
        .. DisturbanceParts(),
        .. GivenParts(),
    ]);

    public override string NameOf(OnnxModel reading)
    {
        bool isReference = Comparison.References.Contains(reading, ReferenceEqualityComparer.Instance);
        return isReference && !IsOwnReference ? $"The reference {ReferenceName}" : Name;
    }

    /// <summary>Names the row of a run's target for a message.</summary>
    public string DescribeTarget(int run, int target) => Recording.Places[run].DescribeRow(Comparison.TableRowOf(run, target));

    public override void WriteOrigin(Utf8JsonWriter json, Witness witness)
    {
        base.WriteOrigin(json, witness);
        var placed = (RowWitness)witness;
        var compared = Comparison.AlignmentOf(placed.RunNumber).OutputsOf(placed.Target);
        json.WriteRow("comparedOutputs", [.. compared.Select(output => (double)output)]);
    }

    public override void WriteOwnMembers(Utf8JsonWriter json)
    {
        WriteSubject(json);
        json.WriteNull(BudgetField);
        base.WriteOwnMembers(json);
    }

    /// <summary>Writes the JSON members for the threshold and the reference.</summary>
    public void WriteSubject(Utf8JsonWriter json)
    {
        json.WriteFigure("maxDeviation", Settings.MaxDeviation);
        json.WriteString("reference", ReferenceName);
        json.WriteString(CertificateFile.ReferenceHashField, ReferenceHash);
    }

    protected override int RowOf(Witness witness)
    {
        var placed = (RowWitness)witness;
        return Comparison.TableRowOf(placed.RunNumber, placed.Target);
    }

    protected override string? ValueInEffect(Setting setting) => setting switch
    {
        Setting.Reference => ReferenceName,
        Setting.ActivationError => Figures.Exact(Settings.ActivationError.Value),
        _ => base.ValueInEffect(setting),
    };

    private static DeviationQuestion Create(Job job, FirstReading reading)
    {
        var reference = new ReferenceSource(job, reading);
        var traces = reading.ReadTraces();
        var recording = reading.Cut(traces, model => new TraceProblemBuilder(job.Name, model, reading.Settings).ForDeviation());
        return new(reference.Names, reading.Settings, recording, reference.CompareWith(recording));
    }

    private IEnumerable<string> ReferenceNotes()
    {
        foreach (string note in ChannelPairing.Notes(Model, Reference))
        {
            yield return note;
        }

        if (Comparison.CallsReferenceOnWindows)
        {
            yield return "The reference is called on each of the model's windows, and so starts afresh with it.";
        }
    }
}
