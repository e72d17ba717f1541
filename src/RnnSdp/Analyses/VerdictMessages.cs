using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>
/// Puts a verdict into a few sentences: the numbers, one remedy, and where to read on. Each analysis has a subclass for the
/// sentences that differ.
/// </summary>
internal abstract class VerdictMessages(AnalysisResult result, Job job)
{
    /// <summary>A failure's message takes optional sentences only up to this length, so that the remedy stands out.</summary>
    private const int MostWordsOfFailure = 60;

    /// <summary>A pass has more room, to say in full what it is about.</summary>
    private const int MostWordsOfPass = 80;

    protected string Name => result.Question.Name;

    /// <summary>The upper bound, with enough digits to tell it from the threshold.</summary>
    protected string Upper => Figures.RoundedUp(result.Upper!.Value, Threshold);

    /// <summary>A sentence on the witness, or nothing if there is none.</summary>
    protected string WitnessSentence => result.Witness is null ? "" : $"A witness attains {Lower}{AtWitness}.";

    /// <summary>What the bound covers, to follow "its bound", as in "over all inputs".</summary>
    protected abstract string Scope { get; }

    /// <summary>The same with a space before it, or nothing if the scope goes without saying.</summary>
    protected abstract string ScopeIfLimited { get; }

    protected Setting ThresholdName => result.Question.Settings.Kind.Threshold;

    /// <summary>The threshold, for the verdicts that exist only with one: Certified, Refuted and Undecided.</summary>
    protected string ThresholdText => Figures.Exact(Threshold!.Value);

    protected string Lower => Figures.RoundedDown(result.Lower ?? 0, Threshold);

    protected string AtWitness =>
        result.Witness is { } witness && result.Question.PlaceOf(witness) is { } place ? $" at {place}" : "";

    /// <summary>The threshold and how far the bound stays below it, for a certified model.</summary>
    protected string ThresholdWithMargin =>
        $"{ThresholdName} is {ThresholdText}, a margin of {Figures.Margin(result.Upper!.Value, Threshold!.Value)}";

    /// <summary>Sentences that explain the bound. They are the first of those that a message has only if they fit.</summary>
    protected virtual IEnumerable<string> Details => [];

    private double? Threshold => result.Question.Settings.Threshold;

    private string Measure => result.Question.Words.Measure;

    /// <summary>
    /// The diagnostics for a verdict, with its own one last. Optional sentences that do not fit into that one come before it as
    /// notes if the model passes, and are dropped if it fails.
    /// </summary>
    /// <param name="verdict">The verdict.</param>
    /// <param name="remedy">The best remedy, if there is one.</param>
    /// <param name="witnessPath">Where the witness was saved, if it was.</param>
    public Diagnostic[] Explain(Verdict verdict, string? remedy, string? witnessPath)
    {
        var headline = Headline(verdict);
        bool passes = verdict is Verdict.Certified or Verdict.Measured;
        int mostWords = passes ? MostWordsOfPass : MostWordsOfFailure;
        string? report = job.ReportPath is { } page ? $"Report: {Paths.Show(page)}" : null;

        List<string?> sentences = [headline.Message.TrimEnd(), result.Coverage, remedy];
        var notes = new List<Diagnostic>();
        foreach (string sentence in Details.Concat(OptionalSentences(verdict, witnessPath)))
        {
            if (Figures.WordCount(Join([.. sentences, sentence, report])) <= mostWords)
            {
                sentences.Add(sentence);
            }
            else if (passes)
            {
                notes.Add(new(Ids.Note, $"{Name}: {sentence}"));
            }
        }

        return [.. notes, new(headline.Id, Join([.. sentences, report]), headline.Severity)];
    }

    /// <summary>The first sentences for a bound that meets the threshold.</summary>
    protected abstract string Certified();

    /// <summary>The first sentences for a bound that is of use, and has no threshold.</summary>
    protected abstract string MeasuredWithUse();

    /// <summary>The first sentences for a witness above the threshold.</summary>
    protected abstract string Refuted();

    /// <summary>How large a bound is that is of no use, as in "it is 1e12".</summary>
    protected virtual string UselessSize() => $"it is {Upper}";

    /// <summary>The ID and the first sentences for the verdict Error.</summary>
    protected virtual (string Id, string Message) WithoutBound() => NoBound();

    /// <summary>The ID and the first sentences for a result without a bound.</summary>
    protected virtual (string Id, string Message) NoBound()
    {
        if (result.Outcome.Stop == StopReason.TimeLimit)
        {
            const string Cause = "TimeLimit ran out before one was proven.";
            return (Ids.NoFiniteBound, $"{Name} has no finite bound yet: {Cause} {WitnessSentence}");
        }

        return (Ids.NoFiniteBound, $"{Name} has no finite bound that can be proven. {WitnessSentence}");
    }

    private static string Join(string?[] sentences) => string.Join(' ', sentences.Where(text => !string.IsNullOrEmpty(text)));

    private (string Id, string Message, Severity Severity) Headline(Verdict verdict)
    {
        var severity = result.Question.Settings.Severity;
        switch (verdict)
        {
            case Verdict.Certified:
                return (Ids.Certified, Certified(), Severity.Info);
            case Verdict.Measured:
                return (Ids.Measured, Measured(), job.IsBuild ? Severity.Warning : Severity.Info);
            case Verdict.Refuted:
                return (Ids.Refuted, Refuted(), severity);
            case Verdict.Undecided:
                return (Ids.Undecided, Undecided(), severity);
            default:
                var (id, message) = WithoutBound();
                return (id, message, Severity.Error);
        }
    }

    /// <summary>The sentences that the message has only as far as they fit, the most important first.</summary>
    private List<string> OptionalSentences(Verdict verdict, string? witnessPath)
    {
        var question = result.Question;
        string interfaceSentence = $"Interface: {question.Model.Interface.Summary()}.";
        if (verdict is Verdict.Certified or Verdict.Measured)
        {
            return [interfaceSentence, $"Assumed: {question.Describe()}.", .. question.Notes];
        }

        if (verdict is Verdict.Refuted or Verdict.Undecided && witnessPath is not null)
        {
            return [$"The two runs are in {Paths.Show(witnessPath)}.", interfaceSentence];
        }

        return [interfaceSentence];
    }

    private string Measured()
    {
        if (result.IsOfNoUse)
        {
            return $"{Name} has no {ThresholdName}, and {Useless()}";
        }

        return MeasuredWithUse();
    }

    private string Undecided()
    {
        if (result.IsOfNoUse)
        {
            return $"{Name} is undecided: {ThresholdName} is {ThresholdText}, and {Useless()}";
        }

        return $"{Name} is undecided{ScopeIfLimited}: the proven bound is {Upper}, "
            + $"the largest {Measure} witnessed is {Lower}{AtWitness}, and {ThresholdName} is {ThresholdText}.";
    }

    private string Useless()
    {
        string witnessed = result.Witness is null
            ? "The model may well be fine."
            : $"The largest {Measure} witnessed is {Lower}. If you can accept that, the model may well be fine.";
        return $"its bound {Scope} is of no use: {UselessSize()}. {witnessed}";
    }
}
