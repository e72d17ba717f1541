using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Networks.Ranges;

/// <summary>
/// The incremental sector bounds of one unit. With Δ for the difference between two runs, there are slopes k₁ and k₂ in these
/// intervals for which the unit's value differs by:
/// <list type="bullet">
/// <item>k₁·Δargument for an activation;</item>
/// <item>k₁·Δleft + k₂·Δright for a product;</item>
/// <item>Δfrom + k₁·Δgate + k₂·Δ(to − from) for a blend.</item>
/// </list>
/// See Lemma 7 of docs/proof.md.
/// </summary>
/// <param name="ByFirstOperand">Encloses k₁, the slope with respect to the argument, the left factor or the gate.</param>
/// <param name="BySecondOperand">
/// Encloses k₂, the slope with respect to the right factor or to − from. For an activation it is 0.
/// </param>
internal readonly record struct UnitSlopes(Interval ByFirstOperand, Interval BySecondOperand);
