namespace RnnSdp.Core.Numerics;

/// <summary>The numbers from <paramref name="Start"/> up to, but without, <paramref name="End"/>.</summary>
internal readonly record struct IndexRange(int Start, int End)
{
    public static IndexRange All => new(0, int.MaxValue);

    public int Length => End - Start;

    public bool Contains(int index) => index >= Start && index < End;
}
