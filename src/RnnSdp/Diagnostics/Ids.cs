namespace RnnSdp.Diagnostics;

/// <summary>
/// Every diagnostic ID. Each has a title in <c>Rule.All</c> and a page under docs/rules. The MSBuild task compiles this file too.
/// An ID never changes its meaning.
/// </summary>
internal static class Ids
{
    public const string Refuted = "RNN0001";
    public const string Undecided = "RNN0002";
    public const string Measured = "RNN0003";
    public const string Certified = "RNN0004";
    public const string NoFiniteBound = "RNN0005";
    public const string NoBoundForAllTime = "RNN0006";
    public const string TimeLimit = "RNN0007";
    public const string ToleranceMissed = "RNN0008";
    public const string TooLarge = "RNN0009";
    public const string RadiusTooLarge = "RNN0010";

    public const string UnknownSetting = "RNN0101";
    public const string BadValue = "RNN0102";
    public const string HorizonMissing = "RNN0103";
    public const string FileMissing = "RNN0104";
    public const string CannotWrite = "RNN0105";
    public const string BadCommand = "RNN0106";
    public const string RadiusMissing = "RNN0107";
    public const string BadTrace = "RNN0108";
    public const string BadReference = "RNN0109";

    public const string Unreadable = "RNN0201";
    public const string Unsupported = "RNN0202";
    public const string NotLipschitz = "RNN0203";
    public const string Mismatch = "RNN0204";
    public const string NotCrossChecked = "RNN0205";
    public const string PassedOver = "RNN0206";

    public const string FrozenState = "RNN0301";
    public const string ZeroClip = "RNN0302";
    public const string WindowOverridesHorizon = "RNN0303";
    public const string ShortHorizon = "RNN0304";
    public const string StateMayLeaveRange = "RNN0305";
    public const string WholeWindow = "RNN0306";
    public const string IdleStateRange = "RNN0307";
    public const string IdleWithTraces = "RNN0308";
    public const string MayBeUndefined = "RNN0309";
    public const string Note = "RNN0310";
    public const string Saturated = "RNN0311";
    public const string QuantizerSaturates = "RNN0312";

    public const string StaleCertificate = "RNN0401";
    public const string CertificateAssumptions = "RNN0402";
    public const string BadCertificate = "RNN0403";

    public const string NotAsJudged = "RNN0501";
    public const string ThresholdLost = "RNN0502";
    public const string ThresholdIdle = "RNN0503";
    public const string ShipsUnjudged = "RNN0504";
    public const string GateOff = "RNN0505";

    public const string Crash = "RNN0901";
    public const string ProofRejected = "RNN0902";
    public const string Contradiction = "RNN0903";
}
