namespace RnnSdp.Core;

/// <summary>
/// The version of the rules by which a model file is turned into units and slopes. A certificate's multipliers fit only the units
/// that they were computed for, and the centres of those units' slope intervals. So a certificate is checked by the rules of its
/// own format, even where later rules give tighter bounds. A correction of an unsound rule applies to every edition.
/// </summary>
internal enum Edition
{
    /// <summary>The current rules, by which every new proof is made.</summary>
    Latest,

    /// <summary>The rules of certificate format 1.</summary>
    First,

    /// <summary>The rules of certificate format 2.</summary>
    Second,
}
