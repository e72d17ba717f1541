namespace RnnSdp.Onnx.Values;

/// <summary>
/// Counts the memory and the work that reading one file has used, and refuses the model at the <see cref="Limits"/>. Callers
/// charge it before they allocate or compute. Work is counted in multiplications, or steps of like cost. The costs are estimates
/// and not readings of a clock or the heap, so a file is accepted or refused alike on every machine.
/// </summary>
internal sealed class ReadingBudget(CancellationToken cancellation)
{
    /// <summary>An element takes up to 16 bytes, and its index 4 more while it is moved.</summary>
    private const int ElementBytes = 20;

    /// <summary>A tensor's own objects and its shape count as this many elements.</summary>
    private const int TensorOverheadElements = 8;

    /// <summary>Copying an element is cheaper than multiplying it, so this many count as one multiplication.</summary>
    private const int CopiedElementsPerWork = 4;

    /// <summary>A constant as an affine map of its own: the object of 48 bytes, and the reference to it.</summary>
    private const int ObjectBytes = 56;

    /// <summary>The cost of allocating such an object.</summary>
    private const int WorkPerObject = 4;

    /// <summary>An affine map with its two arrays, before any terms.</summary>
    private const int MapBytes = 160;

    /// <summary>A term of a map: an interval weight and a signal's number.</summary>
    private const int TermBytes = 20;

    private long storedWeightBytes;
    private long bytes;
    private long work;

    /// <summary>Begins another execution of the graph. Only the stored weights are left of the last one.</summary>
    public void BeginExecution() => bytes = storedWeightBytes;

    /// <summary>
    /// Begins another phase of the reading, such as guessing the interface or building the network. Each has the whole allowance
    /// of work.
    /// </summary>
    public void BeginPhase() => work = 0;

    /// <summary>Charges for a tensor of stored weights, which outlives an execution.</summary>
    public void ChargeStoredWeights(long elements)
    {
        ChargeElements(elements);
        storedWeightBytes += elements * ElementBytes;
    }

    /// <summary>Charges for a tensor of so many elements.</summary>
    public void ChargeElements(long count)
    {
        ChargeBytes((count + TensorOverheadElements) * ElementBytes);
        ChargeWork(1 + (count / CopiedElementsPerWork));
    }

    /// <summary>Charges for elements that become objects of their own.</summary>
    public void ChargeObjects(long count)
    {
        ChargeBytes(count * ObjectBytes);
        ChargeWork(count * WorkPerObject);
    }

    /// <summary>Charges for the memory of an affine map with so many terms.</summary>
    public void ChargeMap(long terms) => ChargeBytes(MapBytes + (terms * TermBytes));

    /// <summary>Refuses at once work that could not be finished. Nothing is charged.</summary>
    public void RequireRoomForWork(double steps)
    {
        if (work + steps > Limits.Work)
        {
            throw Refusal.OverLimit("The work of reading the graph, in multiplications,", Limits.Work);
        }
    }

    /// <summary>Charges for work. All long computations come through here, so cancellation is noticed here too.</summary>
    public void ChargeWork(long steps)
    {
        cancellation.ThrowIfCancellationRequested();
        RequireRoomForWork(steps);
        work += steps;
    }

    private void ChargeBytes(long count)
    {
        bytes += count;
        if (bytes > Limits.ValueBytes)
        {
            throw Refusal.OverLimit("The memory that the graph's values need, in bytes,", Limits.ValueBytes);
        }
    }
}
