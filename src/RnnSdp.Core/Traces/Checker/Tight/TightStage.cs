using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// Nodes that do not read each other, and that the tight pass therefore encloses at once. A signal is live from the stage that
/// writes it to the last one that reads it, and only live signals have a row in the ellipsoid. A signal's place is that row.
/// </summary>
internal sealed class TightStage
{
    /// <param name="index">The stage's number within its step.</param>
    /// <param name="live">The signals that are live after the stage before.</param>
    /// <param name="nodes">The nodes. They read live signals, and inputs that no earlier stage reads.</param>
    /// <param name="isReadLater">Tells whether a signal is read after this stage.</param>
    public TightStage(int index, int[] live, PlanNode[] nodes, Func<int, bool> isReadLater)
    {
        Index = index;
        Nodes = nodes;

        // Similar arguments stand together, so that the kernel can skip the zero weights that they share.
        Operands = [.. nodes.SelectMany(node => node.Operands).OrderByDescending(operand => operand.LinearPart.Signals.Length)];
        var read = new HashSet<int>();
        for (int j = 0; j < Operands.Length; j++)
        {
            Operands[j].Index = j;
            read.UnionWith(Operands[j].LinearPart.Signals);
        }

        NodeOf = new int[Operands.Length];
        for (int node = 0; node < nodes.Length; node++)
        {
            int operandCount = 0;
            foreach (var operand in nodes[node].Operands)
            {
                NodeOf[operand.Index] = node;
                operandCount++;
            }

            MostOperands = Math.Max(MostOperands, operandCount);
        }

        NewInputs = [.. read.Except(live).Order()];
        Before = [.. live, .. NewInputs];
        Carried = [.. Enumerable.Range(0, Before.Length).Where(place => isReadLater(Before[place]))];
        After = [.. Carried.Select(place => Before[place]), .. nodes.Select(node => node.Signal)];
    }

    /// <summary>The stage's place in <see cref="StepPlan.Stages"/>.</summary>
    public int Index { get; }

    public PlanNode[] Nodes { get; }

    /// <summary>The operands of all nodes.</summary>
    public Operand[] Operands { get; }

    /// <summary>For each operand, the index of its node in <see cref="Nodes"/>.</summary>
    public int[] NodeOf { get; }

    /// <summary>The most operands that one node has.</summary>
    public int MostOperands { get; }

    /// <summary>The inputs that this stage is the first to read, and that enter the ellipsoid here.</summary>
    public int[] NewInputs { get; }

    /// <summary>The signals before the stage: the live ones, and then the new inputs.</summary>
    public int[] Before { get; }

    /// <summary>The places in <see cref="Before"/> of the signals that stay live.</summary>
    public int[] Carried { get; }

    /// <summary>The signals after the stage: the carried ones, and then the nodes.</summary>
    public int[] After { get; }

    /// <summary>
    /// About the order of the largest matrix that checking the stage takes. The Schur complement in <see cref="StageBound"/> has
    /// a row for each signal before and after the stage, and the second-order terms need one for each operand.
    /// </summary>
    public int Width => Math.Max(Before.Length + After.Length, Operands.Length);

    /// <summary>The matrix that takes the signals before the stage to the operands' arguments, packed for the kernel.</summary>
    /// <remarks>It is first read while a stage is checked, and must outlive that stage's <see cref="Workspace"/>.</remarks>
    public Panels Arguments => field ??= Workspace.Unpooled(() => Panels.OfTranspose(ArgumentMatrix().Transposed()));

    /// <summary>The transpose of <see cref="Arguments"/>, for adjoints.</summary>
    public Panels TransposedArguments => field ??= Workspace.Unpooled(() => Panels.OfTranspose(ArgumentMatrix()));

    /// <summary>A row for each operand, and a column for each signal of <see cref="Before"/>.</summary>
    private Matrix ArgumentMatrix()
    {
        int highestSignal = Before.Length == 0 ? 0 : Before.Max();
        int[] placeOf = new int[highestSignal + 1];
        for (int place = 0; place < Before.Length; place++)
        {
            placeOf[Before[place]] = place;
        }

        var matrix = new Matrix(Operands.Length, Before.Length);
        foreach (var operand in Operands)
        {
            var form = operand.LinearPart;
            for (int k = 0; k < form.Signals.Length; k++)
            {
                matrix[operand.Index, placeOf[form.Signals[k]]] = form.Centres[k];
            }
        }

        return matrix;
    }
}
