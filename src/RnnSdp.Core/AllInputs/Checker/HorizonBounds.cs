namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>The least bound that any of several chains has proven for each horizon.</summary>
internal sealed class HorizonBounds
{
    private const long ForEver = long.MaxValue - 1;

    private List<Piece> pieces = [new(1, ForEver, double.PositiveInfinity)];

    /// <summary>Takes bounds in rising order of horizon, and says whether any of them is better than those before.</summary>
    public bool Add(IEnumerable<StepBound> bounds)
    {
        var merged = new List<Piece>();
        bool isBetter = false;
        int at = 0;
        long next = 1;
        foreach (var bound in bounds)
        {
            CopyUpTo(bound.First - 1, double.PositiveInfinity);
            CopyUpTo(bound.Last ?? ForEver, bound.Upper);
        }

        CopyUpTo(ForEver, double.PositiveInfinity);
        pieces = merged;
        return isBetter;

        void CopyUpTo(long last, double cap)
        {
            while (next <= last)
            {
                var old = pieces[at];
                var piece = new Piece(next, Math.Min(last, old.Last), cap < old.Upper ? cap : old.Upper);
                isBetter |= cap < old.Upper;
                if (merged.Count > 0 && merged[^1].Upper == piece.Upper)
                {
                    merged[^1] = merged[^1] with { Last = piece.Last };
                }
                else
                {
                    merged.Add(piece);
                }

                at += piece.Last == old.Last ? 1 : 0;
                next = piece.Last + 1;
            }
        }
    }

    /// <summary>The bounds from first to last (null: for ever); infinite where there is none.</summary>
    public List<StepBound> Between(int first, int? last) =>
    [
        .. pieces
            .Where(piece => piece.Last >= first && piece.First <= (last ?? ForEver))
            .Select(piece => new StepBound(
                (int)Math.Max(first, piece.First),
                piece.Last >= (last ?? ForEver) ? last : (int)piece.Last,
                piece.Upper)),
    ];

    /// <summary>The bounds of the horizons that the problem asks about.</summary>
    public List<StepBound> For(AllInputsProblem problem) =>
        Between(problem.Gain == Gain.WorstStep ? 1 : problem.Horizon ?? 1, problem.Horizon);

    private sealed record Piece(long First, long Last, double Upper);
}
