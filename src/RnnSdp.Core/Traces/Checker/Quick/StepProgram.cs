using System.Collections.Immutable;
using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// One step of a network, laid out for passes that carry a matrix row for each signal. The rows of the whole step are the
/// network's inputs, and then the rows of each layer in turn. It is immutable, so untrusted code may use it too.
/// </summary>
/// <remarks>
/// A row holds a signal's coefficients in a <see cref="LayerPass"/>, and its adjoints in an <see cref="AdjointPass"/>.
/// <see cref="Layering"/> defines the layers. Row counts are padded to whole tiles, which are multiples of
/// <see cref="Numerics.Matrix.Tile"/>, so some rows stand for no signal.
/// </remarks>
internal sealed record StepProgram
{
    public required TraceProblem Problem { get; init; }

    /// <summary>In an order in which each reads only earlier ones and its own state. The last one computes the outputs.</summary>
    public required ImmutableArray<StepLayer> Layers { get; init; }

    /// <summary>The number of leading layers that a state depends on. The others run only at steps whose outputs count.</summary>
    public required int BodyLayers { get; init; }

    /// <summary>
    /// The number of slopes that the scalar nodes of one step have together. A slope is a node's derivative by one operand, as
    /// <see cref="Linearizer"/> computes it.
    /// </summary>
    public required int SlopeCount { get; init; }

    /// <summary>
    /// The γ of the quick pass's comments: the relative rounding error (<see cref="Numerics.Rounding.Gamma"/>) of the longest sum
    /// over a node's operands going forward, or over its readers going backward.
    /// </summary>
    public required double Gamma { get; init; }

    /// <summary>The states that an output depends on.</summary>
    public required ImmutableArray<StateLink> States { get; init; }

    /// <summary>The sum of <see cref="StepLayer.WorkPerColumn"/> over all layers.</summary>
    public required long WorkPerColumn { get; init; }

    /// <summary>The rows of the whole step.</summary>
    public required int RowCount { get; init; }

    /// <summary>The errors of the device, if the pass bounds a device's run. Null if the network computes exactly.</summary>
    public required DeviceErrors? Device { get; init; }

    /// <summary>For each row of the whole step, the device's rounding of its signal; null where there is none.</summary>
    public required ImmutableArray<RowRounding?> Roundings { get; init; }

    /// <summary>The nodes and inputs of the file that round, each given by the first of its rules.</summary>
    public required ImmutableArray<RoundingRule> RoundingNodes { get; init; }

    /// <summary>The change of the initial state that counts as 1. For a gain a state, unlike an input, has no scale.</summary>
    public double StateScale => Device?.StateRadius ?? 1;

    /// <summary>The number of layers that run at a step.</summary>
    public int LayersOf(RecordedRun run, int step) => run.Emits(step) ? Layers.Length : BodyLayers;

    /// <summary>The row of a layer's result among the rows of the whole step.</summary>
    public int ResultRow(int layer, int result) => Layers[layer].FirstRow + Layers[layer].Results[result];

    /// <summary>The row of an output among the rows of the whole step.</summary>
    public int OutputRow(int output) => ResultRow(Layers.Length - 1, output);
}

/// <summary>The rounding of one row's signal on a device.</summary>
/// <param name="Rule">The errors that are allowed.</param>
/// <param name="Node">The place of the rule's node among <see cref="StepProgram.RoundingNodes"/>.</param>
internal sealed record RowRounding(RoundingRule Rule, int Node);

/// <summary>How one state passes from a step to the next.</summary>
/// <param name="State">Its number in the network.</param>
/// <param name="Layer">The layer that holds it.</param>
/// <param name="Result">The result of that layer which becomes the state.</param>
/// <param name="Row">The row that it has in the next step, among the rows of the whole step.</param>
internal sealed record StateLink(int State, int Layer, int Result, int Row);
