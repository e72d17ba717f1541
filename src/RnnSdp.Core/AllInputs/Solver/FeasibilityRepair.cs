using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>
/// Makes a valid proof out of a draft that does not hold, as a last resort when time or sweeps have run out. It goes backward
/// through the stages as the checker does, and raises the multipliers or ρ wherever a stage fails. The bound is loose.
/// </summary>
/// <remarks>
/// A stage that has been repaired stays valid. Its multipliers are not changed again, and a larger ρ only lowers the left side of
/// its inequality (see <see cref="Dissipation"/>).
/// </remarks>
internal sealed class FeasibilityRepair
{
    private readonly UnrolledLmi lmi;
    private readonly LmiProof draft;
    private readonly CancellationToken cancellation;

    /// <summary>The repaired rows of multipliers, the latest step first.</summary>
    private readonly double[][] rows;

    /// <summary>The factor on the draft's multipliers. It only grows on the way back through the run, as ρ does.</summary>
    private double multiplierFactor = 1;

    private double rho;

    private FeasibilityRepair(UnrolledLmi lmi, LmiProof draft, CancellationToken cancellation)
    {
        this.lmi = lmi;
        this.draft = draft;
        this.cancellation = cancellation;
        rows = [.. draft.Steps.Select(_ => new double[lmi.RowLength])];
        rho = Math.Max(SolverTuning.RepairRhoFactor * draft.Rho, SolverTuning.SmallestRepairWeight);
    }

    /// <summary>The repaired proof. Null if the bound overflows.</summary>
    public static LmiProof? Repair(UnrolledLmi lmi, LmiProof draft, CancellationToken cancellation) =>
        new FeasibilityRepair(lmi, draft, cancellation).Repair();

    private LmiProof? Repair()
    {
        var system = lmi.System;
        var horizons = new HorizonRange(draft.First, draft.Last);
        var storage = StorageFunction.Empty;
        for (int stepsAfter = 0; stepsAfter < rows.Length; stepsAfter++)
        {
            var step = lmi.FromEnd(horizons, stepsAfter);
            storage = storage.AsNextState(system);
            for (int stage = system.Stages.Length - 1; stage >= 0; stage--)
            {
                storage = RepairStage(new StageToRepair(system.Stages[stage], step, stepsAfter, storage));
                if (storage is null)
                {
                    return null;
                }
            }
        }

        return draft with { Rho = rho, Steps = rows };
    }

    /// <summary>
    /// Raises the multipliers or ρ until the stage holds with room, and returns the storage function before it.
    /// </summary>
    private StorageFunction? RepairStage(StageToRepair place)
    {
        const double Room = SolverTuning.RepairRoom;
        double growth = Room;
        while (TryStage(place, multiplierFactor / Room, rho / Room) is null)
        {
            // If the stage fails even with a practically infinite ρ, the multipliers are at fault.
            bool needsLargerMultipliers = TryStage(place, multiplierFactor / Room, SolverTuning.LargestRepairWeight) is null;
            if (needsLargerMultipliers)
            {
                multiplierFactor *= growth;
            }
            else
            {
                rho *= growth;
            }

            if (Math.Max(multiplierFactor, rho) > SolverTuning.LargestRepairWeight)
            {
                return null;
            }

            growth = Math.Min(growth * growth, SolverTuning.LargestRepairGrowth);
        }

        return TryStage(place, multiplierFactor, rho);
    }

    /// <summary>Writes the stage's multipliers for this factor and ρ into its row, and checks the stage with them.</summary>
    private StorageFunction? TryStage(StageToRepair place, double factor, double trialRho)
    {
        var system = lmi.System;
        double[] draftRow = draft.Steps[place.StepsAfter];
        double[] row = rows[place.StepsAfter];
        foreach (var term in place.Stage.Terms)
        {
            if (term.HasMultiplier)
            {
                row[term.Index] = factor * Math.Max(draftRow[term.Index], SolverTuning.SmallestRepairWeight);
            }
        }

        // Under Peak the inputs share ρ as they do in the draft, but none gets next to nothing.
        double smallestShare = SolverTuning.SmallestRepairShare / rows.Length / system.InputSize;
        for (int index = system.MultiplierCount; index < lmi.RowLength; index++)
        {
            double share = draft.Rho > 0 ? draftRow[index] / draft.Rho : 0;
            row[index] = trialRho * Math.Max(share, smallestShare);
        }

        return new Dissipation(lmi, trialRho, cancellation).Before(place.Stage, place.Step, row, place.After);
    }

    /// <summary>One stage of one step, with the storage function after it.</summary>
    private readonly record struct StageToRepair(Stage Stage, LmiStep Step, int StepsAfter, StorageFunction After);
}
