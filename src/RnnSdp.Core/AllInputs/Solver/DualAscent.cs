using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using RnnSdp.Core.AllInputs.Checker;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Block coordinate ascent on the SDP's dual, in Burer–Monteiro form: the dual matrix is V Vᵀ, where V has one row for each
/// signal and only a few columns, the rank. The dual then asks for the largest gain of the incremental system when each signal
/// is such a row, and a term with slope c ± r and argument e may add c·e + r·|e|·u for any unit vector u. A sweep costs a few
/// runs of the network, and no matrix is ever factored.
/// </summary>
/// <remarks>
/// Write |e| as v·e for a second unit vector v. The gain is then linear in each v, in each u, in the disturbance and in the
/// direction in which the output is read, so the best value of each is known. A forward pass moves every v toward its argument
/// e, and a backward pass moves every u toward its adjoint λ, which is the gain's derivative by the term's signal. At the
/// optimum, gain · |λ| / |e| is the term's multiplier, as <see cref="DraftProofs"/> reads it. The constraint on the added part
/// w is written w²/r ≤ r·e², which is why the radius does not appear in the multiplier.
/// </remarks>
internal sealed class DualAscent
{
    private readonly IncrementalSystem system;
    private readonly StageMatrix[] stages;

    /// <summary>The seed is fixed, so that each run takes the same path.</summary>
    private readonly Random random = new(1);

    /// <summary>The first step whose output the gain counts. All later steps count too.</summary>
    private readonly int firstOutputStep;

    private readonly UnitNormIterate outputDirection;

    /// <summary>One step's signals in a forward pass, and their adjoints in a backward pass.</summary>
    private Matrix signals;

    /// <summary>One stage's arguments and then its outputs, or the adjoints of those.</summary>
    private Matrix stageRows;

    private Matrix scratch;

    public DualAscent(IncrementalSystem system, StageMatrix[] stages, SlopePath path, int rank)
    {
        this.system = system;
        this.stages = stages;
        SlopePath = path;
        Rank = rank;
        Margins = new FeasibilityMargins(system, path);
        Arguments = new TermDirections(path.Length * system.MultiplierCount, rank, random);
        Adjoints = new TermDirections(path.Length * system.MultiplierCount, rank, random);

        int stateRows = path.IsPerturbed ? system.StateSize : 0;
        int separateRows = path.IsPeak ? InputRows : 0;
        Disturbance = new UnitNormIterate(InputRows + stateRows, rank, random, separateRows);

        firstOutputStep = Array.FindIndex(path.Steps, step => step.CountsOutput);
        outputDirection = new UnitNormIterate((path.Length - firstOutputStep) * system.OutputSize, rank, random);
        AllocateBuffers();
    }

    public SlopePath SlopePath { get; }

    public FeasibilityMargins Margins { get; }

    /// <summary>The unit vectors v, which follow the terms' arguments.</summary>
    public TermDirections Arguments { get; }

    /// <summary>The unit vectors u, which follow the terms' adjoints.</summary>
    public TermDirections Adjoints { get; }

    /// <summary>One row for each input of each step, and then one for each initial state if that is perturbed.</summary>
    public UnitNormIterate Disturbance { get; }

    public int Rank { get; private set; }

    public int Sweeps { get; private set; }

    /// <summary>The gain that the last sweep attained, margins included.</summary>
    public double Gain { get; private set; }

    /// <summary>The size of the adjoint of the state before the first step, relative to the gain.</summary>
    public double Memory { get; private set; }

    private int InputRows => SlopePath.Length * system.InputSize;

    /// <summary>
    /// One pass forward and one backward. It allocates nothing. The relaxation is from 1 to 2: at 1 each vector moves to its best
    /// value, and above 1 it moves past it (over-relaxation).
    /// </summary>
    public void Sweep(double relaxation)
    {
        Forward(SlopePath, relaxation);
        Gain = outputDirection.MoveTowardTarget(relaxation);
        Backward(relaxation);
        Disturbance.MoveTowardTarget(relaxation);
        Sweeps++;
    }

    /// <summary>
    /// The gain of the present dual point on a path of the same length, without margins. It is a lower bound on that path's
    /// optimum (weak duality): the rows meet every sector bound in their lengths, so any valid LMI, summed over the columns of V,
    /// bounds this gain too.
    /// </summary>
    public double GainOn(SlopePath path)
    {
        Forward(path, relaxation: 0);
        return outputDirection.TargetLength;
    }

    /// <summary>Doubles the columns of V. The point is kept, and the new columns start as small noise.</summary>
    public void DoubleRank()
    {
        Rank *= 2;
        Arguments.IncreaseRank(Rank);
        Adjoints.IncreaseRank(Rank);
        Disturbance.IncreaseRank(Rank);
        outputDirection.IncreaseRank(Rank);
        AllocateBuffers();
    }

    /// <summary>Simulates the path. With a relaxation of zero, no vector moves and there are no margins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward(SlopePath path, double relaxation)
    {
        Array.Clear(signals.Values);

        // GainOn may pass another path, but the disturbance has rows for the initial state only if the ascent's own path is
        // perturbed. They go into the next state, from where the first step takes them.
        if (path.IsPerturbed && SlopePath.IsPerturbed)
        {
            LowRankRow.Copy(Disturbance.Point, InputRows, signals, system.NextState, system.StateSize);
        }

        for (int step = 0; step < path.Length; step++)
        {
            MoveNextStateToState();
            LowRankRow.Copy(Disturbance.Point, step * system.InputSize, signals, system.StateSize, system.InputSize);
            bool countsOutput = step >= firstOutputStep;
            foreach (var stage in stages)
            {
                if (!stage.FeedsState && !countsOutput)
                {
                    continue;
                }

                stage.Apply(signals, stageRows, scratch);
                ForwardTerms(stage, step, path.Centres[step], path.Radii[step], relaxation);
                if (countsOutput)
                {
                    int outputRow = OutputRow(stage, step);
                    LowRankRow.Copy(stageRows, stage.Terms.Length, outputDirection.Target, outputRow, stage.OutputCount);
                }
            }
        }
    }

    /// <summary>Adds c·e + r·|e|·u to the signal of each term, and moves the term's v toward e.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForwardTerms(StageMatrix stage, int step, double[] centres, double[] radii, double relaxation)
    {
        int first = step * system.MultiplierCount;
        double inflation = 1 + Margins.Inflation[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            var argument = LowRankRow.At(stageRows, row);
            var signal = LowRankRow.At(signals, stage.Terms[row].Signal);
            signal.Add(centres[term], argument);

            // An exact slope needs no u or v. That includes all terms without a multiplier, for which none are stored.
            if (radii[term] == 0)
            {
                continue;
            }

            double length;
            if (relaxation == 0)
            {
                length = Math.Sqrt(argument.SquaredLength);
            }
            else
            {
                length = inflation * Arguments.MoveToward(first + term, argument, Margins.ArgumentFloor(term), relaxation);
            }

            signal.Add(radii[term] * length, LowRankRow.At(Adjoints.Vectors, first + term));
        }
    }

    /// <summary>Takes the adjoints from the outputs back to the disturbance, for which they are the target.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(double relaxation)
    {
        Array.Clear(signals.Values);
        for (int step = SlopePath.Length - 1; step >= 0; step--)
        {
            MoveStateToNextState();
            bool countsOutput = step >= firstOutputStep;
            for (int index = stages.Length - 1; index >= 0; index--)
            {
                var stage = stages[index];
                if (!stage.FeedsState && !countsOutput)
                {
                    continue;
                }

                BackwardTerms(stage, step, relaxation);
                Array.Clear(stageRows.Values, stage.Terms.Length * stageRows.Stride, stage.OutputCount * stageRows.Stride);
                if (countsOutput)
                {
                    int outputRow = OutputRow(stage, step);
                    LowRankRow.Copy(outputDirection.Point, outputRow, stageRows, stage.Terms.Length, stage.OutputCount);
                }

                stage.AddTransposed(stageRows, signals, scratch);
            }

            LowRankRow.Copy(signals, system.StateSize, Disturbance.Target, step * system.InputSize, system.InputSize);
        }

        if (SlopePath.IsPerturbed)
        {
            LowRankRow.Copy(signals, 0, Disturbance.Target, InputRows, system.StateSize);
        }

        Memory = UnitNormIterate.FrobeniusNorm(signals, 0, system.StateSize) / Gain;
    }

    /// <summary>Sets the adjoint of each term's argument to c·λ + r·|λ|·v, and moves the term's u toward λ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BackwardTerms(StageMatrix stage, int step, double relaxation)
    {
        int first = step * system.MultiplierCount;
        double inflation = 1 + Margins.Inflation[step];
        double[] centres = SlopePath.Centres[step];
        double[] radii = SlopePath.Radii[step];
        for (int row = 0; row < stage.Terms.Length; row++)
        {
            int term = stage.Terms[row].Index;
            var adjoint = LowRankRow.At(signals, stage.Terms[row].Signal);
            var argumentAdjoint = LowRankRow.At(stageRows, row);
            argumentAdjoint.Set(centres[term], adjoint);
            if (radii[term] != 0)
            {
                double length = Adjoints.MoveToward(first + term, adjoint, Margins.AdjointFloors[first + term], relaxation);
                argumentAdjoint.Add(radii[term] * inflation * length, LowRankRow.At(Arguments.Vectors, first + term));
            }
        }
    }

    /// <summary>Starts a step of the forward pass, in which every signal but the state is zero.</summary>
    private void MoveNextStateToState()
    {
        LowRankRow.Copy(signals, system.NextState, signals, 0, system.StateSize);

        // There are NextState + StateSize signals, so NextState is also the number of those after the state.
        Array.Clear(signals.Values, system.StateSize * signals.Stride, system.NextState * signals.Stride);
    }

    /// <summary>Starts a step of the backward pass, in which every adjoint but the next state's is zero.</summary>
    private void MoveStateToNextState()
    {
        LowRankRow.Copy(signals, 0, signals, system.NextState, system.StateSize);
        Array.Clear(signals.Values, 0, system.NextState * signals.Stride);
    }

    /// <summary>The row of a stage's first output among all the outputs that count.</summary>
    private int OutputRow(StageMatrix stage, int step) => ((step - firstOutputStep) * system.OutputSize) + stage.FirstOutput;

    [MemberNotNull(nameof(signals), nameof(stageRows), nameof(scratch))]
    private void AllocateBuffers()
    {
        int rows = stages.Max(stage => stage.BufferRows);
        signals = new Matrix(system.SignalCount, Rank);
        stageRows = new Matrix(rows, Rank);
        scratch = new Matrix(rows, Rank);
    }
}
