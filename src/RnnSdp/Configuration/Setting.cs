namespace RnnSdp.Configuration;

/// <summary>The settings, from whose names those of the metadata, the properties and the flags follow.</summary>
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
