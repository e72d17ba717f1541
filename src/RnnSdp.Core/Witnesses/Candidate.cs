namespace RnnSdp.Core.Witnesses;

/// <summary>A pair of points of a window, Centre ± Offset, and the gain seen there, which proves nothing.</summary>
internal sealed record Candidate(double[] Centre, double[] Offset, double Gain)
{
    /// <summary>The pair in one lane of <paramref name="points"/>.</summary>
    public static Candidate InLane(Twin[] points, int lane, double gain)
    {
        var (centre, offset) = (new double[points.Length], new double[points.Length]);
        for (int i = 0; i < points.Length; i++)
        {
            double first = points[i].First[lane], second = points[i].Second[lane];
            (centre[i], offset[i]) = (0.5 * (first + second), 0.5 * (second - first));
        }

        return new(centre, offset, gain);
    }

    /// <summary>The same pair in a window of another length: steps come or go at the start, or else at the end.</summary>
    public Candidate MovedTo(Window window, bool keepsEnd)
    {
        int stateSize = window.Space.Problem.Network.StateSize, size = window.Channels.Length;
        int shift = keepsEnd ? Centre.Length - size : 0;
        var (centre, offset) = (new double[size], new double[size]);
        for (int i = 0; i < size; i++)
        {
            int source = i < stateSize ? i : i + shift;
            bool isKept = i < stateSize || (source >= stateSize && source < Centre.Length);
            (centre[i], offset[i]) = isKept ? (Centre[source], Offset[source]) : (window.Channels[i].Lively, 0);
        }

        return new(centre, offset, 0);
    }
}
