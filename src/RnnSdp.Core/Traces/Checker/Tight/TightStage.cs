using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>Nodes that do not read each other, and the signals that are live around them.</summary>
internal sealed class TightStage
{
    /// <param name="index">Its place among the stages of a step.</param>
    /// <param name="live">The signals that earlier stages leave.</param>
    /// <param name="nodes">They read live signals, and inputs that no earlier stage reads.</param>
    /// <param name="isNeeded">Whether a signal is read after this stage.</param>
    public TightStage(int index, int[] live, PlanNode[] nodes, Func<int, bool> isNeeded)
    {
        (Index, Nodes) = (index, nodes);

        // Like rows stand together, so that the kernel can skip the zeros that they share.
        Operands = [.. nodes.SelectMany(node => node.Operands).OrderByDescending(operand => operand.Row.Signals.Length)];
        var read = new HashSet<int>();
        foreach (var (place, operand) in Operands.Index())
        {
            operand.Index = place;
            read.UnionWith(operand.Row.Signals);
        }

        NodeOf = new int[Operands.Length];
        foreach (var (place, node) in nodes.Index())
        {
            int[] own = [.. node.Operands.Select(operand => operand.Index)];
            Array.ForEach(own, operand => NodeOf[operand] = place);
            MostOperands = Math.Max(MostOperands, own.Length);
        }

        Admitted = [.. read.Except(live).Order()];
        Before = [.. live, .. Admitted];
        Carried = [.. Enumerable.Range(0, Before.Length).Where(place => isNeeded(Before[place]))];
        After = [.. Carried.Select(place => Before[place]), .. nodes.Select(node => node.Signal)];
    }

    public int Index { get; }

    public PlanNode[] Nodes { get; }

    public Operand[] Operands { get; }

    /// <summary>For each operand, the place of its node.</summary>
    public int[] NodeOf { get; }

    /// <summary>The most operands that one node has.</summary>
    public int MostOperands { get; }

    /// <summary>The inputs that enter here.</summary>
    public int[] Admitted { get; }

    /// <summary>The live signals, then the admitted.</summary>
    public int[] Before { get; }

    /// <summary>The places in <see cref="Before"/> of the signals that stay live.</summary>
    public int[] Carried { get; }

    /// <summary>The carried signals, then the nodes.</summary>
    public int[] After { get; }

    /// <summary>About the order of the largest matrix that checking it takes.</summary>
    public int Width => Math.Max(Before.Length + After.Length, Operands.Length);

    /// <summary>The arguments' weights, packed for the kernel.</summary>
    public Panels Arguments => field ??= Workspace.Lasting(() => Panels.OfTranspose(ArgumentMatrix().Transposed()));

    public Panels TransposedArguments => field ??= Workspace.Lasting(() => Panels.OfTranspose(ArgumentMatrix()));

    /// <summary>The place of each signal in a list that holds them all.</summary>
    public static int[] Places(int[] signals, int[] list)
    {
        var places = list.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        return Array.ConvertAll(signals, signal => places[signal]);
    }

    /// <summary>A row for each operand, and a column for each signal of <see cref="Before"/>.</summary>
    private Matrix ArgumentMatrix()
    {
        var matrix = new Matrix(Operands.Length, Before.Length);
        int[] placeOf = new int[Before.Append(0).Max() + 1];
        for (int place = 0; place < Before.Length; place++)
        {
            placeOf[Before[place]] = place;
        }

        foreach (var operand in Operands)
        {
            for (int k = 0; k < operand.Row.Signals.Length; k++)
            {
                matrix[operand.Index, placeOf[operand.Row.Signals[k]]] = operand.Row.Centres[k];
            }
        }

        return matrix;
    }
}
