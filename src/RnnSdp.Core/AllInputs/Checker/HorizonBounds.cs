namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// The least bound that any of several proofs gives for each horizon. It is a piecewise constant function of the horizon, which
/// starts out infinite everywhere.
/// </summary>
internal sealed class HorizonBounds
{
    /// <summary>The last horizon of a range without an end. One can still be added to it without overflow.</summary>
    private const long NoEnd = long.MaxValue - 1;

    /// <summary>The segments cover all horizons from 1 on, in rising order, and neighbours have different bounds.</summary>
    private List<HorizonSegment> segments = [new(1, NoEnd, double.PositiveInfinity)];

    /// <summary>Takes bounds in rising order of horizon, and says whether any of them is better than those before.</summary>
    public bool Add(IEnumerable<StepBound> bounds)
    {
        var merge = new SegmentMerge(segments);
        foreach (var bound in bounds)
        {
            merge.CopyUpTo(bound.First - 1, cap: double.PositiveInfinity);
            merge.CopyUpTo(bound.Last ?? NoEnd, cap: bound.Upper);
        }

        merge.CopyUpTo(NoEnd, cap: double.PositiveInfinity);
        segments = merge.Result;
        return merge.HasImproved;
    }

    /// <summary>The bounds from first to last, where a null last has no end. They are infinite where none is proven.</summary>
    public List<StepBound> Between(int first, int? last)
    {
        long end = last ?? NoEnd;
        var bounds = new List<StepBound>();
        foreach (var segment in segments)
        {
            if (segment.Last >= first && segment.First <= end)
            {
                int from = (int)Math.Max(first, segment.First);
                int? to = segment.Last >= end ? last : (int)segment.Last;
                bounds.Add(new StepBound(from, to, segment.Upper));
            }
        }

        return bounds;
    }

    /// <summary>
    /// The bounds of the horizons that the problem asks about. WorstStep asks about every horizon up to its own. The other gains
    /// ask about that one alone, or about all horizons if it is unbounded.
    /// </summary>
    public List<StepBound> For(AllInputsProblem problem)
    {
        if (problem.Gain == Gain.WorstStep)
        {
            return Between(1, problem.Horizon);
        }

        return Between(problem.Horizon ?? 1, problem.Horizon);
    }

    private sealed record HorizonSegment(long First, long Last, double Upper);

    /// <summary>Copies a list of segments in one pass from the horizon 1 upward, and lowers their bounds on the way.</summary>
    private sealed class SegmentMerge(List<HorizonSegment> source)
    {
        /// <summary>The first horizon that has not been copied.</summary>
        private long nextHorizon = 1;

        /// <summary>The place of the source's segment that holds <see cref="nextHorizon"/>.</summary>
        private int place;

        public List<HorizonSegment> Result { get; } = [];

        public bool HasImproved { get; private set; }

        /// <summary>Copies the horizons up to last, each with the lower of its bound and the cap.</summary>
        public void CopyUpTo(long last, double cap)
        {
            while (nextHorizon <= last)
            {
                var old = source[place];
                long end = Math.Min(last, old.Last);
                double upper = old.Upper;
                if (cap < upper)
                {
                    upper = cap;
                    HasImproved = true;
                }

                Append(new HorizonSegment(nextHorizon, end, upper));
                nextHorizon = end + 1;
                if (end == old.Last)
                {
                    place++;
                }
            }
        }

        private void Append(HorizonSegment segment)
        {
            if (Result.Count > 0 && Result[^1].Upper == segment.Upper)
            {
                Result[^1] = Result[^1] with { Last = segment.Last };
            }
            else
            {
                Result.Add(segment);
            }
        }
    }
}
