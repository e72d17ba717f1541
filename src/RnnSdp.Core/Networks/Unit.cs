namespace RnnSdp.Core.Networks;

/// <summary>
/// One scalar nonlinearity of a <see cref="Network"/>. Its operands are affine maps of the signals before it, and its value is
/// a new signal.
/// </summary>
internal abstract record Unit
{
    public abstract IReadOnlyList<Affine> Operands { get; }

    /// <summary>The value in plain floating point, which proves nothing.</summary>
    public abstract double Evaluate(ReadOnlySpan<double> signals);

    /// <summary>The same unit with <paramref name="map"/> applied to each operand.</summary>
    public abstract Unit Map(Func<Affine, Affine> map);
}

/// <summary>The unit φ(argument), for an activation function φ.</summary>
internal sealed record ActivationUnit(Activation Function, Affine Argument) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Argument];

    public override double Evaluate(ReadOnlySpan<double> signals) => Function.Value(Argument.Evaluate(signals));

    public override Unit Map(Func<Affine, Affine> map) => new ActivationUnit(Function, map(Argument));
}

/// <summary>The unit left · right, as where an LSTM's gate multiplies a signal.</summary>
internal sealed record ProductUnit(Affine Left, Affine Right) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Left, Right];

    public override double Evaluate(ReadOnlySpan<double> signals) => Left.Evaluate(signals) * Right.Evaluate(signals);

    public override Unit Map(Func<Affine, Affine> map) => new ProductUnit(map(Left), map(Right));
}

/// <summary>
/// The unit from + gate · (to − from), which is a GRU's update. As one unit its gate enters the bound once, and its range stays
/// between those of its ends. Writing it as two products would lose both advantages.
/// </summary>
internal sealed record BlendUnit(Affine Gate, Affine From, Affine To) : Unit
{
    public override IReadOnlyList<Affine> Operands => [Gate, From, To];

    public override double Evaluate(ReadOnlySpan<double> signals)
    {
        double from = From.Evaluate(signals);
        return from + (Gate.Evaluate(signals) * (To.Evaluate(signals) - from));
    }

    public override Unit Map(Func<Affine, Affine> map) => new BlendUnit(map(Gate), map(From), map(To));
}
