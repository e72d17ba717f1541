namespace RnnSdp.Onnx.Values;

/// <summary>
/// One symbolic step cannot stand for all steps, or the axis that was marked as time (see <see cref="Shapes"/>) is not time. The
/// exception never leaves the reader, which tries the next axis and at last reads the whole call as one window.
/// </summary>
/// <param name="reason">A clause, such as "it runs in reverse".</param>
internal sealed class NotAStepException(string reason) : Exception(reason)
{
    /// <summary>The node, once the reason names it.</summary>
    public string? Node { get; init; }

    /// <summary>Whether a kernel slides along the marked axis, which hints that it is time after all.</summary>
    public bool IsSliding { get; init; }

    /// <summary>
    /// Whether an operator works along the marked axis without sliding, as a sum over it does. The entries may then affect each
    /// other, so the axis cannot be taken for a batch.
    /// </summary>
    public bool IsMixing { get; init; }

    /// <summary>Whether the marked axis meets one of a fixed size above 1, to which a size of 1 would be stretched.</summary>
    public bool IsStretched { get; init; }

    /// <summary>Whether an operator picks steps before the last, which <see cref="EarlierSteps"/> may be able to keep.</summary>
    public bool PicksEarlierSteps { get; init; }

    public static NotAStepException MixesSteps() => new("it works along the time axis") { IsMixing = true };

    public static NotAStepException Merges() => new("it merges the time axis with another");

    public static NotAStepException UsesLengthOrStep() => new("it computes with the length or the step number");
}
