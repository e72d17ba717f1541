namespace RnnSdp.Core.Witnesses.AllInputs;

/// <summary>
/// The two points Centre ± Offset of a <see cref="FreeSegment"/>, and the gain that was seen between them. That gain proves
/// nothing until the pair has become a <see cref="MeasuredWitness"/>. <see cref="UnrolledNetwork"/> gives the layout of a point.
/// </summary>
internal sealed record CandidatePair(double[] Centre, double[] Offset, double Gain)
{
    /// <summary>New steps repeat this many old ones. A good run is often constant, or alternates, for a long time.</summary>
    private const int RepeatedSteps = 2;

    /// <summary>The pair in one lane of <paramref name="points"/>.</summary>
    public static CandidatePair InLane(LanePair[] points, int lane, double gain)
    {
        var centre = new double[points.Length];
        var offset = new double[points.Length];
        for (int i = 0; i < points.Length; i++)
        {
            double first = points[i].First[lane];
            double second = points[i].Second[lane];
            centre[i] = 0.5 * (first + second);
            offset[i] = 0.5 * (second - first);
        }

        return new(centre, offset, gain);
    }

    /// <summary>
    /// Fits the pair to a segment of another length, by removing or inserting steps at one place. Inserted steps are not
    /// disturbed. For example, the steps a b c d become a b a b c d if two are inserted in the middle.
    /// </summary>
    /// <param name="segment">The segment of the new length.</param>
    /// <param name="place">Where the steps are removed or inserted, from 0 for the start to 1 for the end.</param>
    public CandidatePair ResizedTo(FreeSegment segment, double place)
    {
        int stateSize = segment.Space.Problem.Network.StateSize;
        int inputSize = segment.Space.Problem.Network.InputSize;
        int oldLength = (Centre.Length - stateSize) / Math.Max(1, inputSize);
        int cutStep = (int)(place * Math.Min(oldLength, segment.Length));
        int period = Math.Min(RepeatedSteps, oldLength);

        // The rest counts entries of a point, and not steps.
        int size = segment.Domains.Length;
        int added = size - Centre.Length;
        int cut = stateSize + (cutStep * inputSize);
        int firstRepeated = stateSize + (Math.Max(0, cutStep - period) * inputSize);
        var centre = new double[size];
        var offset = new double[size];
        for (int i = 0; i < size; i++)
        {
            bool isInserted = i >= cut && i < cut + added;
            if (isInserted)
            {
                centre[i] = Centre[firstRepeated + ((i - cut) % (period * inputSize))];
            }
            else
            {
                int source = i < cut ? i : i - added;
                centre[i] = Centre[source];
                offset[i] = Offset[source];
            }
        }

        // The new pair has not been run. It only serves as the start of an ascent, which does not read its gain.
        return new(centre, offset, Gain: 0);
    }
}
