namespace RnnSdp.Onnx.Values;

/// <summary>
/// An exact integer: Offset + PerLength·T + PerStep·i, where T ≥ 1 is a length that the file leaves free and i ≥ 0 is the
/// number of the step that a Loop is at. In a boolean tensor it is true when it is positive. Overflow throws.
/// </summary>
internal readonly record struct Count(long Offset, int PerLength = 0, int PerStep = 0)
{
    public static Count FreeLength => new(0, PerLength: 1);

    public static Count Step => new(0, PerStep: 1);

    public bool IsKnown => PerLength == 0 && PerStep == 0;

    /// <exception cref="NotAStepException">It depends on the length or the step.</exception>
    public long Known => IsKnown ? Offset : throw NotAStepException.UsesCount();

    public static implicit operator Count(long value) => new(value);

    public static Count operator +(Count a, Count b) =>
        checked(new(a.Offset + b.Offset, a.PerLength + b.PerLength, a.PerStep + b.PerStep));

    public static Count operator -(Count a, Count b) =>
        checked(new(a.Offset - b.Offset, a.PerLength - b.PerLength, a.PerStep - b.PerStep));

    public static Count operator *(Count a, Count b) => a.IsKnown ? b.Times(a.Offset) : a.Times(b.Known);

    public static Count Truth(bool value) => value ? 1 : 0;

    /// <summary>
    /// 1 or 0 if the answer is the same for every length and step; else a count that is positive when a &lt; b.
    /// </summary>
    public static Count Less(Count a, Count b)
    {
        if (a.IsKnown && b.IsKnown)
        {
            return Truth(a.Offset < b.Offset);
        }

        var gap = b - a;
        long atStart = checked(gap.Offset + gap.PerLength);
        return gap is { PerLength: >= 0, PerStep: >= 0 } && atStart > 0 ? 1
            : gap is { PerLength: <= 0, PerStep: <= 0 } && atStart <= 0 ? 0
            : gap;
    }

    public static Count Not(Count a) => 1 - a;

    public static Count And(Count a, Count b) =>
        a.IsKnown ? (a.Offset > 0 ? b : 0) : b.IsKnown ? And(b, a) : Min(a, b);

    public static Count Or(Count a, Count b) => Not(And(Not(a), Not(b)));

    public static Count Equal(Count a, Count b) => Truth(Or(Less(a, b), Less(b, a)).Known == 0);

    public static Count Min(Count a, Count b) => Less(b, a) == 0 ? a : Less(a, b) == 0 ? b : throw NotAStepException.UsesCount();

    public static Count Max(Count a, Count b) => Min(a, b) == a ? b : a;

    private Count Times(long factor) => checked(new(Offset * factor, (int)(PerLength * factor), (int)(PerStep * factor)));
}
