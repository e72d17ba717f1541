namespace RnnSdp.Onnx.Values;

/// <summary>The memory and work that reading one file has used. Callers ask before they spend.</summary>
internal sealed class ReadingBudget(CancellationToken cancellation)
{
    /// <summary>An element, and its index while it is moved.</summary>
    private const int ElementBytes = 20;

    /// <summary>An affine map, and each of its terms.</summary>
    private const int MapBytes = 160, TermBytes = 20;

    private long kept;
    private long bytes;
    private long work;

    /// <summary>Begins another execution of the graph. Only the stored weights are left of the last one.</summary>
    public void Restart() => bytes = kept;

    /// <summary>Begins another phase of the reading, with the whole allowance of work.</summary>
    public void Renew() => work = 0;

    /// <summary>For elements that outlive an execution.</summary>
    public void Keep(long elements)
    {
        Elements(elements);
        kept += elements * ElementBytes;
    }

    public void Elements(long count)
    {
        Bytes((count + 8) * ElementBytes);
        Work(1 + (count / 4));
    }

    /// <summary>For elements that become objects of their own.</summary>
    public void Objects(long count)
    {
        Bytes(count * 56);
        Work(count * 4);
    }

    public void Map(long terms) => Bytes(MapBytes + (terms * TermBytes));

    /// <summary>Refuses at once work that could not be finished.</summary>
    public void Foresee(double steps)
    {
        if (work + steps > Limits.Work)
        {
            throw Refusal.OverLimit("The work of reading the graph, in multiplications,", Limits.Work);
        }
    }

    public void Work(long steps)
    {
        cancellation.ThrowIfCancellationRequested();
        Foresee(steps);
        work += steps;
    }

    private void Bytes(long count)
    {
        if ((bytes += count) > Limits.ValueBytes)
        {
            throw Refusal.OverLimit("The memory that the graph's values need, in bytes,", Limits.ValueBytes);
        }
    }
}
