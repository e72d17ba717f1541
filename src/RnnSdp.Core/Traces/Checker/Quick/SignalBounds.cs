using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// What the quick pass knows of one signal at one step. A disturbance of size D changes the signal by D·z, where
/// z = offset + first order + remainder. The first order is linear in the disturbance, and the remainder is a point of an
/// ellipsoid plus a point of a box. The signal's exact recorded value is <see cref="Value"/> plus the drift times another such
/// remainder. See Lemma 15 of docs/proof.md.
/// </summary>
/// <remarks>
/// The first order is a row of coefficients times the disturbance divided by D, and a point of an ellipsoid is a row of
/// coefficients times a vector from the unit ball. All signals share the first of these vectors, and all signals of a layer share
/// one vector for each ellipsoid. That is why rows may be added, with the cancellation that this brings. Only the boxes, one
/// interval around 0 for each signal, are independent of each other. <see cref="QuickProof.Drift"/> defines the drift.
/// </remarks>
/// <param name="Value">Its value in the floating-point run.</param>
/// <param name="Offset">
/// The constant part of z. What the first order misses is often of one sign, as for a convex function. The middle of its range
/// goes here, so that the remainder is centred on 0.
/// </param>
/// <param name="FirstOrder">At least the size of the first order.</param>
/// <param name="Ellipsoid">At least the size of the remainder's part in the ellipsoids.</param>
/// <param name="Box">At least the size of the rest of the remainder.</param>
internal readonly record struct SignalBounds(double Value, double Offset, double FirstOrder, double Ellipsoid, double Box)
{
    /// <summary>A larger size ends the proof. Below it, squares do not overflow, and no underflow is scaled up far.</summary>
    private const double LargestSize = 1e150;

    /// <summary>At least the size of the remainder.</summary>
    public double Remainder => Norms.Up(Ellipsoid + Box);

    /// <summary>At least |z|.</summary>
    public double Size => Norms.Up(Math.Abs(Offset) + FirstOrder + Ellipsoid + Box);

    /// <summary>
    /// Holds z, and also 0, so that <see cref="Linearizer"/> can split it at 0 into an upward and a downward part.
    /// </summary>
    public Interval Change => Interval.Around(Offset, Norms.Up(FirstOrder + Ellipsoid + Box)).Hull(0);

    /// <summary>Whether the proof can go on: the value is finite, and the size is below <see cref="LargestSize"/>.</summary>
    public bool IsFinite => Size < LargestSize && double.IsFinite(Value);
}
