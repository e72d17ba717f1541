using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Solver;

/// <summary>
/// Under Peak, the effect of each past disturbance on the state, as its coordinates in a small basis. A Peak gain needs
/// every past input by itself, while the network only has to carry the basis.
/// </summary>
/// <remarks>
/// The basis is that of <see cref="ForwardGains"/>: a few changes of the state, of which the effect of every past disturbance is
/// nearly a linear combination.
/// </remarks>
/// <param name="disturbedStates">The number of entries of the initial state that are disturbed.</param>
/// <param name="disturbedInputs">The number of inputs that are disturbed at each step.</param>
internal sealed class DisturbanceHistory(int disturbedStates, int disturbedInputs)
{
    /// <summary>The oldest steps are dropped while their effect on the state is below this part of all steps' effect.</summary>
    private const double Negligible = 1e-6;

    /// <summary>Beyond this many steps, the older half is joined in pairs, so that each step takes a bounded time.</summary>
    private const int MostSteps = 2048;

    /// <summary>
    /// One row for each vector of the basis. The columns are the initial state's, and then each step's inputs.
    /// </summary>
    public Matrix Coordinates { get; private set; } = Identity(disturbedStates);

    /// <summary>Moves to a new basis, and takes in the steps since the last such move.</summary>
    /// <param name="change">
    /// One row for each new basis vector. Its columns are the old basis vectors, and then the new steps' inputs.
    /// </param>
    public void Extend(Matrix change)
    {
        int oldBasis = Coordinates.Rows;
        var ofOldBasis = new Matrix(change.Rows, oldBasis);
        for (int row = 0; row < change.Rows; row++)
        {
            change.Row(row)[..oldBasis].CopyTo(ofOldBasis.Row(row));
        }

        var old = ofOldBasis.Times(Coordinates);
        Coordinates = new(change.Rows, old.Columns + change.Columns - oldBasis);
        for (int row = 0; row < change.Rows; row++)
        {
            old.Row(row).CopyTo(Coordinates.Row(row));
            change.Row(row)[oldBasis..].CopyTo(Coordinates.Row(row)[old.Columns..]);
        }
    }

    /// <summary>Drops and joins the oldest steps.</summary>
    /// <param name="basisLengths">The length of each basis vector.</param>
    public void Shorten(double[] basisLengths)
    {
        var columns = Coordinates.Transposed();

        // A step is one column of coordinates for each disturbed input.
        var steps = new List<double[][]>();
        for (int first = disturbedStates; first < columns.Rows; first += disturbedInputs)
        {
            steps.Add([.. Enumerable.Range(first, disturbedInputs).Select(column => columns.Row(column).ToArray())]);
        }

        double[] effects = [.. steps.Select(step => step.Sum(column => Vectors.WeightedOneNorm(column, basisLengths)))];
        double allowance = Negligible * effects.Sum();
        int dropped = 0;
        while (dropped < steps.Count && effects[dropped] <= allowance)
        {
            allowance -= effects[dropped];
            dropped++;
        }

        steps.RemoveRange(0, dropped);
        if (steps.Count > MostSteps)
        {
            var joined = steps.Take(MostSteps / 2).Chunk(2).Select(pair => Join(pair[0], pair[1]));
            steps = [.. joined, .. steps.Skip(MostSteps / 2)];
        }

        var shortened = new Matrix(disturbedStates + (steps.Count * disturbedInputs), columns.Columns);
        for (int column = 0; column < disturbedStates; column++)
        {
            columns.Row(column).CopyTo(shortened.Row(column));
        }

        for (int step = 0; step < steps.Count; step++)
        {
            for (int input = 0; input < disturbedInputs; input++)
            {
                steps[step][input].CopyTo(shortened.Row(disturbedStates + (step * disturbedInputs) + input));
            }
        }

        Coordinates = shortened.Transposed();
    }

    private static Matrix Identity(int size)
    {
        var identity = new Matrix(size, size);
        for (int i = 0; i < size; i++)
        {
            identity[i, i] = 1;
        }

        return identity;
    }

    /// <summary>
    /// Ties an input's disturbance at one step to that at the next. This can only lower the gain, and hardly does: a state
    /// that remembers so long changes slowly.
    /// </summary>
    private static double[][] Join(double[][] earlier, double[][] later)
    {
        for (int input = 0; input < earlier.Length; input++)
        {
            double sign = Math.CopySign(1, Vectors.Dot(earlier[input], later[input]));
            Vectors.AddScaled(earlier[input], sign, later[input]);
        }

        return earlier;
    }
}
