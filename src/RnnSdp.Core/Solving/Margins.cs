using RnnSdp.Core.Chains;

namespace RnnSdp.Core.Solving;

/// <summary>
/// The optimal multipliers lie on the edge of feasibility, where no check can pass. So the ascent solves a slightly harder
/// problem, whose multipliers hold with room to spare: every radius is inflated, and every signal has a floor. This class
/// shares out the allowed loss among them.
/// </summary>
internal sealed class Margins
{
    /// <summary>The parts of the slack that go to the radii, to the floors and to ρ. The rest is left for the dual's error.</summary>
    public const double RadiusShare = 0.3, FloorShare = 0.05, RhoShare = 0.15;

    private const double LargestInflation = 0.03;
    private const double SmallestFloor = 1e-70;

    private readonly double[] rowNorms;
    private double floorLevel = 1e-12;

    public Margins(Wiring wiring, int steps)
    {
        rowNorms = new double[wiring.TermCount];
        foreach (var term in wiring.Stages.SelectMany(stage => stage.Terms))
        {
            rowNorms[term.Index] = Numerics.Vectors.Size(term.Row.Centres);
        }

        Inflation = new double[steps];
    }

    /// <summary>For each step, the relative amount that is added to its radii.</summary>
    public double[] Inflation { get; }

    /// <summary>The floor of a term's adjoint, given the largest that it has been in later steps. It only prevents underflow.</summary>
    public static double AdjointFloor(double largest) => (1e-12 * largest) + SmallestFloor;

    /// <summary>
    /// The floor of a term's argument. It keeps arguments alive in the distant past while their adjoints fade, so the
    /// multipliers and the storage fade there too. That lets a chain serve shorter horizons, and close into a loop.
    /// </summary>
    public double ArgumentFloor(int term) => (floorLevel * rowNorms[term]) + SmallestFloor;

    /// <summary>
    /// Sets the margins so that, to first order, they raise the gain by their shares of the relative slack. A term adds
    /// radius · |argument| · |adjoint| to the gain.
    /// </summary>
    public void Tune(double slack, bool afresh, double gain, double[][] radii, double[] arguments, double[] adjoints)
    {
        for (int round = 0; round < 3; round++)
        {
            double cost = 0;
            for (int step = 0; step < radii.Length; step++)
            {
                cost += Weigh(step, radii[step], arguments, adjoints).Floors;
            }

            floorLevel *= cost > 0 ? Math.Min(1e4, Math.Sqrt(FloorShare * slack * gain / cost)) : 1;
        }

        // Steps that matter little get more room. Later on an inflation only shrinks, or the worst case would chase it around.
        var roots = new double[radii.Length];
        for (int step = 0; step < radii.Length; step++)
        {
            roots[step] = Math.Sqrt(Weigh(step, radii[step], arguments, adjoints).Total / gain) + SmallestFloor;
        }

        double share = RadiusShare * slack / Numerics.Vectors.Size(roots);
        for (int step = 0; step < radii.Length; step++)
        {
            double cap = afresh ? Math.Max(LargestInflation, slack) : Inflation[step];
            Inflation[step] = Math.Min(cap, share / roots[step]);
        }
    }

    private (double Total, double Floors) Weigh(int step, double[] radii, double[] arguments, double[] adjoints)
    {
        double total = 0, floors = 0;
        for (int term = 0, at = step * radii.Length; term < radii.Length; term++, at++)
        {
            if (adjoints[at] > 0)
            {
                double floor = ArgumentFloor(term), length = Math.Sqrt((arguments[at] * arguments[at]) + (floor * floor));
                total += radii[term] * adjoints[at] * length;
                floors += radii[term] * adjoints[at] * (floor * floor / (length + arguments[at]));
            }
        }

        return (total, floors);
    }
}
