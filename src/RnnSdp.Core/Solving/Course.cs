using RnnSdp.Core.Chains;

namespace RnnSdp.Core.Solving;

/// <summary>The steps of a chain in the order of time, with their slopes as centres and radii.</summary>
internal sealed class Course
{
    public Course(Link[] links, bool isPerturbed)
    {
        (Links, IsPerturbed) = (links, isPerturbed);
        (Centres, Radii) = (new double[links.Length][], new double[links.Length][]);
        for (int step = 0; step < links.Length; step++)
        {
            bool repeats = step > 0 && links[step].Slopes == links[step - 1].Slopes;
            Centres[step] = repeats ? Centres[step - 1] : Array.ConvertAll(links[step].Slopes, slope => slope.Centre);
            Radii[step] = repeats ? Radii[step - 1] : Array.ConvertAll(links[step].Slopes, slope => slope.Radius);
        }
    }

    public Link[] Links { get; }

    public int Length => Links.Length;

    /// <summary>Whether the state before the first step is disturbed.</summary>
    public bool IsPerturbed { get; }

    public double[][] Centres { get; }

    public double[][] Radii { get; }

    /// <summary>
    /// The last steps of the runs of some horizons. Where those runs begin earlier, nothing has disturbed them yet.
    /// </summary>
    public static Course Ending(Chain chain, Horizons horizons, int length) => new(
        [.. Enumerable.Range(1, length).Select(step => chain.FromEnd(horizons, length - step))],
        length == horizons.Last && chain.Problem.InitialState == InitialState.Perturbed);
}
