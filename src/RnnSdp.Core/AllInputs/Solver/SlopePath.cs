using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>The steps of an unrolled LMI in the order of time, with their slopes as centres and radii.</summary>
internal sealed class SlopePath
{
    private SlopePath(UnrolledLmi lmi, LmiStep[] steps, bool startsTheRun)
    {
        Steps = steps;
        IsPeak = lmi.IsPeak;
        IsPerturbed = startsTheRun && lmi.Problem.InitialState == InitialState.Perturbed;
        Centres = new double[steps.Length][];
        Radii = new double[steps.Length][];
        for (int step = 0; step < steps.Length; step++)
        {
            // Steps that share their slopes share these arrays too, which saves memory on a long path.
            if (step > 0 && ReferenceEquals(steps[step].Slopes, steps[step - 1].Slopes))
            {
                Centres[step] = Centres[step - 1];
                Radii[step] = Radii[step - 1];
            }
            else
            {
                Centres[step] = Array.ConvertAll(steps[step].Slopes, slope => slope.Centre);
                Radii[step] = Array.ConvertAll(steps[step].Slopes, slope => slope.Radius);
            }
        }
    }

    public LmiStep[] Steps { get; }

    public int Length => Steps.Length;

    /// <summary>Whether the state before the first step is disturbed.</summary>
    public bool IsPerturbed { get; }

    /// <summary>Whether each input of each step may be disturbed by up to 1 by itself.</summary>
    public bool IsPeak { get; }

    /// <summary>For each step and term, the centre of the slope's interval.</summary>
    public double[][] Centres { get; }

    /// <summary>For each step and term, the radius of the slope's interval.</summary>
    public double[][] Radii { get; }

    /// <summary>
    /// The last steps of the runs of some horizons. If those runs begin earlier, they are undisturbed until then.
    /// </summary>
    public static SlopePath Ending(UnrolledLmi lmi, HorizonRange horizons, int length)
    {
        var steps = new LmiStep[length];
        for (int step = 1; step <= length; step++)
        {
            steps[step - 1] = lmi.FromEnd(horizons, length - step);
        }

        return new SlopePath(lmi, steps, startsTheRun: length == horizons.Last);
    }

    /// <summary>A run's first steps with their own slopes, then one that repeats, then the last steps of the horizons.</summary>
    public static SlopePath WithRepeatedStep(UnrolledLmi lmi, LmiTask task, int openingLength, LmiStep repeated, int endingLength)
    {
        var steps = new LmiStep[task.Length];
        for (int step = 1; step <= task.Length; step++)
        {
            if (step <= openingLength)
            {
                steps[step - 1] = lmi.During(step, step);
            }
            else if (step <= task.Length - endingLength)
            {
                steps[step - 1] = repeated;
            }
            else
            {
                steps[step - 1] = lmi.FromEnd(task.Horizons, task.Length - step);
            }
        }

        // Without an opening, the path's first step may be any step of a run, so the state before it is not disturbed.
        return new SlopePath(lmi, steps, startsTheRun: openingLength > 0);
    }
}
