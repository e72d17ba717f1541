using System.Text.Json;
using RnnSdp.Core;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>The answer to a question: its two bounds, and how to put them to the user. Each analysis has a subclass.</summary>
internal abstract class AnalysisResult(Evidence evidence)
{
    /// <summary>A bound from here on is of no use, whatever the units of the inputs and outputs.</summary>
    protected const double UselessBound = 1e9;

    /// <summary>A bound is also of no use at more than this many times the witness's gain.</summary>
    private const double UselessRatio = 100;

    /// <summary>
    /// The same factor for a network whose slopes are bounded only over ranges, such as a gated one. It is lower, because traces
    /// would help such a network sooner.
    /// </summary>
    private const double UselessRatioWithRanges = 10;

    public abstract Question Question { get; }

    /// <summary>The upper bound, or why there is none.</summary>
    public abstract Outcome Outcome { get; }

    /// <summary>The lower bound; null if none was sought.</summary>
    public abstract WitnessResult? Search { get; }

    public Witness? Witness => Search?.Best;

    /// <inheritdoc cref="Evidence.CrossCheck"/>
    public RuntimeResult? CrossCheck => evidence.CrossCheck;

    /// <inheritdoc cref="Evidence.Replay"/>
    public RuntimeResult? Replay => evidence.Replay;

    /// <inheritdoc cref="Evidence.RanOutOfTime"/>
    public bool RanOutOfTime => evidence.RanOutOfTime;

    /// <summary>
    /// The next double above the proven bound. Every decimal that reads as this double, be it a threshold or a figure in JSON, is
    /// then above the proven bound too.
    /// </summary>
    public double? Upper => Outcome.Bound is { } bound ? Outward(bound.Upper) : null;

    /// <summary>
    /// The next double below the witness's gain, so that every decimal that reads as it is below that gain too. It is 0 if the
    /// search found no witness, and null if there was no search.
    /// </summary>
    public virtual double? Lower => Search is null ? null : Math.Max(0, Math.BitDecrement(Witness?.Gain ?? 0));

    /// <summary>Whether more time might have given another result.</summary>
    public virtual bool IsLimitedByTime => RanOutOfTime;

    /// <summary>Whether there is a bound that another run would find again, so that it may be kept.</summary>
    public bool IsFinal => Outcome.Bound is not null && !IsLimitedByTime;

    /// <summary>Whether there is no bound, or one that is far above anything that the network is seen to do.</summary>
    public virtual bool IsOfNoUse
    {
        get
        {
            if (Upper is not < UselessBound)
            {
                return true;
            }

            double ratio = Question.Model.Network.NeedsRanges ? UselessRatioWithRanges : UselessRatio;
            return Lower > 0 && Upper > Lower * ratio;
        }
    }

    /// <summary>The proven bound that covers the witness's own step. The witness's gain cannot be above it.</summary>
    public abstract double? BoundAtWitness { get; }

    /// <summary>Where the bound is largest, as in "step 3". Null without a bound, and for a network without steps.</summary>
    public abstract string? WorstPlace { get; }

    /// <summary>A sentence that says what the bound covers, if that is only a part of the question.</summary>
    public virtual string? Coverage => null;

    /// <summary>What each input contributes to the bound at its worst step, if the proof shows that.</summary>
    public Contributions? BoundContributions =>
        Outcome.Bound?.Shares is { } shares ? Contributions.Of(Question.Model, shares.State, shares.Inputs) : null;

    /// <summary>Lists of parts that add up to the bound, or to a part of it, where the proof shows them.</summary>
    public virtual IReadOnlyList<PartList> PartLists => [];

    /// <summary>The horizons whose bounds are known to be about as tight as the method allows, in rising order.</summary>
    public virtual IReadOnlyList<(int Step, double Upper)> TightBounds => [];

    /// <summary>A sentence for the report on what the witness's two runs are, or nothing.</summary>
    public virtual string WitnessRemark => "";

    /// <summary>The report draws no more than this many of the witness's last steps.</summary>
    public virtual int WitnessStepsShown => int.MaxValue;

    /// <summary>
    /// A proven bound as it is reported; see <see cref="Upper"/>. A bound of 0 stays 0, since no threshold or figure is negative,
    /// and so none can lie below it.
    /// </summary>
    public static double Outward(double upper) => upper == 0 ? 0 : Math.BitIncrement(upper);

    /// <summary>Whether a gain that was seen shows that no bound can meet a threshold.</summary>
    public virtual bool RulesOut(double? threshold) => Lower > threshold;

    /// <summary>A sentence on something that was seen to exceed its proven bound; null if nothing was, as it must be.</summary>
    public virtual string? Contradiction()
    {
        if (Witness is { } witness && BoundAtWitness is { } upper && witness.Gain > upper)
        {
            return $"two runs of {Question.Name} attain a gain of {Figures.Exact(witness.Gain)} at step {witness.Step}, "
                + $"above the proven bound {Figures.Exact(upper)}.";
        }

        return null;
    }

    /// <summary>The warnings that apply only to this kind of question. <see cref="Lints"/> has the others.</summary>
    public abstract IEnumerable<Diagnostic> OwnLints(CancellationToken cancellation);

    /// <summary>What may help with a verdict other than Certified: a sentence or two each, the best first.</summary>
    public abstract IReadOnlyList<string> Remedies(Verdict verdict, CancellationToken cancellation);

    /// <summary>The writer of the verdict's own message.</summary>
    public abstract VerdictMessages Messages();

    /// <summary>The gains that the report plots; null if there is too little to plot.</summary>
    public abstract GainCharts? Charts();

    /// <summary>Writes the members of a certificate that hold the proof. There must be a bound.</summary>
    public abstract void WriteProof(Utf8JsonWriter json);

    /// <summary>Writes the members that only this kind of question adds to the tool's JSON.</summary>
    public virtual void WriteOwnMembers(Utf8JsonWriter json)
    {
    }

    /// <summary>Writes a result that <see cref="IsFinal"/>, without its proof.</summary>
    public abstract void WriteToCache(BinaryWriter writer);
}
