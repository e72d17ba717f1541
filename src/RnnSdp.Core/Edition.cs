namespace RnnSdp.Core;

/// <summary>
/// Which improvements a file is read with. A multiplier belongs to its unit and to its slope's centre, so a certificate is
/// checked with the units and the slopes that it was made for, even where later ones are tighter. Corrections apply to every
/// edition.
/// </summary>
internal enum Edition
{
    Latest,

    /// <summary>That of certificate format 1.</summary>
    First,

    /// <summary>That of certificate format 2.</summary>
    Second,
}
