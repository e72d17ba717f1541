namespace RnnSdp.Onnx.Values;

/// <summary>
/// An exact integer: Offset + PerLength·T + PerStep·i, where T ≥ 1 is a length that the file leaves free and i ≥ 0 is the
/// number of the step that a Loop is at. Overflow throws. In a boolean tensor it is true when it is positive, so a Loop's
/// condition i &lt; T is the integer T − i.
/// </summary>
internal readonly record struct SymbolicInteger(long Offset, int PerLength = 0, int PerStep = 0)
{
    /// <summary>The length T.</summary>
    public static SymbolicInteger FreeLength => new(0, PerLength: 1);

    /// <summary>The step number i.</summary>
    public static SymbolicInteger Step => new(0, PerStep: 1);

    /// <summary>Whether it depends on neither the length nor the step.</summary>
    public bool IsKnown => PerLength == 0 && PerStep == 0;

    /// <summary>The value as a plain number.</summary>
    /// <exception cref="NotAStepException">It depends on the length or the step.</exception>
    public long Known
    {
        get
        {
            if (!IsKnown)
            {
                throw NotAStepException.UsesLengthOrStep();
            }

            return Offset;
        }
    }

    public static implicit operator SymbolicInteger(long value) => new(value);

    public static SymbolicInteger operator +(SymbolicInteger a, SymbolicInteger b) =>
        checked(new(a.Offset + b.Offset, a.PerLength + b.PerLength, a.PerStep + b.PerStep));

    public static SymbolicInteger operator -(SymbolicInteger a, SymbolicInteger b) =>
        checked(new(a.Offset - b.Offset, a.PerLength - b.PerLength, a.PerStep - b.PerStep));

    /// <summary>One factor must be known, or the product would not be linear in T and i.</summary>
    public static SymbolicInteger operator *(SymbolicInteger a, SymbolicInteger b) =>
        a.IsKnown ? b.Times(a.Offset) : a.Times(b.Known);

    /// <summary>1 for true, and 0 for false.</summary>
    public static SymbolicInteger FromBoolean(bool value) => value ? 1 : 0;

    /// <summary>
    /// The boolean a &lt; b. It is 1 or 0 if the answer is the same for every length and step, and otherwise b − a.
    /// </summary>
    public static SymbolicInteger Less(SymbolicInteger a, SymbolicInteger b)
    {
        if (a.IsKnown && b.IsKnown)
        {
            return FromBoolean(a.Offset < b.Offset);
        }

        // The difference is linear, so its value at T = 1 and i = 0 decides if it only moves away from zero from there.
        var difference = b - a;
        long atStart = checked(difference.Offset + difference.PerLength);
        bool neverFalls = difference is { PerLength: >= 0, PerStep: >= 0 };
        if (neverFalls && atStart > 0)
        {
            return FromBoolean(true);
        }

        bool neverRises = difference is { PerLength: <= 0, PerStep: <= 0 };
        if (neverRises && atStart <= 0)
        {
            return FromBoolean(false);
        }

        return difference;
    }

    /// <summary>The negation of a boolean. For integers, 1 − a is positive exactly when a is not.</summary>
    public static SymbolicInteger Not(SymbolicInteger a) => 1 - a;

    public static SymbolicInteger And(SymbolicInteger a, SymbolicInteger b)
    {
        if (a.IsKnown)
        {
            return a.Offset > 0 ? b : FromBoolean(false);
        }

        if (b.IsKnown)
        {
            return And(b, a);
        }

        // Both are positive exactly when the smaller one is.
        return Min(a, b);
    }

    public static SymbolicInteger Or(SymbolicInteger a, SymbolicInteger b) => Not(And(Not(a), Not(b)));

    /// <exception cref="NotAStepException">The answer depends on the length or the step.</exception>
    public static SymbolicInteger Equal(SymbolicInteger a, SymbolicInteger b)
    {
        var differ = Or(Less(a, b), Less(b, a));
        return FromBoolean(differ.Known == 0);
    }

    /// <exception cref="NotAStepException">Which is smaller depends on the length or the step.</exception>
    public static SymbolicInteger Min(SymbolicInteger a, SymbolicInteger b)
    {
        if (IsNeverLess(b, a))
        {
            return a;
        }

        if (IsNeverLess(a, b))
        {
            return b;
        }

        throw NotAStepException.UsesLengthOrStep();
    }

    public static SymbolicInteger Max(SymbolicInteger a, SymbolicInteger b) => Min(a, b) == a ? b : a;

    private static bool IsNeverLess(SymbolicInteger a, SymbolicInteger b) => Less(a, b) == FromBoolean(false);

    private SymbolicInteger Times(long factor) =>
        checked(new(Offset * factor, (int)(PerLength * factor), (int)(PerStep * factor)));
}
