namespace RnnSdp.Configuration;

/// <summary>
/// The settings, which docs/settings.md describes. The names of the MSBuild item metadata, the MSBuild properties and the
/// command-line flags follow from these.
/// </summary>
internal enum Setting
{
    /// <summary>The number of steps that a bound over all inputs covers.</summary>
    Horizon,

    /// <summary>The threshold on the gain.</summary>
    MaxLipschitz,

    /// <summary>Whether a bound over the threshold is an error or a warning.</summary>
    Severity,

    /// <summary>Which steps' outputs count.</summary>
    Gain,

    /// <summary>Whether the initial state is disturbed too.</summary>
    InitialState,

    /// <summary>The error that counts as 1 in each input channel.</summary>
    InputScale,

    /// <summary>The change that counts as 1 in each output channel.</summary>
    OutputScale,

    /// <summary>Where each input channel stays.</summary>
    InputRange,

    /// <summary>Where the initial state lies.</summary>
    StateRange,

    /// <summary>Whether ranges are followed as intervals or as zonotopes.</summary>
    Enclosure,

    /// <summary>The tensors whose gain is bounded.</summary>
    Output,

    /// <summary>The outputs that the caller feeds back into inputs.</summary>
    State,

    /// <summary>How far above the SDP's optimum the bound may lie.</summary>
    Tolerance,

    /// <summary>The seconds after which the best bound so far stands.</summary>
    TimeLimit,

    /// <summary>The file that holds the proof.</summary>
    Certificate,

    /// <summary>Whether a disturbance's size is its energy or its peak.</summary>
    Disturbance,

    /// <summary>The files with the recorded runs.</summary>
    Traces,

    /// <summary>The largest disturbance of a recorded run that is covered.</summary>
    Radius,

    /// <summary>The column of each input channel.</summary>
    TraceColumns,

    /// <summary>The inputs' time axes.</summary>
    TimeAxis,

    /// <summary>Sizes for axes that the file leaves free.</summary>
    InputShape,

    /// <summary>The inputs that are held constant.</summary>
    InputValue,

    /// <summary>The rows between the starts of two windows.</summary>
    Stride,

    /// <summary>The column whose every change starts a new run.</summary>
    RunColumn,

    /// <summary>How many of the most sensitive runs are proven.</summary>
    ProvenRuns,

    /// <summary>The threshold on the deviation.</summary>
    MaxDeviation,

    /// <summary>The model whose exact outputs count as right.</summary>
    Reference,

    /// <summary>The largest error of the device's transcendental functions.</summary>
    ActivationError,
}
