using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Onnx.Values;

/// <summary>
/// An exact integer: Offset + PerLength·T + PerStep·i, where T ≥ 1 is a length that the file leaves free and i ≥ 0 is the
/// number of the step that a Loop is at. In a boolean tensor it is true when it is positive. Overflow throws.
/// </summary>
internal readonly record struct SymbolicInteger(long Offset, int PerLength = 0, int PerStep = 0)
{
    public static SymbolicInteger FreeLength => new(0, PerLength: 1);

    public static SymbolicInteger Step => new(0, PerStep: 1);

    public bool IsKnown => PerLength == 0 && PerStep == 0;

    /// <exception cref="NotAStepException">It depends on the length or the step.</exception>
    public long Known => IsKnown ? Offset : throw NotAStepException.UsesCount();

    public static implicit operator SymbolicInteger(long value) => new(value);

    public static SymbolicInteger operator +(SymbolicInteger a, SymbolicInteger b) =>
        checked(new(a.Offset + b.Offset, a.PerLength + b.PerLength, a.PerStep + b.PerStep));

    public static SymbolicInteger operator -(SymbolicInteger a, SymbolicInteger b) =>
        checked(new(a.Offset - b.Offset, a.PerLength - b.PerLength, a.PerStep - b.PerStep));

    public static SymbolicInteger operator *(SymbolicInteger a, SymbolicInteger b) => a.IsKnown ? b.Times(a.Offset) : a.Times(b.Known);

    public static SymbolicInteger Truth(bool value) => value ? 1 : 0;

    /// <summary>
    /// 1 or 0 if the answer is the same for every length and step; else a count that is positive when a &lt; b.
    /// </summary>
    public static SymbolicInteger Less(SymbolicInteger a, SymbolicInteger b)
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

    public static SymbolicInteger Not(SymbolicInteger a) => 1 - a;

    public static SymbolicInteger And(SymbolicInteger a, SymbolicInteger b) =>
        a.IsKnown ? (a.Offset > 0 ? b : 0) : b.IsKnown ? And(b, a) : Min(a, b);

    public static SymbolicInteger Or(SymbolicInteger a, SymbolicInteger b) => Not(And(Not(a), Not(b)));

    public static SymbolicInteger Equal(SymbolicInteger a, SymbolicInteger b) => Truth(Or(Less(a, b), Less(b, a)).Known == 0);

    public static SymbolicInteger Min(SymbolicInteger a, SymbolicInteger b) => Less(b, a) == 0 ? a : Less(a, b) == 0 ? b : throw NotAStepException.UsesCount();

    public static SymbolicInteger Max(SymbolicInteger a, SymbolicInteger b) => Min(a, b) == a ? b : a;

    private SymbolicInteger Times(long factor) => checked(new(Offset * factor, (int)(PerLength * factor), (int)(PerStep * factor)));
}
