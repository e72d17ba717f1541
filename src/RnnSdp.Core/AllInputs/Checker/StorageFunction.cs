using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.AllInputs.Checker;

/// <summary>
/// A positive semidefinite form sᵀ G s in the differences s of some signals. It bounds what the rest of the run can still
/// gain: the energy of its outputs less the weighted energy of its inputs. Signals that are not listed have no effect on it.
/// </summary>
/// <param name="Signals">In rising order.</param>
/// <param name="G">Symmetric, with a row for each of the signals.</param>
internal sealed record StorageFunction(int[] Signals, Matrix G)
{
    /// <summary>After the last step there is nothing to gain.</summary>
    public static StorageFunction Empty { get; } = new([], new Matrix(0, 0));

    /// <summary>
    /// Reads the upper triangle of a square matrix over the whole state. Null unless it is proven semidefinite.
    /// </summary>
    public static StorageFunction? FromRows(IReadOnlyList<double[]> rows)
    {
        int[] signals = [.. Enumerable.Range(0, rows.Count).Where(i => rows[i][i] != 0)];
        var g = new Matrix(signals.Length, signals.Length);
        for (int i = 0; i < signals.Length; i++)
        {
            for (int j = i; j < signals.Length; j++)
            {
                g[i, j] = g[j, i] = rows[signals[i]][signals[j]];
            }
        }

        var storage = new StorageFunction(signals, g);
        return Empty.IsBelow(storage) ? storage : null;
    }

    /// <summary>The same storage, with the state's signals numbered as the step before numbers its next state.</summary>
    public StorageFunction AsNextState(IncrementalSystem wiring) => this with { Signals = Array.ConvertAll(Signals, s => wiring.NextState + s) };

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
        int[] places = Array.ConvertAll(Signals, signal => Array.BinarySearch(other.Signals, signal));
        if (Array.Exists(places, place => place < 0))
        {
            return false;
        }

        // Each entry is rounded once, which the elimination allows for.
        var difference = other.G.Corner(0);
        Vectors.Scale(difference.Values, -factor);
        for (int i = 0; i < places.Length; i++)
        {
            for (int j = 0; j < places.Length; j++)
            {
                difference[places[i], places[j]] = Math.FusedMultiplyAdd(-factor, other.G[places[i], places[j]], G[i, j]);
            }
        }

        return SchurComplement.Maximise(difference, difference.Rows) is not null;
    }

    /// <summary>Whether sᵀ G s ≤ level · ‖s‖² is proven.</summary>
    public bool IsBelow(double level) => EigenvalueBounds.AreAtMost(G, level);

    /// <summary>At least the trace, and so at least the largest eigenvalue.</summary>
    public double Trace() => EigenvalueBounds.Trace(G);
}
