using RnnSdp.Core.Chains;
using RnnSdp.Core.Proofs;

namespace RnnSdp.Core.Solving;

/// <summary>
/// Turns the multipliers of a long chain into a proof for longer horizons. Far from both ends they hardly change, or only
/// fade, so those of one step there can serve for ever. What is left to find is a storage that this step leads back into.
/// </summary>
internal sealed class LoopCloser(Chain chain, CancellationToken cancellation)
{
    /// <summary>The steps that precede the loop in a chain for the stacked outputs.</summary>
    public static int Opening(int length) => length / 2;

    /// <summary>The steps that follow the loop in a chain for one output.</summary>
    public static int Ending(int length) => length * 3 / 4;

    /// <summary>The course whose multipliers <see cref="Close"/> takes: its middle has the slopes of the loop.</summary>
    public Course CourseFor(Horizons horizons, int length)
    {
        bool isSequence = chain.Problem.Gain == Gain.Sequence;
        return new Course(
            [.. Enumerable.Range(1, length).Select(step => isSequence ? FromStart(step) : FromEnd(length - step))],
            isSequence && chain.Problem.InitialState == InitialState.Perturbed);

        Link FromStart(int step) => step <= Opening(length) ? chain.During(step, step) : chain.During(Opening(length) + 1, null);

        Link FromEnd(int later) =>
            later < Ending(length) ? chain.FromEnd(horizons, later) : chain.During(1, horizons.Last - Ending(length));
    }

    /// <summary>Null if no storage is found. <paramref name="room"/> is the relative amount by which it may be too large.</summary>
    public ChainProof? Close(Course course, ChainProof draft, double room) =>
        chain.Problem.Gain == Gain.Sequence ? CloseAfterOpening(draft, room) : CloseBeforeEnding(course, draft, room);

    /// <summary>The storage before the course's last steps; null if the draft's multipliers do not hold on them.</summary>
    public Storage? After(Course course, ChainProof draft, int steps)
    {
        var dissipation = new Dissipation(chain.Wiring, draft.Rho, cancellation);
        var storage = Storage.Empty;
        for (int later = 0; later < steps && storage is not null; later++)
        {
            storage = dissipation.Before(course.Links[^(later + 1)], draft.Steps[later], storage);
        }

        return storage;
    }

    private ChainProof? CloseAfterOpening(ChainProof draft, double room)
    {
        int length = draft.Steps.Count, opening = Opening(length);
        var multipliers = draft.Steps[length - opening - 1];
        var dissipation = new Dissipation(chain.Wiring, draft.Rho, cancellation);
        if (Settle(dissipation, chain.During(opening + 1, null), multipliers, Storage.Empty, room, 8 * length) is not var (storage, _))
        {
            return null;
        }

        var loop = new LoopProof(storage.ToRows(chain.Wiring.StateSize), multipliers, [.. draft.Steps.TakeLast(opening)]);
        return new ChainProof(opening, null, draft.Rho, [], loop);
    }

    private ChainProof? CloseBeforeEnding(Course course, ChainProof draft, double room)
    {
        int ending = Ending(course.Length);
        var dissipation = new Dissipation(chain.Wiring, draft.Rho, cancellation);
        var (after, link, multipliers) = (After(course, draft, ending), course.Links[0], draft.Steps[ending]);
        if (after is null || Settle(dissipation, link, multipliers, after, room, draft.Steps.Count) is not var (storage, rounds))
        {
            return null;
        }

        // The loop's step runs as often before the loop as it took to settle; what it then leaves lies below the storage.
        return draft with
        {
            Steps = [.. draft.Steps.Take(ending), .. Enumerable.Repeat(multipliers, rounds)],
            Loop = new LoopProof(storage.ToRows(chain.Wiring.StateSize), multipliers, []),
        };
    }

    /// <summary>Repeats the step, adding a little each time, until the storage is strictly above its own image.</summary>
    private static (Storage Storage, int Rounds)? Settle(
        Dissipation dissipation, Link link, double[] multipliers, Storage start, double room, int patience)
    {
        var storage = Raised(start, room);
        for (int round = 0; round < patience; round++)
        {
            if (dissipation.Before(link, multipliers, storage) is not { } image)
            {
                return null;
            }

            if (Raised(image, room / 4).IsBelow(storage))
            {
                return (storage, round);
            }

            storage = Raised(image, room);
        }

        return null;
    }

    private static Storage Raised(Storage storage, double room)
    {
        var g = storage.G.Corner(0);
        for (int i = 0; i < g.Rows; i++)
        {
            g[i, i] = (g[i, i] * (1 + room)) + 1e-250;
        }

        return storage with { G = g };
    }
}
