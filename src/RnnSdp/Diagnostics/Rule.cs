namespace RnnSdp.Diagnostics;

/// <summary>What a diagnostic's ID stands for. Each rule has a page under docs/rules.</summary>
/// <param name="Id">One of the <see cref="Ids"/>.</param>
/// <param name="Severity">Its severity in a build, unless the project configures another.</param>
/// <param name="Title">The heading of its page.</param>
internal sealed record Rule(string Id, Severity Severity, string Title)
{
    public static Rule[] All { get; } =
    [
        new(Ids.Refuted, Severity.Error, "The model exceeds the threshold"),
        new(Ids.Undecided, Severity.Error, "The bound is over the threshold"),
        new(Ids.Measured, Severity.Warning, "The model has no threshold"),
        new(Ids.Certified, Severity.Info, "The model is certified"),
        new(Ids.NoFiniteBound, Severity.Error, "No finite bound was found"),
        new(Ids.NoBoundForAllTime, Severity.Error, "No bound for all time was found"),
        new(Ids.TimeLimit, Severity.Warning, "The time limit ran out"),
        new(Ids.ToleranceMissed, Severity.Info, "The bound may be further from the optimum than Tolerance"),
        new(Ids.TooLarge, Severity.Error, "The model or the horizon is too large"),
        new(Ids.RadiusTooLarge, Severity.Error, "No bound was found within Radius"),
        new(Ids.UnknownSetting, Severity.Error, "A setting is unknown"),
        new(Ids.BadValue, Severity.Error, "A setting has a value that cannot be used"),
        new(Ids.HorizonMissing, Severity.Error, "Horizon is missing"),
        new(Ids.FileMissing, Severity.Error, "A file is missing"),
        new(Ids.CannotWrite, Severity.Error, "A file cannot be written"),
        new(Ids.BadCommand, Severity.Error, "The command line is wrong"),
        new(Ids.RadiusMissing, Severity.Error, "Radius is missing"),
        new(Ids.BadTrace, Severity.Error, "A trace cannot be used"),
        new(Ids.BadReference, Severity.Error, "The reference does not fit the model"),
        new(Ids.Unreadable, Severity.Error, "The model cannot be read"),
        new(Ids.Unsupported, Severity.Error, "The model has an operator or a form that is not supported"),
        new(Ids.NotLipschitz, Severity.Error, "The model may jump, or has no bounded slope"),
        new(Ids.Mismatch, Severity.Error, "ONNX Runtime disagrees with the model as read"),
        new(Ids.NotCrossChecked, Severity.Warning, "The model could not be cross-checked"),
        new(Ids.PassedOver, Severity.Warning, "A file without recurrence was passed over"),
        new(Ids.FrozenState, Severity.Warning, "The state is frozen into a one-step file"),
        new(Ids.ZeroClip, Severity.Warning, "A node has clip=0"),
        new(Ids.WindowOverridesHorizon, Severity.Warning, "The file's window overrides Horizon"),
        new(Ids.ShortHorizon, Severity.Warning, "Horizon is shorter than the file's length"),
        new(Ids.StateMayLeaveRange, Severity.Warning, "Carried state may leave StateRange"),
        new(Ids.WholeWindow, Severity.Info, "The model was bounded as one whole window"),
        new(Ids.IdleStateRange, Severity.Info, "StateRange does not apply"),
        new(Ids.IdleWithTraces, Severity.Warning, "A setting does not apply with Traces"),
        new(Ids.MayBeUndefined, Severity.Warning, "A node may leave its domain"),
        new(Ids.Note, Severity.Info, "A note on what was judged"),
        new(Ids.Saturated, Severity.Warning, "The recorded runs saturate a layer"),
        new(Ids.QuantizerSaturates, Severity.Info, "A quantizer saturates along the recorded runs"),
        new(Ids.StaleCertificate, Severity.Error, "The certificate is for another model"),
        new(Ids.CertificateAssumptions, Severity.Error, "The certificate makes other assumptions"),
        new(Ids.BadCertificate, Severity.Error, "The certificate does not hold"),
        new(Ids.NotAsJudged, Severity.Error, "What ships is not what was judged"),
        new(Ids.ThresholdLost, Severity.Error, "A threshold reaches no model"),
        new(Ids.ThresholdIdle, Severity.Warning, "A threshold is idle in this build"),
        new(Ids.ShipsUnjudged, Severity.Warning, "A model ships without being judged"),
        new(Ids.GateOff, Severity.Info, "The gate is off, or sees only part of the project"),
        new(Ids.Crash, Severity.Error, "Internal error"),
        new(Ids.ProofRejected, Severity.Error, "The checker rejected the solver's result"),
        new(Ids.Contradiction, Severity.Error, "A witness contradicts a proven bound"),
    ];

    /// <summary>
    /// Whether a project may change the rule's severity. An error that leaves a model unjudged cannot be turned down, just as a
    /// compiler's errors cannot.
    /// </summary>
    public bool IsConfigurable => Severity != Severity.Error || Id is Ids.Refuted or Ids.Undecided;

    /// <summary>
    /// The tool's exit code if this rule is reported as an error: 1 if the model or its certificate was judged and failed, and
    /// 2 if it could not be judged.
    /// </summary>
    public int ExitCode => IsConfigurable || RejectsCertificate ? 1 : 2;

    private bool RejectsCertificate => Id is Ids.StaleCertificate or Ids.CertificateAssumptions or Ids.BadCertificate;

    /// <summary>The rule for one of the <see cref="Ids"/>. Each has one, which a test checks.</summary>
    public static Rule Of(string id) => Array.Find(All, rule => rule.Id == id)!;
}
