using System.Collections.Immutable;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Deviations;

/// <summary>
/// Outputs that are compared with the reference together. Their deviation is the Euclidean norm of their differences, in units of
/// the output scales. A recurrence has one target at each step that counts. A window is a single step of its network, and has one
/// target for each of its own steps that counts.
/// </summary>
/// <param name="Step">The step of the run, counted from 0. It must be one that emits.</param>
/// <param name="Outputs">The numbers of the network's outputs.</param>
/// <param name="Reference">For each of them, an interval that holds the reference's exact output, divided by its scale.</param>
internal sealed record DeviationTarget(int Step, ImmutableArray<int> Outputs, ImmutableArray<Interval> Reference);
