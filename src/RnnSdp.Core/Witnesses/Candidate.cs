using RnnSdp.Core.Witnesses.Traces;

namespace RnnSdp.Core.Witnesses;

/// <summary>A pair of points of a window, Centre ± Offset, and the gain seen there, which proves nothing.</summary>
internal sealed record Candidate(double[] Centre, double[] Offset, double Gain)
{
    /// <summary>The pair in one lane of <paramref name="points"/>.</summary>
    public static Candidate InLane(LanePair[] points, int lane, double gain)
    {
        var (centre, offset) = (new double[points.Length], new double[points.Length]);
        for (int i = 0; i < points.Length; i++)
        {
            double first = points[i].First[lane], second = points[i].Second[lane];
            (centre[i], offset[i]) = (0.5 * (first + second), 0.5 * (second - first));
        }

        return new(centre, offset, gain);
    }

    /// <summary>
    /// The same pair in a window of another length. Steps come or go at one place, from 0 for the start to 1 for the end, and
    /// new ones repeat the two old ones there: a good run often rests, or swings, for most of its length.
    /// </summary>
    public Candidate MovedTo(Window window, double place)
    {
        var network = window.Space.Problem.Network;
        int stateSize = network.StateSize, size = window.Channels.Length, shift = Centre.Length - size;
        int oldLength = (Centre.Length - stateSize) / Math.Max(1, network.InputSize);
        int cutStep = (int)(place * Math.Min(oldLength, window.Length)), period = Math.Min(2, oldLength);
        int cut = stateSize + (cutStep * network.InputSize);
        int repeated = stateSize + (Math.Max(0, cutStep - period) * network.InputSize);
        var (centre, offset) = (new double[size], new double[size]);
        for (int i = 0; i < size; i++)
        {
            bool isNew = i >= cut && i + shift < cut;
            int source = i < cut ? i : isNew ? repeated + ((i - cut) % (period * network.InputSize)) : i + shift;
            (centre[i], offset[i]) = (Centre[source], isNew ? 0 : Offset[source]);
        }

        return new(centre, offset, 0);
    }
}
