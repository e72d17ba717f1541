using System.Text.Json;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;

namespace RnnSdp.Questions;

/// <summary>
/// A model under settings: what the gate is asked. It holds the problem for the checker, and says in words what that problem
/// assumes. Each <see cref="QuestionKind"/> has a subclass.
/// </summary>
/// <param name="name">What messages call the model.</param>
/// <param name="settings">The user's settings.</param>
internal abstract class Question(string name, Settings settings)
{
    public string Name => name;

    public Settings Settings => settings;

    public abstract OnnxModel Model { get; }

    /// <summary>How messages and reports speak of what is bounded.</summary>
    public virtual QuestionWords Words => new GainWords(this);

    /// <summary>The problem with the nearest doubles to the user's numbers, which is how results describe it.</summary>
    public abstract Problem Nominal { get; }

    /// <summary>
    /// Each reading of a model's file that the question uses. A window of free length has one for each length.
    /// </summary>
    public virtual IEnumerable<OnnxModel> Readings => [Model];

    /// <summary>All files that the question rests on.</summary>
    public virtual IEnumerable<string> Files => Model.Identity.Files;

    /// <summary>The hash of the recorded values that the question rests on, if there are any.</summary>
    public virtual string? TraceHash => null;

    /// <summary>The hash of the model that the judged one is compared with, if there is one.</summary>
    public virtual string? ReferenceHash => null;

    /// <summary>Sentences on what was assumed or left out when those values were read.</summary>
    public virtual IEnumerable<string> TraceNotes => [];

    public IEnumerable<string> Notes => [.. Model.Notes, .. TraceNotes];

    /// <summary>
    /// The count of steps that a certificate states as its horizon. It is null for all time and around recorded runs; the
    /// certificate then repeats the Horizon setting.
    /// </summary>
    public virtual int? HorizonInEffect => null;

    /// <summary>The steps that the bound covers, to follow "at each step", as in "of the first 100".</summary>
    public abstract string StepsCovered { get; }

    /// <summary>
    /// The limits on the disturbance, to follow "If the inputs are disturbed". It starts with a comma, or is empty.
    /// </summary>
    public abstract string DisturbanceLimits { get; }

    protected bool HasState => Model.Network.StateSize > 0;

    /// <summary>
    /// The value that an assumption has in effect; null if it does not apply. Settings that mean the same give the same text,
    /// however they were spelled, so that a certificate's can be compared with the user's.
    /// </summary>
    public string? Assumed(Setting setting) => Settings.Kind.UnusedSettings.Contains(setting) ? null : ValueInEffect(setting);

    /// <summary>
    /// The assumptions in one line. A certificate stores this text, and is rejected if it differs, so any change to it needs a
    /// new format of certificates.
    /// </summary>
    /// <param name="naming">
    /// The settings that give the names of the traces, of their run column and of the reference. A check passes the
    /// certificate's, since the same values may have had other names when it was made.
    /// </param>
    public abstract string Describe(Settings naming);

    public string Describe() => Describe(Settings);

    /// <summary>What messages call the file of one of the <see cref="Readings"/>, at the start of a sentence.</summary>
    public virtual string NameOf(OnnxModel reading) => Name;

    /// <summary>What messages call an input channel.</summary>
    public virtual string ChannelName(int channel) => Model.Inputs.Names[channel];

    /// <summary>The model as it was read for a witness's runs.</summary>
    public virtual OnnxModel ModelOf(Witness witness) => Model;

    /// <summary>The nominal problem for that reading of the model.</summary>
    public virtual Problem ProblemOf(Witness witness) => Nominal;

    /// <summary>Where a witness attains its gain, as in "step 3"; null for a network without steps.</summary>
    public abstract string? PlaceOf(Witness witness);

    /// <summary>The oldest format of witness files whose readers would understand this question's witnesses.</summary>
    public abstract int WitnessFormat { get; }

    /// <summary>Writes the JSON members that say where a witness comes from.</summary>
    public virtual void WriteOrigin(Utf8JsonWriter json, Witness witness)
    {
    }

    /// <summary>
    /// Writes the members that only this kind of question adds to the tool's JSON, after an error that left no result, such as a
    /// missing radius. Otherwise the result writes them.
    /// </summary>
    public virtual void WriteOwnMembers(Utf8JsonWriter json)
    {
    }

    /// <summary>The values of a list setting: a single one if all channels have the same.</summary>
    protected static string ListText(IEnumerable<string> values)
    {
        string[] all = [.. values];
        return all.Distinct().Count() == 1 ? all[0] : string.Join(';', all);
    }

    /// <summary>
    /// One value for each channel, from one for each of the network's inputs or outputs. Scales and ranges are given by channel,
    /// so all signals of a channel have the same value, and any of them may stand for it.
    /// </summary>
    protected static T[] PerChannel<T>(Channels channels, IReadOnlyList<T> perSignal)
    {
        var values = new T[channels.Count];
        for (int signal = 0; signal < perSignal.Count; signal++)
        {
            values[channels.ChannelOf[signal]] = perSignal[signal];
        }

        return values;
    }

    /// <summary>Joins the parts of a description, and leaves out those that are null.</summary>
    protected static string JoinParts(IEnumerable<string?> parts) => string.Join(", ", parts.OfType<string>());

    /// <summary>A setting with a value, as in "Radius 0.01"; null without a value.</summary>
    protected static string? Part(Setting setting, string? value) => value is null ? null : $"{setting} {Figures.Shorten(value)}";

    /// <summary>A setting with the value in effect; null if it does not apply.</summary>
    protected string? Part(Setting setting) => Part(setting, Assumed(setting));

    /// <summary>The part of a description that says which outputs count.</summary>
    /// <param name="windowLength">The length of a window, in words.</param>
    protected string? OutputsPart(string windowLength) => Model.Form switch
    {
        ModelForm.Dense => "one call of a network without state",
        ModelForm.Window => $"all outputs of a window of {windowLength}",
        _ => Part(Setting.Gain),
    };

    /// <summary>
    /// The last parts of every description: the scales and the settings for the reader, as far as they were given.
    /// </summary>
    protected string?[] GivenParts() =>
    [
        Settings.InputScale is null ? null : Part(Setting.InputScale),
        Settings.OutputScale is null ? null : Part(Setting.OutputScale),
        Settings.Output is null ? null : Part(Setting.Output),
        Part(Setting.InputShape),
        Part(Setting.InputValue),
    ];

    /// <summary>The value of a setting that applies to this kind of question, after defaults and guesses.</summary>
    protected virtual string? ValueInEffect(Setting setting) => setting switch
    {
        Setting.InputScale => ListText(PerChannel(Model.Inputs, Nominal.InputScale).Select(Figures.Exact)),
        Setting.OutputScale => ListText(PerChannel(Model.Outputs, Nominal.OutputScale).Select(Figures.Exact)),
        Setting.Output => string.Join(';', Model.OutputTensors),
        Setting.State => Settings.Text([.. Model.StatePairs.OrderBy(pair => pair.Input, StringComparer.Ordinal)]),
        Setting.Gain => Nominal.Gain.ToString(),
        Setting.TimeAxis => Model.Interface.TimeAxes(),
        _ => Settings.Text(setting),
    };
}
