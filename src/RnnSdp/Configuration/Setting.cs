namespace RnnSdp.Configuration;

/// <summary>The settings, under the names that they have as item metadata.</summary>
internal enum Setting
{
    Horizon,
    MaxLipschitz,
    Severity,
    Gain,
    InitialState,
    InputScale,
    OutputScale,
    InputRange,
    StateRange,
    Enclosure,
    Output,
    State,
    Tolerance,
    TimeLimit,
    Certificate,
}
