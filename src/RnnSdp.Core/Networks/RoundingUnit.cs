namespace RnnSdp.Core.Networks;

/// <summary>
/// The result of one operation as a device has it: the exact result plus any error that a rule allows. Only the network of a
/// device has such units.
/// </summary>
/// <param name="Rule">The errors that are allowed.</param>
/// <param name="Exact">The exact result.</param>
/// <param name="TermSizes">
/// Applied to the absolute values of the signals, this map is at least the sum of the absolute terms that the operation adds up.
/// Terms that cancel in <paramref name="Exact"/> still count here. It is zero if the operation is no sum.
/// </param>
internal sealed record RoundingUnit(RoundingRule Rule, Affine Exact, Affine TermSizes) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Exact, TermSizes];

    /// <summary>The value without any error.</summary>
    public override double Evaluate(ReadOnlySpan<double> signals) => Exact.Evaluate(signals);

    /// <summary>A map that merges signals could make term sizes cancel, so those signals must not be negative.</summary>
    public override Unit Map(Func<Affine, Affine> map) => new RoundingUnit(Rule, map(Exact), map(TermSizes));
}
