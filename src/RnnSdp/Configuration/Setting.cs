namespace RnnSdp.Configuration;

/// <summary>
/// The settings, which docs/settings.md describes. The names of the MSBuild item metadata, the MSBuild properties and the
/// command-line flags follow from these.
/// </summary>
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
    Disturbance,
    Traces,
    Radius,
    TraceColumns,
    TimeAxis,
    InputShape,
    InputValue,
    Stride,
    RunColumn,
    ProvenRuns,
}
