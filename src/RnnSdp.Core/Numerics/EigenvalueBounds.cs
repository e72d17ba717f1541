namespace RnnSdp.Core.Numerics;

/// <summary>
/// Proven upper bounds on the largest eigenvalue of a symmetric, positive semidefinite matrix. See Lemma 2 of docs/proof.md.
/// </summary>
internal static class EigenvalueBounds
{
    /// <summary>The trace, rounded up. It is the sum of the eigenvalues, and so at least the largest.</summary>
    public static double Trace(Matrix matrix)
    {
        double trace = 0;
        for (int i = 0; i < matrix.Rows; i++)
        {
            trace = Rounding.AddUp(trace, matrix[i, i]);
        }

        return trace;
    }

    /// <summary>Whether it is proven that no eigenvalue exceeds a level, so that matrix ⪯ level · I.</summary>
    public static bool AreAtMost(Matrix matrix, double level)
    {
        if (Trace(matrix) <= level)
        {
            return true;
        }

        // Each diagonal entry of the difference is rounded once, which the Schur complement allows for.
        var difference = matrix.Clone();
        for (int i = 0; i < difference.Rows; i++)
        {
            difference[i, i] -= level;
        }

        // Eliminating every variable succeeds only if matrix − level · I is negative semidefinite.
        return SchurComplement.UpperBound(difference, difference.Rows) is not null;
    }
}
