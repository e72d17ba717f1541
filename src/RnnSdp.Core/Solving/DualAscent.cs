using System.Runtime.CompilerServices;
using RnnSdp.Core.Chains;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Solving;

/// <summary>
/// Solves the SDP through its dual, in low-rank form (after Burer and Monteiro). The dual asks for the largest gain of the
/// chain when signals are vectors, and a term with argument e may add c·e + r·|e|·u for any unit vector u. A few dimensions
/// are enough, so a sweep costs a few runs of the network, and no matrix is ever factored.
/// </summary>
/// <remarks>
/// Write |e| as v·e for a second unit vector v. The gain is then linear in each v, in each u, in the disturbance and in the
/// direction in which the output is read. A forward pass turns every v toward its argument e; a backward pass turns every u
/// toward its adjoint λ. At the optimum, gain · |λ| / |e| is the term's multiplier.
/// </remarks>
internal sealed class DualAscent
{
    private const double NewRankNoise = 0.02;

    private readonly Wiring wiring;
    private readonly StageMatrix[] stages;
    private readonly Course course;
    private readonly Margins margins;
    private readonly Random random = new(1);
    private readonly Directions arguments;
    private readonly Directions adjoints;
    private readonly int firstEmitter;
    private readonly Sphere disturbance;
    private readonly Sphere readout;
    private Matrix signals, rows, scratch;

    public DualAscent(Wiring wiring, StageMatrix[] stages, Course course, int rank)
    {
        (this.wiring, this.stages, this.course, Rank) = (wiring, stages, course, rank);
        margins = new Margins(wiring, course);
        arguments = new Directions(course.Length * wiring.MultiplierCount, Rank, random);
        adjoints = new Directions(course.Length * wiring.MultiplierCount, Rank, random);
        firstEmitter = Array.FindIndex(course.Links, link => link.Emits);
        disturbance = new Sphere(InitialStateRow + (course.IsPerturbed ? wiring.StateSize : 0), Rank, random);
        readout = new Sphere((course.Length - firstEmitter) * wiring.OutputSize, Rank, random);
        (signals, rows, scratch) = Buffers();
    }

    public int Rank { get; private set; }

    public int Sweeps { get; private set; }

    /// <summary>The gain that the last sweep reached, margins included.</summary>
    public double Gain { get; private set; }

    /// <summary>How strongly the output still feels the state before the first step, relative to the gain.</summary>
    public double Memory { get; private set; }

    private int InitialStateRow => course.Length * wiring.InputSize;

    /// <summary>One pass forward and one backward, over-relaxed by a factor from 1 to 2. Allocates nothing.</summary>
    public void Sweep(double relaxation)
    {
        Forward(course, relaxation);
        Gain = readout.Turn(relaxation);
        Backward(relaxation);
        disturbance.Turn(relaxation);
        Sweeps++;
    }

    /// <summary>
    /// The gain of the present dual point on a course of the same length: a lower bound on that course's optimum.
    /// </summary>
    public double GainOn(Course other)
    {
        Forward(other, 0);
        return readout.TargetLength;
    }

    public void Tune(double slack, bool afresh, double gain) =>
        margins.Tune(slack, afresh, gain, arguments.Lengths, adjoints.Lengths);

    public void DoubleRank()
    {
        Rank *= 2;
        arguments.Widen(Rank, NewRankNoise);
        adjoints.Widen(Rank, NewRankNoise);
        disturbance.Widen(Rank);
        readout.Widen(Rank);
        (signals, rows, scratch) = Buffers();
    }

    /// <summary>The multipliers that the dual point implies, latest step first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[][] Multipliers()
    {
        var multipliers = new double[course.Length][];
        for (int step = 0, at = 0; step < course.Length; step++)
        {
            double[] own = multipliers[course.Length - 1 - step] = new double[wiring.MultiplierCount];
            for (int term = 0; term < own.Length; term++, at++)
            {
                double ratio =
                    adjoints.LengthWith(at, margins.AdjointFloors[at]) / arguments.LengthWith(at, margins.ArgumentFloor(term));
                own[term] =
                    course.Radii[step][term] == 0 ? 0 : Math.Min(Gain * (1 + margins.Inflation[step]) * ratio, double.MaxValue);
            }
        }

        return multipliers;
    }

    /// <summary>With a relaxation of zero nothing turns, and there are no margins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward(Course run, double relaxation)
    {
        int n = wiring.StateSize, m = wiring.InputSize;
        Array.Clear(signals.Values);
        CopyRows(disturbance.Point, InitialStateRow, signals, wiring.NextState, run.IsPerturbed && course.IsPerturbed ? n : 0);
        for (int step = 0; step < run.Length; step++)
        {
            Shift(wiring.NextState, 0);
            CopyRows(disturbance.Point, step * m, signals, n, m);
            foreach (var stage in stages)
            {
                if (stage.FeedsState || step >= firstEmitter)
                {
                    stage.Apply(signals, rows, scratch);
                    ForwardTerms(stage, step, run.Centres[step], run.Radii[step], relaxation);
                    CopyRows(rows, stage.Terms.Length, readout.Target, OutputRow(stage, step), Emitted(stage, step));
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForwardTerms(StageMatrix stage, int step, double[] centres, double[] radii, double relaxation)
    {
        int first = step * wiring.MultiplierCount;
        double inflation = 1 + margins.Inflation[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            Bundle argument = Bundle.At(rows, row), signal = Bundle.At(signals, stage.Terms[row].Signal);
            signal.Add(centres[term], argument);
            if (radii[term] != 0)
            {
                double length = relaxation == 0
                    ? Math.Sqrt(argument.Square)
                    : inflation * arguments.Turn(first + term, argument, margins.ArgumentFloor(term), relaxation);
                signal.Add(radii[term] * length, Bundle.At(adjoints.Vectors, first + term));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(double relaxation)
    {
        int n = wiring.StateSize, m = wiring.InputSize;
        Array.Clear(signals.Values);
        for (int step = course.Length - 1; step >= 0; step--)
        {
            Shift(0, wiring.NextState);
            for (int index = stages.Length - 1; index >= 0; index--)
            {
                var stage = stages[index];
                if (stage.FeedsState || step >= firstEmitter)
                {
                    BackwardTerms(stage, step, relaxation);
                    Array.Clear(rows.Values, stage.Terms.Length * rows.Stride, stage.OutputCount * rows.Stride);
                    CopyRows(readout.Point, OutputRow(stage, step), rows, stage.Terms.Length, Emitted(stage, step));
                    stage.AddTransposed(rows, signals, scratch);
                }
            }

            CopyRows(signals, n, disturbance.Target, step * m, m);
        }

        CopyRows(signals, 0, disturbance.Target, InitialStateRow, course.IsPerturbed ? n : 0);
        Memory = Sphere.Length(signals, n) / Gain;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BackwardTerms(StageMatrix stage, int step, double relaxation)
    {
        int first = step * wiring.MultiplierCount;
        double inflation = 1 + margins.Inflation[step];
        double[] centres = course.Centres[step], radii = course.Radii[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            Bundle adjoint = Bundle.At(signals, stage.Terms[row].Signal), result = Bundle.At(rows, row);
            result.Set(centres[term], adjoint);
            if (radii[term] != 0)
            {
                double length = adjoints.Turn(first + term, adjoint, margins.AdjointFloors[first + term], relaxation);
                result.Add(radii[term] * inflation * length, Bundle.At(arguments.Vectors, first + term));
            }
        }
    }

    private static void CopyRows(Matrix source, int from, Matrix target, int to, int count)
    {
        if (count > 0)
        {
            Array.Copy(source.Values, from * source.Stride, target.Values, to * target.Stride, count * source.Stride);
        }
    }

    /// <summary>Moves the state from one end of the signals to the other, and clears the rest.</summary>
    private void Shift(int from, int to)
    {
        CopyRows(signals, from, signals, to, wiring.StateSize);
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
