namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>The settings that decide when the solver stops.</summary>
internal sealed record SolverOptions
{
    /// <summary>How far above the SDP's optimum the bound may lie, relatively.</summary>
    public double Tolerance
    {
        get;
        init
        {
            bool isValid = value > 0 && double.IsFinite(value);
            if (!isValid)
            {
                throw new ArgumentOutOfRangeException(nameof(Tolerance));
            }

            field = value;
        }
    } = 1e-3;

    /// <summary>After this time the solver makes do with the best multipliers that it has.</summary>
    public TimeSpan TimeLimit
    {
        get;
        init
        {
            ArgumentOutOfRangeException.ThrowIfLessThan(value, TimeSpan.Zero, nameof(TimeLimit));
            field = value;
        }
    } = TimeSpan.FromSeconds(120);

    /// <summary>The most time beyond the limit that is spent on making a proof of those multipliers.</summary>
    public TimeSpan Grace { get; init; } = TimeSpan.FromSeconds(1.2);

    /// <summary>
    /// Whether long work is cut short where little is to be gained: on a bound that is sure to be of no use, and where hundreds
    /// of horizons each need an LMI of their own. There the solver settles for <see cref="SolverTuning.ShortcutFactor"/> times
    /// the optimum. The outcome then says <see cref="Outcome.TookShortcut"/>.
    /// </summary>
    public bool TakesShortcuts { get; init; }

    /// <summary>
    /// The bound that the caller needs. However large it is, the solver does not give up on a problem as
    /// <see cref="LmiSolver.IsHopeless"/> while its dual value is at most this.
    /// </summary>
    public double Threshold { get; init; }

    /// <summary>Called now and then, on the solver's thread.</summary>
    public Action<SolverProgress>? Progress { get; init; }
}

/// <summary>The horizon that is being solved, and its relative duality gap so far. The gap proves nothing.</summary>
internal sealed record HorizonProgress(int Horizon, double Gap) : SolverProgress
{
    /// <summary>A gap of 1000% or more tells the user nothing.</summary>
    private const double LargestShownGap = 10;

    public override string Describe()
    {
        // A gap of NaN is not shown either.
        bool isShown = Gap < LargestShownGap;
        if (!isShown)
        {
            return $"horizon {Horizon}";
        }

        return FormattableString.Invariant($"horizon {Horizon}, gap {Math.Ceiling(10_000 * Gap) / 100}%");
    }
}
