namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// The tuning constants of the solver over all inputs. None of them bears on soundness, since the checker believes nothing that
/// the solver finds: they trade time and memory against the tightness of the bound. Unless its comment derives it, a value is
/// empirical, and the comment says what it trades off.
/// </summary>
/// <remarks>
/// A "sweep" is one iteration of <see cref="DualAscent"/>, and a "round" is the sweeps between two looks at the duality gap.
/// "Slack" is how far, relatively, an LMI's bound may end above its dual value. "Work" counts multiplications, and not time, so
/// that each run takes the same path. "Memory" is how much the last output still depends on the start of a run.
/// <para>
/// The "goal" is the bound that is good enough for every horizon (<see cref="DualityGap.Goal"/>). A "draft" is a proof that is
/// not yet checked, and ρ is the square of the bound that it aims at. "Room" is what is added to a value so that an inequality
/// holds strictly. A "wide" network is one whose step is slow to check. A "shortcut" gives up tightness for time
/// (<see cref="SolverOptions.TakesShortcuts"/>). An "invariant" is a storage function that holds over any number of repeats of
/// one step. The "opening" is a run's steps before those repeats, and the "ending" is the steps after them.
/// </para>
/// <para>
/// The "dual value" is the gain that the ascent attains, below which no multipliers prove a bound. The "rank" is the length of
/// the vector that stands for each signal there. A term's "argument" is what its slope multiplies, and its "adjoint" is the
/// gain's derivative by its signal. The "margins" make the multipliers hold strictly: each slope's radius is "inflated", and the
/// length of each argument and adjoint has a "floor" (<see cref="FeasibilityMargins"/>). A storage function's "image" is the one
/// before a step when it holds after that step. Under Peak, an invariant's image must be below it times a "decay" of less than 1,
/// and the "contraction" is 1 − decay. A "group" is the horizons that one LMI serves.
/// </para>
/// </remarks>
internal static class SolverTuning
{
    // ---- The scale of gains ----

    /// <summary>A bound this small counts as optimal: near an optimum of zero, no relative tolerance can be reached.</summary>
    public const double NegligibleGain = 1e-20;

    /// <summary>
    /// No threshold is expected above this. Such an LMI converges slowly, so it gets little work and much slack.
    /// </summary>
    public const double UselessGain = 1e6;

    /// <summary>A larger gain counts as an overflow. Its square must stay a double, with room for the checker's sums.</summary>
    public const double LargestGain = 1e140;

    // ---- The dual ascent (DualAscent, LmiSolver, SweepPolicy) ----

    /// <summary>
    /// Sweep k is over-relaxed by 2 / (1 + this / k), which tends to 2 as Nesterov's momentum tends to 1. A smaller value gets
    /// there sooner, which speeds up slow modes but makes fast ones oscillate for longer.
    /// </summary>
    public const double RelaxationDelay = 3.5;

    /// <summary>Over-relaxation by 2 no longer damps any error, so it stops just short of that.</summary>
    public const double LargestRelaxation = 1.985;

    /// <summary>The sweeps that give a first estimate, and those between two early tunings of the margins.</summary>
    public const int ShortRoundSweeps = 8;

    /// <summary>The sweeps for a first look at a horizon. The planner needs only a rough gain.</summary>
    public const int EstimateSweeps = 2 * ShortRoundSweeps;

    /// <summary>Before this many sweeps the margins are still changing, so a check would most likely be wasted.</summary>
    public const int SweepsBeforeFirstCheck = 4 * ShortRoundSweeps;

    /// <summary>A round is the sweeps so far divided by this. That keeps both the checks and the needless sweeps few.</summary>
    public const int RoundGrowthDivisor = 3;

    /// <summary>A round is lengthened until it costs as much as its check, but for that reason to no more than this.</summary>
    public const int MostSweepsPerCheckCost = 100;

    /// <summary>The longest round. It limits how long the ascent runs on after it has converged.</summary>
    public const int LongestRoundSweeps = 300;

    /// <summary>The rank is doubled after this many sweeps at one rank, if the ascent has slowed down.</summary>
    public const int EarliestRankIncrease = 120;

    /// <summary>The rank is doubled in any case after this many sweeps for each eight of its dimensions.</summary>
    public const int LatestRankIncrease = 300;

    /// <summary>The ascent has slowed down if a round moves the gain by less than this part of the allowed gap.</summary>
    public const double SlowProgress = 0.2;

    /// <summary>The ascent has stalled if a round moves the gain by less than this part of the allowed gap.</summary>
    public const double StalledProgress = 1e-5;

    /// <summary>The highest rank. A sweep's time and memory grow in proportion to the rank.</summary>
    public const int LargestRank = 64;

    /// <summary>New dimensions start as noise of this size: zeros would stay zero, and more would undo the progress.</summary>
    public const double NewRankNoise = 0.02;

    /// <summary>The most numbers in each of the dual's large arrays: 256 MB.</summary>
    public const long MaxDualEntries = 1 << 25;

    // ---- The slack, and when to accept less (LmiSolver, SweepPolicy) ----

    /// <summary>The slack of an LMI that need not be tight. More slack takes fewer sweeps.</summary>
    public const double RoughSlack = 0.02;

    /// <summary>The most slack for a wide network below the goal, where each failed check is costly.</summary>
    public const double WideSlack = 0.2;

    /// <summary>The most slack for an LMI above <see cref="UselessGain"/>, where a factor of 2 matters to nobody.</summary>
    public const double UselessSlack = 1;

    /// <summary>The most slack that the margins can make use of.</summary>
    public const double LargestSlack = 2;

    /// <summary>The least slack, as a part of the tolerance. The rest is for the dual value's distance to the optimum.</summary>
    public const double ToleranceShare = 0.5;

    /// <summary>Under a shortcut, a group of horizons is split if it leaves less slack than this below the goal.</summary>
    public const double LeastShortcutSlack = RoughSlack / 3;

    /// <summary>Multipliers are checked once the gain with margins uses no more than this part of the slack.</summary>
    public const double SlackUsedAtCheck = 0.7;

    /// <summary>
    /// No LMI aims below this part of the goal or of the first step's gain, since nobody would see the difference.
    /// </summary>
    public const double SmallestTargetShare = 1e-3;

    /// <summary>The sweeps after which the slack starts to grow, for an ascent that still moves.</summary>
    public const int SweepLimit = 5000;

    /// <summary>The sweeps after which the slack starts to grow, for an ascent that has stalled.</summary>
    public const int StalledSweepLimit = 1000;

    /// <summary>The work after which the slack starts to grow, for an LMI above <see cref="UselessGain"/>.</summary>
    public const double UselessWorkLimit = 3e9;

    /// <summary>The slack's growth in each further round. Faster growth ends sooner, but with a looser bound.</summary>
    public const double SlackGrowth = 4;

    /// <summary>The slack's growth in each further round, for an LMI above <see cref="UselessGain"/>.</summary>
    public const double UselessSlackGrowth = 10;

    /// <summary>Once the slack's factor has grown this far, more sweeps are not expected to help, and the solve ends.</summary>
    public const double LargestSlackFactor = 1e6;

    // ---- The margins that make multipliers strictly feasible (FeasibilityMargins, DraftProofs) ----

    /// <summary>
    /// The part of the slack that goes to ρ. With the next three shares, it leaves about half for the dual's error.
    /// </summary>
    public const double RhoShare = 0.15;

    /// <summary>The part of the slack that goes to inflating the slopes' radii.</summary>
    public const double RadiusShare = 0.3;

    /// <summary>The part of the slack that goes to the floors of the arguments.</summary>
    public const double ArgumentShare = 0.05;

    /// <summary>The part of the slack that goes to the floors of the adjoints.</summary>
    public const double AdjointShare = 0.03;

    /// <summary>
    /// The most relative inflation of a radius, unless the slack is more. Too much makes a stable step unstable.
    /// </summary>
    public const double LargestInflation = 0.03;

    /// <summary>
    /// Under Peak, an LMI with more steps than this gets less inflation, in inverse proportion to its length. It forgets so
    /// slowly that the largest inflation would make its gain grow.
    /// </summary>
    public const double LongestFullyInflated = 512;

    /// <summary>
    /// The arguments' floors, relative to the sum of their absolute weights, before the first tuning: too small to bias the
    /// estimate.
    /// </summary>
    public const double FirstFloorLevel = 1e-12;

    /// <summary>
    /// The most that the arguments' floors may be, relative to the sum of their absolute weights, so that the true signals
    /// dominate.
    /// </summary>
    public const double LargestFloorLevel = 0.03;

    /// <summary>The floors' cost is only roughly quadratic in their level, so the level is corrected this many times.</summary>
    public const int FloorCorrections = 3;

    /// <summary>The most that one correction raises the level, since a cost near zero predicts little.</summary>
    public const double LargestFloorCorrection = 1e4;

    /// <summary>Every floor is at least this, so that neither its square nor a ratio of two lengths leaves the doubles.</summary>
    public const double SmallestFloor = 1e-70;

    /// <summary>Every adjoint's floor is at most this, so that its square does not overflow.</summary>
    public const double LargestFloor = 1e150;

    /// <summary>
    /// A step counts as if it had this part of the gain at least, since its margin goes with the inverse root of that part.
    /// </summary>
    public const double SmallestStepPart = 1e-24;

    /// <summary>
    /// An input counts as if it had this part of the gain at least, or its term in ρ, the squared bound, would be lost in
    /// rounding.
    /// </summary>
    public const double SmallestInputPart = 1e-10;

    /// <summary>Under Peak, the inputs share the room ρ − gain², and the initial state gets this part of it on top.</summary>
    public const double InitialStateRoom = 0.25;

    // ---- The repair of multipliers that do not hold (FeasibilityRepair) ----

    /// <summary>A stage must also hold with multipliers and ρ this much smaller. At the very edge, the next would fail.</summary>
    public const double RepairRoom = 1.25;

    /// <summary>The repair starts at this multiple of the draft's ρ, since the draft is known not to hold.</summary>
    public const double RepairRhoFactor = 2;

    /// <summary>The factor of a raise is squared after each failure, up to this. It limits how far a raise overshoots.</summary>
    public const double LargestRepairGrowth = 1e8;

    /// <summary>The repair starts from weights of at least this, since no factor can raise a zero.</summary>
    public const double SmallestRepairWeight = 1e-200;

    /// <summary>A weight that stands for infinity, and is still a double.</summary>
    public const double LargestRepairWeight = 1e300;

    /// <summary>Under Peak, each input gets at least this part of an even share of ρ.</summary>
    public const double SmallestRepairShare = 0.1;

    // ---- Invariant storage functions (EnergyInvariantFinder, PeakInvariantFinder, ContractingStep) ----

    /// <summary>With more memory than this, an LMI is too short for an invariant to follow from it.</summary>
    public const double InvariantMemory = 0.02;

    /// <summary>
    /// Where a step is slow to check, a shorter LMI is worth the risk of a failed try, so it may have more memory.
    /// </summary>
    public const double WideInvariantMemory = 5 * InvariantMemory;

    /// <summary>
    /// Under Peak, a network that forgets at all owes less than this part of its gain to the first half of a run. If all steps
    /// added the same, that part would be a half.
    /// </summary>
    public const double FadingMemory = 0.45;

    /// <summary>The gain of a sequence has levelled off if doubling the horizon raises it by no more than this factor.</summary>
    public const double LevelSequenceGrowth = 1.05;

    /// <summary>
    /// Under Peak, the search for an invariant stops lengthening its LMI once that improves the bound by less than the tolerance
    /// divided by this.
    /// </summary>
    public const double InvariantGainDivisor = 10;

    /// <summary>This is added to a diagonal entry before it is raised by a factor, so that a zero is raised too.</summary>
    public const double SmallestDiagonal = 1e-240;

    /// <summary>Far from the only output that counts, the storage has faded, and may be this much too large at no cost.</summary>
    public const double FadedStorageRoom = 1e-3;

    /// <summary>For a sequence, the room is the slack over this. The storage does not fade, so every step pays for it.</summary>
    public const double SequenceRoomDivisor = 1000;

    /// <summary>A storage must exceed its image by its room over this, so that the checker's rounding cannot undo it.</summary>
    public const double StrictRoomDivisor = 4;

    /// <summary>An iteration that starts from a storage of zero may take this many times the LMI's steps to converge.</summary>
    public const int IterationsPerStep = 8;

    /// <summary>
    /// Multipliers that give no invariant are raised by the slack over this, and then by twice as much each time.
    /// </summary>
    public const double FirstRaiseDivisor = 8;

    /// <summary>The raises end here. Beyond this, a longer LMI is the better way to an invariant.</summary>
    public const double LargestRaise = 0.1;

    /// <summary>The opening's multipliers are scaled by 2, 4, 16 and so on, below this. Each try costs a check.</summary>
    public const double LargestOpeningFactor = 1000;

    /// <summary>
    /// Under Peak, the steps of an LMI fall into three parts. The opening and the middle are its length divided by these. The
    /// rest is the ending.
    /// </summary>
    public const int PeakOpeningDivisor = 8;
    public const int PeakMiddleDivisor = 4;

    /// <summary>The number of decays that are tried under Peak. Each is easier to prove, and gives a looser bound.</summary>
    public const int DecayAttempts = 4;

    /// <summary>Each attempt divides the contraction, 1 − decay, by this.</summary>
    public const double ContractionDivisor = 4;

    /// <summary>Each attempt divides the room by this, since the room may be what kept the step from contracting.</summary>
    public const double ContractionRoomDivisor = 16;

    /// <summary>The most numbers in the storage functions that are kept for the search under Peak: 128 MB.</summary>
    public const double MaxStorageEntries = 1 << 24;

    /// <summary>Earlier steps are weighted up at this multiple of the contraction. The excess over 1 leaves room.</summary>
    public const double FadingCompensation = 1.5;

    /// <summary>The most that a step is weighted up, so that the sums do not overflow.</summary>
    public const double LargestStepWeight = 1e30;

    /// <summary>The room along the sum of the storage functions, as a part of the contraction.</summary>
    public const double SumRoom = 0.25;

    /// <summary>The room on the diagonal, as a part of the contraction. It covers directions that the sum lacks.</summary>
    public const double DiagonalRoom = 1e-3;

    /// <summary>The iterations between two tests for contraction, each of which costs a Cholesky factor.</summary>
    public const int IterationsPerTest = 8;

    /// <summary>Where the contraction first holds it has no room yet, so the iteration runs this many times as long.</summary>
    public const double ExtraIterationFactor = 1.5;

    /// <summary>A scale factor is sought between 2 to the minus and plus this power, which keeps products finite.</summary>
    public const int LargestScaleExponent = 200;

    // ---- The choice of horizons (HorizonPlanner, HorizonCover, DualityGap) ----

    /// <summary>
    /// The planner estimates the gain at the horizons 1, 2, 4 and so on. From this one on, it may seek an invariant in an LMI of
    /// twice that length. Shorter ones rarely give one.
    /// </summary>
    public const int ShortestInvariantHorizon = 16;

    /// <summary>The longest such horizon. It limits the time that a network without an invariant can take.</summary>
    public const int LongestInvariantHorizon = 2048;

    /// <summary>Under Peak the gain levels off more slowly, so a small network gets longer LMIs.</summary>
    public const int LongestPeakInvariantHorizon = 16384;

    /// <summary>Below this horizon, a gain that needs only one LMI is solved directly, with no search for an invariant.</summary>
    public const int DirectHorizon = 8 * ShortestInvariantHorizon;

    /// <summary>An invariant pays only if the problem's horizon is more than this many times the estimated one.</summary>
    public const int InvariantPayoff = 4;

    /// <summary>No bound for all time is in sight once the gain grows by this factor while the horizon doubles.</summary>
    public const double ExplosiveGrowth = 100;

    /// <summary>From this horizon on, the gain's rate of growth is taken to be more than a transient.</summary>
    public const int ShortestGrowthHorizon = 8;

    /// <summary>Growth counts as steady while its rate stays above this part of the rate at half the horizon.</summary>
    public const double SteadyGrowthShare = 0.9;

    /// <summary>
    /// Where slopes change from step to step, longer LMIs than this serve so few horizons that a shortcut pays.
    /// </summary>
    public const int LongLmi = 128;

    /// <summary>How far above the optimum a shortcut may end. It keeps within the 2% that the option promises.</summary>
    public const double ShortcutFactor = 1.019;

    /// <summary>A horizon whose gain is above this part of the largest is too near it for one LMI to serve many others.</summary>
    public const double NearlyWorstShare = 0.98;

    /// <summary>An LMI within a shortcut's goal serves about one in so many of the horizons up to its length.</summary>
    public const int ShortcutGroupDivisor = 8;

    /// <summary>Under a shortcut, each group of long horizons may be this much wider than the last that met the goal.</summary>
    public const double LongGroupGrowth = 1.1;

    /// <summary>Any other group may be this much wider than the last. A group that is too wide wastes a solve.</summary>
    public const int GroupGrowth = 2;

    /// <summary>A group that is only a little too wide loses one in so many of its horizons, and not half.</summary>
    public const int GentleNarrowingDivisor = 4;

    /// <summary>
    /// The steps of all LMIs together are limited to this, plus the next constant for each step of the horizon.
    /// </summary>
    public const long BaseStepAllowance = 8192;
    public const long StepAllowancePerHorizon = 32;

    /// <summary>For all time, the allowance is that of this horizon, under Energy and under Peak.</summary>
    public const int AllTimeAllowanceHorizon = 2048;
    public const int PeakAllTimeAllowanceHorizon = 8192;

    /// <summary>
    /// Under Peak, a network that forgets slowly has thousands of horizons that are all but the worst. Once those have taken
    /// this much work, and twice as much as all before them, the goal is raised by <see cref="PeakGoalFactor"/>.
    /// </summary>
    public const double PeakWorkLimit = 1.5e11;

    /// <summary>
    /// The factor on the goal at each <see cref="PeakWorkLimit"/>. A higher one lets each LMI serve more horizons, and loosens
    /// the bound by as much.
    /// </summary>
    public const double PeakGoalFactor = 1.025;

    // ---- The curve of the bound over the horizon, which is only for the report (HorizonPlanner, DualityGap) ----

    /// <summary>The work that the curve may take.</summary>
    public const double CurveWork = 1e10;

    /// <summary>The work that each step of the curve counts for its sweeps, beyond that of its check.</summary>
    public const double CurveStepOverhead = 1e7;

    /// <summary>Up to this horizon the curve may run to the problem's last step but one, whatever has been estimated.</summary>
    public const int FullCurveHorizon = 2 * ShortestInvariantHorizon;

    /// <summary>A small network gets a point at each of these first steps, so that a safe horizon can be read off.</summary>
    public const int SmallNetworkCurveSteps = 12;

    /// <summary>A larger network, for which each point is costly, gets a point at each of these first steps.</summary>
    public const int LargeNetworkCurveSteps = 3;

    /// <summary>
    /// Later points are apart by their horizon over this, so that they are evenly spaced on a logarithmic axis.
    /// </summary>
    public const int CurveSpacingDivisor = 3;

    /// <summary>
    /// The curve ends after <see cref="LevelCurvePoints"/> points in a row that each change it by less than this.
    /// </summary>
    public const double LevelCurveChange = 0.01;
    public const int LevelCurvePoints = 2;

    /// <summary>A bound is shown on the curve if it is at most this many times its horizon's dual value.</summary>
    public const double TightFactor = 1.04;

    // ---- The model of work (SweepPolicy) ----

    /// <summary>What a sweep spends on each term and each step beyond the matrix products, in multiplications.</summary>
    public const double SweepWorkPerTerm = 100;
    public const double SweepWorkPerStep = 500;

    /// <summary>A stage's check is cubic in its width plus this, which stands for the overhead of small matrices.</summary>
    public const int CheckWidthOverhead = 16;

    /// <summary>A network is small if checking one step takes less work than this.</summary>
    public const double SmallCheckWork = 1e6;

    /// <summary>A network is wide above this work, where a proof's length counts for more than its last percent.</summary>
    public const double WideCheckWork = 2e8;

    /// <summary>A whole check of this much work takes over a second, and a useless bound needs several.</summary>
    public const double SlowCheckWork = 5e10;

    /// <summary>A repair, with the checks before and after it, takes about as long as this many checks.</summary>
    public const int ChecksPerRepair = 6;

    /// <summary>What a repair spends on each step beyond the matrix products, in multiplications.</summary>
    public const double RepairStepOverhead = 1e6;

    /// <summary>The assumed speed. It only sizes the time that is set aside for a repair before the limit.</summary>
    public const double WorkPerSecond = 2e10;

    /// <summary>At most the time limit over this is set aside for a repair, so that the ascent keeps most of it.</summary>
    public const double TimeReserveDivisor = 3;
}
