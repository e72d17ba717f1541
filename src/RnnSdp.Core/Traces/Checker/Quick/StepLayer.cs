using System.Collections.Immutable;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// One layer of a <see cref="StepProgram"/>. Each of its signals has a row, counted from 0 within the layer. The first rows
/// are copies of what the layer reads from outside, and the others are computed stage by stage.
/// </summary>
internal sealed record StepLayer
{
    /// <summary>To write and measure one entry of a row takes about as long as this many multiplications in the kernel.</summary>
    private const long WorkPerRow = 16;

    /// <summary>The place of its row 0 among the rows of the whole step.</summary>
    public required int FirstRow { get; init; }

    public required int RowCount { get; init; }

    /// <summary>The network inputs that its first rows are copies of.</summary>
    public required ImmutableArray<int> Inputs { get; init; }

    /// <summary>The copies of earlier layers' results, and of its own results of the step before, which are its state.</summary>
    public required ImmutableArray<Import> Imports { get; init; }

    /// <summary>Each of its rows that is a copy of an input or of an earlier layer's result, as rows of the whole step.</summary>
    public required ImmutableArray<(int Copy, int Original)> Copies { get; init; }

    public required ImmutableArray<LayerStage> Stages { get; init; }

    /// <summary>The rows that a later layer or the next step reads. In the last layer they are the outputs, in order.</summary>
    public required ImmutableArray<int> Results { get; init; }

    /// <summary>The first row that is computed and not copied.</summary>
    public required int FirstComputedRow { get; init; }

    /// <summary>The time that one column takes through the layer, counted in multiplications of the kernel.</summary>
    public long WorkPerColumn => (WorkPerRow * RowCount) + Stages.Sum(stage => stage.Linear?.Weights.Work ?? 0);

    /// <summary>The columns that the ellipsoids of all its imports take.</summary>
    public required int RemainderColumns { get; init; }
}

/// <summary>Consecutive rows of a layer that are copies of results of one layer.</summary>
/// <param name="Source">
/// The number of that layer. If it is the reading layer itself, the results are those of the step before.
/// </param>
/// <param name="FirstRow">The first of the rows.</param>
/// <param name="Results">For each row, its place among the source's results. The places rise.</param>
/// <param name="Columns">The columns that the source's ellipsoid takes in the reading layer.</param>
internal sealed record Import(int Source, int FirstRow, ImmutableArray<int> Results, IndexRange Columns);

/// <summary>Nodes that read only earlier stages: the linear ones as one matrix, and the others one by one.</summary>
internal sealed record LayerStage(LinearNodes? Linear, ImmutableArray<ScalarNode> Scalars);

/// <summary>An activation, a switch, a product, a blend or a norm.</summary>
/// <param name="Kind">Which of these it is.</param>
/// <param name="Row">Its row in its layer.</param>
/// <param name="Operands">
/// The rows that its linearization reads: an activation's argument, a product's two factors, a blend's gate, from and to,
/// or a norm's terms.
/// </param>
/// <param name="FirstSlope">Where the slopes for those rows begin among the slopes of the whole step.</param>
internal sealed record ScalarNode(NodeKind Kind, int Row, ImmutableArray<int> Operands, int FirstSlope)
{
    /// <summary>The function of an activation or a switch.</summary>
    public Activation? Function { get; init; }

    /// <summary>The argument of a switch, in the signals of the network.</summary>
    public Affine? SwitchArgument { get; init; }

    /// <summary>The row of a blend's to − from.</summary>
    public int DifferenceRow { get; init; }
}
