using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Solves the SDP through its dual, in low-rank form (after Burer and Monteiro). The dual asks for the largest gain of the
/// chain when signals are vectors, and a term with argument e may add c·e + r·|e|·u for any unit vector u. A few dimensions
/// are enough, so a sweep costs a few runs of the network, and no matrix is ever factored.
/// </summary>
/// <remarks>
/// Write |e| as v·e for a second unit vector v. The gain is then linear in each v, in each u, in the disturbance and in the
/// direction in which the output is read. A forward pass turns every v toward its argument e; a backward pass turns every u
/// toward its adjoint λ. At the optimum, gain · |λ| / |e| is the term's multiplier, as <see cref="DraftProofs"/> reads it.
/// </remarks>
internal sealed class DualAscent
{
    private const double NewRankNoise = 0.02;

    private readonly IncrementalSystem wiring;
    private readonly StageMatrix[] stages;
    private readonly Random random = new(1);
    private readonly int firstEmitter;
    private readonly UnitNormIterate readout;
    private Matrix signals, rows, scratch;

    public DualAscent(IncrementalSystem wiring, StageMatrix[] stages, SlopePath path, int rank)
    {
        (this.wiring, this.stages, SlopePath, Rank) = (wiring, stages, path, rank);
        Margins = new FeasibilityMargins(wiring, SlopePath);
        Arguments = new TermDirections(SlopePath.Length * wiring.MultiplierCount, Rank, random);
        Adjoints = new TermDirections(SlopePath.Length * wiring.MultiplierCount, Rank, random);
        firstEmitter = Array.FindIndex(SlopePath.Links, link => link.Emits);
        int singles = SlopePath.IsPeak ? InitialStateRow : 0;
        Disturbance = new UnitNormIterate(InitialStateRow + (SlopePath.IsPerturbed ? wiring.StateSize : 0), Rank, random, singles);
        readout = new UnitNormIterate((SlopePath.Length - firstEmitter) * wiring.OutputSize, Rank, random);
        (signals, rows, scratch) = Buffers();
    }

    public SlopePath SlopePath { get; }

    public FeasibilityMargins Margins { get; }

    public TermDirections Arguments { get; }

    public TermDirections Adjoints { get; }

    public UnitNormIterate Disturbance { get; }

    public int Rank { get; private set; }

    public int Sweeps { get; private set; }

    /// <summary>The gain that the last sweep reached, margins included.</summary>
    public double Gain { get; private set; }

    /// <summary>How strongly the output still feels the state before the first step, relative to the gain.</summary>
    public double Memory { get; private set; }

    private int InitialStateRow => SlopePath.Length * wiring.InputSize;

    /// <summary>One pass forward and one backward, over-relaxed by a factor from 1 to 2. Allocates nothing.</summary>
    public void Sweep(double relaxation)
    {
        Forward(SlopePath, relaxation);
        Gain = readout.Turn(relaxation);
        Backward(relaxation);
        Disturbance.Turn(relaxation);
        Sweeps++;
    }

    /// <summary>
    /// The gain of the present dual point on a path of the same length: a lower bound on that path's optimum.
    /// </summary>
    public double GainOn(SlopePath other)
    {
        Forward(other, 0);
        return readout.TargetLength;
    }

    public void DoubleRank()
    {
        Rank *= 2;
        Arguments.Widen(Rank, NewRankNoise);
        Adjoints.Widen(Rank, NewRankNoise);
        Disturbance.Widen(Rank);
        readout.Widen(Rank);
        (signals, rows, scratch) = Buffers();
    }

    /// <summary>With a relaxation of zero nothing turns, and there are no margins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward(SlopePath run, double relaxation)
    {
        int n = wiring.StateSize, m = wiring.InputSize;
        Array.Clear(signals.Values);
        bool isPerturbed = run.IsPerturbed && SlopePath.IsPerturbed;
        LowRankRow.Copy(Disturbance.Point, InitialStateRow, signals, wiring.NextState, isPerturbed ? n : 0);
        for (int step = 0; step < run.Length; step++)
        {
            Shift(wiring.NextState, 0);
            LowRankRow.Copy(Disturbance.Point, step * m, signals, n, m);
            foreach (var stage in stages)
            {
                if (stage.FeedsState || step >= firstEmitter)
                {
                    stage.Apply(signals, rows, scratch);
                    ForwardTerms(stage, step, run.Centres[step], run.Radii[step], relaxation);
                    LowRankRow.Copy(rows, stage.Terms.Length, readout.Target, OutputRow(stage, step), Emitted(stage, step));
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForwardTerms(StageMatrix stage, int step, double[] centres, double[] radii, double relaxation)
    {
        int first = step * wiring.MultiplierCount;
        double inflation = 1 + Margins.Inflation[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            LowRankRow argument = LowRankRow.At(rows, row), signal = LowRankRow.At(signals, stage.Terms[row].Signal);
            signal.Add(centres[term], argument);
            if (radii[term] != 0)
            {
                double length = relaxation == 0
                    ? Math.Sqrt(argument.Square)
                    : inflation * Arguments.Turn(first + term, argument, Margins.ArgumentFloor(term), relaxation);
                signal.Add(radii[term] * length, LowRankRow.At(Adjoints.Vectors, first + term));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(double relaxation)
    {
        int n = wiring.StateSize, m = wiring.InputSize;
        Array.Clear(signals.Values);
        for (int step = SlopePath.Length - 1; step >= 0; step--)
        {
            Shift(0, wiring.NextState);
            for (int index = stages.Length - 1; index >= 0; index--)
            {
                var stage = stages[index];
                if (stage.FeedsState || step >= firstEmitter)
                {
                    BackwardTerms(stage, step, relaxation);
                    Array.Clear(rows.Values, stage.Terms.Length * rows.Stride, stage.OutputCount * rows.Stride);
                    LowRankRow.Copy(readout.Point, OutputRow(stage, step), rows, stage.Terms.Length, Emitted(stage, step));
                    stage.AddTransposed(rows, signals, scratch);
                }
            }

            LowRankRow.Copy(signals, n, Disturbance.Target, step * m, m);
        }

        LowRankRow.Copy(signals, 0, Disturbance.Target, InitialStateRow, SlopePath.IsPerturbed ? n : 0);
        Memory = UnitNormIterate.Length(signals, 0, n) / Gain;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BackwardTerms(StageMatrix stage, int step, double relaxation)
    {
        int first = step * wiring.MultiplierCount;
        double inflation = 1 + Margins.Inflation[step];
        double[] centres = SlopePath.Centres[step], radii = SlopePath.Radii[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            LowRankRow adjoint = LowRankRow.At(signals, stage.Terms[row].Signal), result = LowRankRow.At(rows, row);
            result.Set(centres[term], adjoint);
            if (radii[term] != 0)
            {
                double length = Adjoints.Turn(first + term, adjoint, Margins.AdjointFloors[first + term], relaxation);
                result.Add(radii[term] * inflation * length, LowRankRow.At(Arguments.Vectors, first + term));
            }
        }
    }

    /// <summary>Moves the state from one end of the signals to the other, and clears the rest.</summary>
    private void Shift(int from, int to)
    {
        LowRankRow.Copy(signals, from, signals, to, wiring.StateSize);
        Array.Clear(signals.Values, to == 0 ? wiring.StateSize * signals.Stride : 0, wiring.NextState * signals.Stride);
    }

    private int Emitted(StageMatrix stage, int step) => step >= firstEmitter ? stage.OutputCount : 0;

    private int OutputRow(StageMatrix stage, int step) => ((step - firstEmitter) * wiring.OutputSize) + stage.FirstOutput;

    private (Matrix Signals, Matrix Rows, Matrix Scratch) Buffers()
    {
        int size = stages.Max(stage => stage.Size);
        return (new(wiring.SignalCount, Rank), new(size, Rank), new(size, Rank));
    }
}
