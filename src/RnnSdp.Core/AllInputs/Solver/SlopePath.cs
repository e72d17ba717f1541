using RnnSdp.Core.AllInputs.Checker;

namespace RnnSdp.Core.AllInputs.Solver;

/// <summary>The steps of a chain in the order of time, with their slopes as centres and radii.</summary>
internal sealed class SlopePath
{
    private SlopePath(UnrolledLmi chain, LmiStep[] links, bool isAtStart)
    {
        (Links, IsPeak, IsPerturbed) = (links, chain.IsPeak, isAtStart && chain.Problem.InitialState == InitialState.Perturbed);
        (Centres, Radii) = (new double[links.Length][], new double[links.Length][]);
        for (int step = 0; step < links.Length; step++)
        {
            bool repeats = step > 0 && links[step].Slopes == links[step - 1].Slopes;
            Centres[step] = repeats ? Centres[step - 1] : Array.ConvertAll(links[step].Slopes, slope => slope.Centre);
            Radii[step] = repeats ? Radii[step - 1] : Array.ConvertAll(links[step].Slopes, slope => slope.Radius);
        }
    }

    public LmiStep[] Links { get; }

    public int Length => Links.Length;

    /// <summary>Whether the state before the first step is disturbed.</summary>
    public bool IsPerturbed { get; }

    /// <summary>Whether each input of each step is disturbed by a unit of its own.</summary>
    public bool IsPeak { get; }

    public double[][] Centres { get; }

    public double[][] Radii { get; }

    /// <summary>
    /// The last steps of the runs of some horizons. Where those runs begin earlier, nothing has disturbed them yet.
    /// </summary>
    public static SlopePath Ending(UnrolledLmi chain, HorizonRange horizons, int length) => new(
        chain, [.. Enumerable.Range(1, length).Select(step => chain.FromEnd(horizons, length - step))], length == horizons.Last);

    /// <summary>A run's first steps with their own slopes, then one that repeats, then the last steps of the horizons.</summary>
    public static SlopePath Looping(UnrolledLmi chain, LmiTask task, int opening, LmiStep repeated, int ending) => new(
        chain,
        [
            .. Enumerable.Range(1, task.Length).Select(step =>
                step <= opening ? chain.During(step, step)
                : step <= task.Length - ending ? repeated
                : chain.FromEnd(task.Horizons, task.Length - step)),
        ],
        opening > 0);
}
