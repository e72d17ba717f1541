using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// A storage function: a positive semidefinite form sᵀ G s in the differences s of some signals. It bounds the energy of the
/// outputs in the rest of the run, less the weighted energy of the inputs there. Signals that are not listed do not affect it.
/// See Lemma 2 of docs/proof.md.
/// </summary>
/// <param name="Signals">The signals in s, in rising order.</param>
/// <param name="G">A symmetric matrix, with a row for each of the signals.</param>
internal sealed record StorageFunction(int[] Signals, Matrix G)
{
    /// <summary>The storage function of zero, which holds after the last step.</summary>
    public static StorageFunction Empty { get; } = new([], new Matrix(0, 0));

    /// <summary>
    /// Reads the upper triangle of a square matrix over the whole state. Null unless it is proven semidefinite.
    /// </summary>
    public static StorageFunction? FromRows(IReadOnlyList<double[]> rows)
    {
        // A semidefinite matrix with a zero on its diagonal is zero in that whole row, so such a row is left out. Its other
        // entries need no check, because the proof is checked for the form that is returned here.
        int[] signals = [.. Enumerable.Range(0, rows.Count).Where(i => rows[i][i] != 0)];
        var g = new Matrix(signals.Length, signals.Length);
        for (int i = 0; i < signals.Length; i++)
        {
            for (int j = i; j < signals.Length; j++)
            {
                double entry = rows[signals[i]][signals[j]];
                g[i, j] = entry;
                g[j, i] = entry;
            }
        }

        var storage = new StorageFunction(signals, g);

        // The empty form is zero, so this proves 0 ⪯ G.
        bool isSemidefinite = Empty.IsBelow(storage);
        return isSemidefinite ? storage : null;
    }

    /// <summary>The row of G that belongs to a signal; negative if the form does not depend on the signal.</summary>
    public int RowOf(int signal) => Array.BinarySearch(Signals, signal);

    /// <summary>The same form, with the state's signals numbered as the step before numbers its next state.</summary>
    public StorageFunction AsNextState(IncrementalSystem system) =>
        this with { Signals = Array.ConvertAll(Signals, state => system.NextState + state) };

    /// <summary>The matrix over the whole state, with zeros for the signals that are not listed.</summary>
    public double[][] ToRows(int stateSize)
    {
        double[][] rows = [.. Enumerable.Range(0, stateSize).Select(_ => new double[stateSize])];
        for (int i = 0; i < Signals.Length; i++)
        {
            for (int j = 0; j < Signals.Length; j++)
            {
                rows[Signals[i]][Signals[j]] = G[i, j];
            }
        }

        return rows;
    }

    /// <summary>Whether this form is proven to be nowhere above a multiple of the other.</summary>
    public bool IsBelow(StorageFunction other, double factor = 1)
    {
        // The other form cannot cover a signal that it does not depend on, so nothing is proven if it lacks one of these.
        int[] places = Array.ConvertAll(Signals, other.RowOf);
        if (Array.Exists(places, place => place < 0))
        {
            return false;
        }

        // Each entry of G − factor · other.G is rounded once, which the Schur complement allows for.
        var difference = other.G.Clone();
        Vectors.Scale(difference.Values, -factor);
        for (int i = 0; i < places.Length; i++)
        {
            for (int j = 0; j < places.Length; j++)
            {
                difference[places[i], places[j]] = Math.FusedMultiplyAdd(-factor, other.G[places[i], places[j]], G[i, j]);
            }
        }

        // Eliminating every variable succeeds only if the difference is negative semidefinite.
        return SchurComplement.UpperBound(difference, difference.Rows) is not null;
    }

    /// <summary>Whether sᵀ G s ≤ level · ‖s‖² is proven.</summary>
    public bool IsBelow(double level) => EigenvalueBounds.AreAtMost(G, level);

    /// <summary>At least the trace, and so at least the largest eigenvalue.</summary>
    public double Trace() => EigenvalueBounds.Trace(G);
}
