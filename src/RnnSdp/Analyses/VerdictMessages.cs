using RnnSdp.Core;
using RnnSdp.Core.Networks;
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

    private double? Threshold => result.Question.Settings.MaxLipschitz;

    /// <summary>The threshold, for the verdicts that exist only with one: Certified, Refuted and Undecided.</summary>
    private string ThresholdText => Figures.Exact(Threshold!.Value);

    private string Lower => Figures.RoundedDown(result.Lower ?? 0, Threshold);

    private string AtWitness =>
        result.Witness is { } witness && result.Question.PlaceOf(witness) is { } place ? $" at {place}" : "";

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
        foreach (string sentence in OptionalSentences(verdict, witnessPath))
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

    /// <summary>The sentence that follows the witness's gain when that is above the threshold.</summary>
    protected abstract string RefutationDetail();

    /// <summary>Where the function without a bounded slope was met, as in "over the ranges in force".</summary>
    protected abstract string ObstaclePlace();

    /// <summary>How large a bound is that is of no use, as in "it is 1e12".</summary>
    protected virtual string UselessSize() => $"it is {Upper}";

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
                var (id, message) = result.Outcome.IsNotLipschitz ? (Ids.NotLipschitz, NotLipschitz()) : NoBound();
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

    private string Certified() =>
        $"{Name} is certified: its gain is at most {Upper}, and MaxLipschitz is {ThresholdText}, "
        + $"a margin of {Figures.Margin(result.Upper!.Value, Threshold!.Value)}. {WitnessSentence}";

    private string Measured()
    {
        if (result.IsOfNoUse)
        {
            return $"{Name} has no MaxLipschitz, and {Useless()}";
        }

        return $"{Name} has a gain of at most {Upper}{ScopeIfLimited}, but no MaxLipschitz to hold it against. {WitnessSentence}";
    }

    private string Refuted() =>
        $"{Name} amplifies a disturbance {Lower} times{AtWitness}; MaxLipschitz is {ThresholdText}. {RefutationDetail()}";

    private string Undecided()
    {
        if (result.IsOfNoUse)
        {
            return $"{Name} is undecided: MaxLipschitz is {ThresholdText}, and {Useless()}";
        }

        return $"{Name} is undecided{ScopeIfLimited}: the proven bound is {Upper}, "
            + $"the largest gain witnessed is {Lower}{AtWitness}, and MaxLipschitz is {ThresholdText}.";
    }

    private string Useless()
    {
        string witnessed = result.Witness is null
            ? "The model may well be fine."
            : $"The largest gain witnessed is {Lower}. If you can accept that, the model may well be fine.";
        return $"its bound {Scope} is of no use: {UselessSize()}. {witnessed}";
    }

    private string NotLipschitz()
    {
        // IsNotLipschitz is true only for an outcome with an obstacle.
        var obstacle = result.Outcome.Obstacle!;
        if (obstacle is StairActivation)
        {
            return $"{Name}: {obstacle.NodeLabel} may flip {ObstaclePlace()}, and the output then jumps.";
        }

        return $"{Name}: {obstacle.NodeLabel} has no bounded slope {ObstaclePlace()}.";
    }
}
