namespace RnnSdp.Questions;

/// <summary>How messages and reports speak of what a question bounds, to a reader who does not know the method.</summary>
internal abstract class QuestionWords
{
    /// <summary>What is bounded, in one word. JSON names the question by it.</summary>
    public abstract string Measure { get; }

    /// <summary>The sentence that takes the place of <see cref="Claim"/> where there is no bound of any use.</summary>
    public abstract string NoClaim { get; }

    public abstract string UpperMeaning { get; }

    public abstract string LowerMeaning { get; }

    /// <summary>What it means that the initial state is not disturbed.</summary>
    public abstract string ExactStartMeaning { get; }

    /// <summary>What a plot calls a witness's two runs, and their difference.</summary>
    public abstract (string First, string Second, string Difference) RunLabels { get; }

    /// <summary>A sentence on the arithmetic that the bound is about.</summary>
    public abstract string Arithmetic { get; }

    /// <summary>What a bound proves, in one sentence.</summary>
    public abstract string Claim(string upper);

    /// <summary>What a witness shows, in one sentence.</summary>
    public abstract string Seen(string lower);
}
