using System.Collections.Immutable;
using RnnSdp.Core.Deviations;
using RnnSdp.Core.Traces;
using RnnSdp.Diagnostics;
using RnnSdp.Recordings;

namespace RnnSdp.Comparisons;

/// <summary>
/// Pairs each output of a model that counts with the reference's output of the same row and channel. It holds for all runs of one
/// length. Each row at which some output counts gives one <see cref="DeviationTarget"/>.
/// </summary>
internal sealed class RunAlignment
{
    private readonly List<RowPair> pairs = [];

    /// <param name="run">One of the model's runs.</param>
    /// <param name="place">Where it lies.</param>
    /// <param name="reference">How the reference takes a run of that length.</param>
    /// <param name="names">For messages.</param>
    /// <exception cref="GateException">The reference lacks an output that counts.</exception>
    public RunAlignment(RecordedRun run, RunPlace place, CallShape reference, ModelNames names)
    {
        Reference = reference;
        var channels = place.Model.Outputs;
        var modelRows = new OutputRows(run, channels, place.RowsPerStep);
        var referenceRows = new OutputRows(reference.RunOf(run.Inputs), reference.Model.Outputs, reference.RowsPerStep);

        int rows = run.Steps * place.RowsPerStep;
        int firstCounted = run.Problem.Gain == Gain.LastStep ? rows - 1 : 0;
        for (int row = firstCounted; row < rows; row++)
        {
            int[] outputs = modelRows.At(row);
            if (outputs.Length == 0)
            {
                continue;
            }

            // The reference may give more channels at this row than the model does, but not fewer.
            var offered = referenceRows.At(row).ToLookup(output => reference.Model.Outputs.ChannelOf[output]);
            var partners = new List<int>();
            foreach (var (channel, count) in outputs.CountBy(output => channels.ChannelOf[output]))
            {
                if (offered[channel].Count() != count)
                {
                    string where = place.DescribeRow(place.FirstRow + row + 1);
                    throw names.Misfit(Lack(channels.Names[channel], where, count, offered[channel].Count()));
                }

                partners.AddRange(offered[channel]);
            }

            pairs.Add(new(row, modelRows.StepOf(row), [.. outputs], referenceRows.StepOf(row), [.. partners]));
        }
    }

    /// <summary>How the reference takes these runs.</summary>
    public CallShape Reference { get; }

    public int TargetCount => pairs.Count;

    /// <summary>The row of the run, counted from 0, that a target is about.</summary>
    public int RowOf(int target) => pairs[target].Row;

    /// <summary>The outputs of the model's network that a target is about.</summary>
    public ImmutableArray<int> OutputsOf(int target) => pairs[target].Outputs;

    /// <summary>All targets of one run.</summary>
    /// <param name="exact">The reference's outputs along the whole of that run.</param>
    public DeviationTarget[] Targets(ReferenceOutputs exact)
    {
        var targets = new DeviationTarget[pairs.Count];
        foreach (var (target, pair) in pairs.Index())
        {
            var values = exact.Steps[pair.ReferenceStep];
            targets[target] = new(pair.Step, pair.Outputs, [.. pair.ReferenceOutputs.Select(output => values[output])]);
        }

        return targets;
    }

    private static string Lack(string channel, string row, int inModel, int inReference)
    {
        string name = Figures.Shorten(channel);
        if (inReference == 0)
        {
            return $"It gives {name} at {row}, and the reference does not. "
                + "Export the reference with the outputs of every step, or set Gain to LastStep.";
        }

        return $"At {row} it gives {Figures.Count(inModel, "value")} of {name}, and the reference gives {inReference}. "
            + "Export both with the outputs of the same steps.";
    }

    /// <summary>The outputs that count at one row, and the step and the numbers that they have in each network.</summary>
    private sealed record RowPair(
        int Row, int Step, ImmutableArray<int> Outputs, int ReferenceStep, ImmutableArray<int> ReferenceOutputs);
}
