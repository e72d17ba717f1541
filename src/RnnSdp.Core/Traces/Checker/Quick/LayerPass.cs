using System.Runtime.CompilerServices;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using static RnnSdp.Core.Traces.Checker.Quick.FirstOrderColumns;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// Carries the enclosure through one layer at one step. Each signal has a matrix row: first its coefficients in the
/// ellipsoids of the layer's imports, then its affine form. A node's row is a linear combination of its operands' rows, and
/// whatever that misses, rounding included, goes into the node's box. See Lemma 15 of docs/proof.md.
/// </summary>
/// <remarks>
/// <see cref="SignalBounds"/> defines the parts of an enclosure, and <see cref="FirstOrderColumns"/> the affine form. For each
/// layer, the caller uses <see cref="Begin"/>, loads the inputs and imports, and then calls <see cref="Compute"/> and, for all
/// but the last layer, <see cref="Store"/>.
/// </remarks>
internal sealed class LayerPass
{
    // The columns of the matrix `magnitudes`.
    private const int BoxColumn = 0;
    private const int SizeColumn = 1;
    private const int MagnitudeColumn = 2;

    private static readonly ColumnStrip[] MagnitudeStrip = [.. ColumnStrip.Cover(0, Matrix.Tile)];

    private readonly StepProgram program;
    private readonly double drift;
    private readonly Linearizer linearizer;
    private readonly Matrix rows;
    private readonly SignalBounds[] bounds;

    /// <summary>
    /// Each signal's box, size and absolute value, where the kernel can sum them over a linear node's operands.
    /// </summary>
    private readonly Matrix magnitudes;

    // What Begin was last given.
    private StepLayer layer;
    private FirstOrderColumns columns;
    private StepRecord record;

    public LayerPass(StepProgram program, QuickProof proof, double radius, int columnCapacity)
    {
        this.program = program;
        drift = proof.Drift;
        linearizer = new(radius, drift, IsOnDevice);
        int rowCount = program.Layers.Max(each => each.RowCount);
        rows = new(rowCount, program.Layers.Max(each => each.RemainderColumns) + Matrix.Padded(columnCapacity));
        bounds = new SignalBounds[rowCount];
        magnitudes = new(rowCount, Matrix.Tile);

        // These two only keep the fields from being null until Begin replaces them.
        layer = program.Layers[0];
        record = new(program);
    }

    /// <summary>The function whose slope had no bound, if that ended the proof.</summary>
    public Activation? Obstacle { get; private set; }

    /// <summary>The operation that may overflow on the device, if that ended the proof.</summary>
    public PossibleOverflow? Overflow { get; private set; }

    private bool IsOnDevice => program.Device is not null;

    /// <summary>Turns to a layer, whose linearization goes into a record.</summary>
    public void Begin(StepLayer next, FirstOrderColumns layout, StepRecord stepRecord)
    {
        layer = next;
        columns = layout;
        record = stepRecord;
    }

    public SignalBounds BoundsOf(int row) => bounds[row];

    /// <summary>The part of a row that <see cref="FirstOrderColumns"/> describes.</summary>
    public Span<double> Form(int row) => Row(row)[layer.RemainderColumns..];

    /// <summary>Fills the row of an input. The linear nodes that read it pay for the rounding of its recorded value.</summary>
    /// <param name="row">The row.</param>
    /// <param name="value">The recorded value.</param>
    /// <param name="scale">The input's scale, which is 0 if it is not disturbed.</param>
    /// <param name="column">The column that stands for its disturbance at this step, if it has one.</param>
    public void LoadInput(int row, double value, double scale, int column)
    {
        Row(row).Clear();
        if (scale != 0)
        {
            Form(row)[column] = scale;
        }

        var exact = Measure(row, value, box: 0);
        NoteCopy(row, exact);

        // An integer input takes the nearest whole number. That changes nothing only if it is whole and is not disturbed.
        bool isInteger = program.Roundings[layer.FirstRow + row] is { Rule.IsIntegerInput: true };
        bool staysWhole = scale == 0 && double.IsInteger(value);
        Finish(row, WithDeviceError(row, exact, linearError: isInteger && !staysWhole ? 0.5 : 0));
    }

    /// <summary>Fills the rows of an import with the enclosures that its source layer last stored.</summary>
    public void LoadImport(Import import, LayerResults source)
    {
        for (int i = 0; i < import.Results.Length; i++)
        {
            int row = import.FirstRow + i;
            int result = import.Results[i];
            Row(row)[..layer.RemainderColumns].Clear();
            source.Factor.Row(result)[..(result + 1)].CopyTo(Row(row)[import.Columns.Start..]);
            source.Forms.Row(result)[..Matrix.Padded(columns.End)].CopyTo(Form(row));
            Finish(row, Measure(row, Form(row)[ValueColumn], source.Box[result]));
            NoteCopy(row, bounds[row]);
        }
    }

    /// <summary>Computes the rows that are not copies. Returns false if some signal has no finite enclosure.</summary>
    public bool Compute(ReadOnlySpan<double> inputs, CancellationToken cancellation)
    {
        if (!AreFinite(0, layer.FirstComputedRow))
        {
            return false;
        }

        var strips = Strips();
        foreach (var stage in layer.Stages)
        {
            cancellation.ThrowIfCancellationRequested();
            if (stage.Linear is { } linear && !ComputeLinear(linear, strips))
            {
                return false;
            }

            foreach (var node in stage.Scalars)
            {
                if (!ComputeScalar(node, inputs))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>Stores the layer's results, with one new ellipsoid for their whole remainder. False if that overflows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Store(LayerResults results)
    {
        var coefficients = new Matrix(layer.Results.Length, layer.RemainderColumns);
        double[] box = new double[layer.Results.Length];
        for (int result = 0; result < box.Length; result++)
        {
            int row = layer.Results[result];
            Form(row).CopyTo(results.Forms.Row(result));
            Row(row)[..layer.RemainderColumns].CopyTo(coefficients.Row(result));
            box[result] = bounds[row].Box;
        }

        return results.EncloseRemainder(coefficients, [.. layer.Imports.Select(import => import.Columns)], box);
    }

    /// <summary>The columns of a row that are in use, up to a whole tile.</summary>
    private Span<double> Row(int row) => rows.Row(row)[..(layer.RemainderColumns + Matrix.Padded(columns.End))];

    /// <summary>
    /// The strips of columns that the kernel must multiply, each with the rows that may have entries there. In an ellipsoid's
    /// columns these are the computed rows and the rows of that ellipsoid's import. Its factor is lower triangular, so imported
    /// results whose place lies before a strip are 0 there too.
    /// </summary>
    private ColumnStrip[] Strips()
    {
        var strips = new List<ColumnStrip>();
        var computed = new IndexRange(layer.FirstComputedRow, int.MaxValue);
        foreach (var import in layer.Imports)
        {
            foreach (var strip in ColumnStrip.Cover(import.Columns.Start, import.Columns.End))
            {
                int diagonal = strip.Columns.Start - import.Columns.Start;
                int above = import.Results.Count(result => result < diagonal);
                strips.Add(new(strip.Columns, new(import.FirstRow + above, import.FirstRow + import.Results.Length), computed));
            }
        }

        return [.. ColumnStrip.Cover(layer.RemainderColumns, layer.RemainderColumns + columns.End), .. strips];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool ComputeLinear(LinearNodes nodes, ColumnStrip[] strips)
    {
        int first = nodes.FirstRow;

        // Each product reads the rows from 0 on, and writes those from `first` on. The value is a column of the row, so the first
        // product gives each node's value too, apart from its bias.
        nodes.Weights.SetProduct(rows, 0, first, strips);
        nodes.Magnitudes.SetProduct(magnitudes, 0, first, MagnitudeStrip);

        // The next product overwrites these rows.
        double[] inheritedBoxes = new double[nodes.Count];
        for (int i = 0; i < nodes.Count; i++)
        {
            inheritedBoxes[i] = magnitudes[first + i, BoxColumn];
        }

        double[] linearErrors = LinearErrorsOnDevice(nodes);
        nodes.Errors.SetProduct(magnitudes, 0, first, MagnitudeStrip);
        for (int i = 0; i < nodes.Count; i++)
        {
            int row = first + i;
            var value = Form(row)[ValueColumn] + nodes.Biases[i];

            // The errors of the value and of the change both come from the weights' radii and the sum's rounding. Rounding.Gamma
            // allows for a few more roundings than the sum has, and these cover the rounding of a recorded input to a double. The
            // value's error is divided by the drift, as QuickProof.Drift explains.
            double valueError = Norms.Up(magnitudes[row, MagnitudeColumn] + value.Radius);
            double changeError = magnitudes[row, SizeColumn];
            double box = Norms.Up(inheritedBoxes[i] + changeError + (valueError / drift));
            record.SetError(layer.FirstRow + row, 0, IsOnDevice ? changeError + valueError : changeError);
            Finish(row, WithDeviceError(row, Measure(row, value.Centre, box), linearErrors[i]));
        }

        return AreFinite(first, first + nodes.Count);
    }

    /// <summary>For each linear node, at least the error of its sum and its weights on the device; 0 without a device.</summary>
    private double[] LinearErrorsOnDevice(LinearNodes nodes)
    {
        double[] errors = new double[nodes.Count];
        if (nodes.DeviceErrors is null)
        {
            return errors;
        }

        nodes.DeviceErrors.SetProduct(magnitudes, 0, nodes.FirstRow, MagnitudeStrip);
        for (int i = 0; i < errors.Length; i++)
        {
            int row = nodes.FirstRow + i;

            // On the device, an operand's absolute value is at most that of its floating-point value plus its size.
            errors[i] = Norms.Up(magnitudes[row, MagnitudeColumn] + magnitudes[row, SizeColumn] + nodes.ConstantDeviceErrors[i]);
        }

        return errors;
    }

    /// <summary>
    /// Adds what a device may add to a row's exact result, to the row's box and to its error in the record. If the result may
    /// overflow, the box is infinite, which ends the proof.
    /// </summary>
    private SignalBounds WithDeviceError(int row, SignalBounds exact, double linearError = 0)
    {
        if (!IsOnDevice)
        {
            return exact;
        }

        double error = linearError;
        if (program.Roundings[layer.FirstRow + row] is { Rule: var rule })
        {
            error = DeviceErrors.ErrorOf(rule, Norms.Up(Math.Abs(exact.Value) + exact.Size), linearError);
            if (double.IsPositiveInfinity(error))
            {
                Overflow ??= new(rule, exact);
            }
        }

        record.AddDeviceError(layer.FirstRow + row, error);
        return exact with { Box = Norms.Up(exact.Box + error) };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool ComputeScalar(ScalarNode node, ReadOnlySpan<double> inputs)
    {
        var slopes = record.Slopes.AsSpan(node.FirstSlope, node.Operands.Length);
        var (value, error, valueError) = Linearize(node, inputs, slopes);
        if (!error.IsFinite || !double.IsFinite(valueError))
        {
            return false;
        }

        CombineRows(node, slopes);
        Form(node.Row)[OffsetColumn] += error.Centre;

        double inheritedBox = 0;
        double termSizes = Math.Abs(error.Centre);
        for (int k = 0; k < slopes.Length; k++)
        {
            inheritedBox += Math.Abs(slopes[k]) * bounds[node.Operands[k]].Box;
            termSizes += Math.Abs(slopes[k]) * bounds[node.Operands[k]].Size;
        }

        // This bounds the rounding of the row's sum. The spare roundings in Rounding.Gamma cover a blend's slope 1 − gate.
        double rounding = program.Gamma * termSizes;

        // On a device z is measured from the floating-point value, so that value's error is a part of z's.
        double errorRadius = IsOnDevice ? error.Radius + valueError : error.Radius;

        // The box serves two remainders: that of a disturbed run, and that of the exact recorded run. Each must lie in the box by
        // itself, so the larger of their two errors is enough.
        double box = Norms.Up(inheritedBox + Math.Max(errorRadius, valueError) + rounding);
        record.SetError(layer.FirstRow + node.Row, error.Centre, errorRadius + rounding);
        var signal = slopes.Length == 1 ? MeasureMultiple(node, slopes[0], value, box) : Measure(node.Row, value, box);
        Finish(node.Row, WithDeviceError(node.Row, signal));
        return bounds[node.Row].IsFinite;
    }

    /// <summary>
    /// Linearizes a node, and writes its slopes to the span. An error that is not finite ends the proof. <see cref="StepGraph"/>
    /// gives every activation its function, and every switch a stair and its argument.
    /// </summary>
    private LinearizedNode Linearize(ScalarNode node, ReadOnlySpan<double> inputs, Span<double> slopes)
    {
        var operands = node.Operands;
        switch (node.Kind)
        {
            case NodeKind.Activation:
                return LinearizeActivation(node.Function!, bounds[operands[0]], slopes);
            case NodeKind.Switch:
                return LinearizeSwitch((StairActivation)node.Function!, node.SwitchArgument!, inputs);
            case NodeKind.Product:
                return linearizer.Product(bounds[operands[0]], bounds[operands[1]], CrossTerm(operands[0], operands[1]), slopes);
            case NodeKind.Blend:
                var crossTerm = CrossTerm(operands[0], node.DifferenceRow);
                double from = bounds[operands[1]].Value;
                double to = bounds[operands[2]].Value;
                return linearizer.Blend(bounds[operands[0]], from, to, bounds[node.DifferenceRow], crossTerm, slopes);
            case NodeKind.Norm:
                return linearizer.Norm([.. operands.Select(operand => bounds[operand])], slopes);
            default:
                throw new NotSupportedException($"A {node.Kind} node is not a scalar node.");
        }
    }

    private LinearizedNode LinearizeActivation(Activation function, SignalBounds argument, Span<double> slopes)
    {
        if (!linearizer.HasFiniteRange(argument))
        {
            return new(double.NaN, Interval.Everything, double.NaN);
        }

        var linearized = linearizer.Activation(function, argument, slopes);
        if (!linearized.Error.IsFinite && function.MayHaveUnboundedSlope)
        {
            Obstacle = function;
        }

        return linearized;
    }

    /// <summary>No disturbance reaches a switch, so it is a constant, provided that the recording decides it.</summary>
    private LinearizedNode LinearizeSwitch(StairActivation function, Affine argument, ReadOnlySpan<double> inputs)
    {
        var range = argument.Bias;
        for (int k = 0; k < argument.Signals.Length; k++)
        {
            int input = argument.Signals[k] - program.Problem.Network.StateSize;
            var value = StairActivation.WithRounding(inputs[input], function.HasHalfPrecision);
            if (program.Device is { } device && device.Inputs[input].IsIntegerInput)
            {
                value = new(Math.Floor(value.Lo), Math.Ceiling(value.Hi));
            }

            range += argument.Weights[k] * value;
        }

        var values = function.Values(range);
        if (values.IsPoint)
        {
            return new(values.Lo, 0, 0);
        }

        Obstacle = function.MayHaveUnboundedSlope ? function : null;
        return new(double.NaN, Interval.Everything, double.NaN);
    }

    /// <summary>
    /// Holds the product of two signals' z (see <see cref="SignalBounds"/>), by a·b = ((k·a + b)² − (k·a − b)²) / 4k. Neither
    /// square is negative, so the first gives the upper end and the second the lower end. With a k that makes k·a as large as b,
    /// this is about half as wide as the product of their ranges.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Interval CrossTerm(int first, int second)
    {
        var a = bounds[first];
        var b = bounds[second];

        // Norms.Up keeps every size above 0, so k is positive, which is all that the identity needs.
        double k = b.Size / a.Size;
        var (sum, difference) = columns.SizesOf(k, Form(first), Form(second));

        // Forming k·a ± b rounds two terms, each of which is as large as b.
        double rounding = 2 * program.Gamma * b.Size;
        double rest = (k * a.Remainder) + b.Remainder + rounding;
        double largestSum = Norms.Up(Math.Abs((k * a.Offset) + b.Offset) + sum + rest);
        double largestDifference = Norms.Up(Math.Abs((k * a.Offset) - b.Offset) + difference + rest);
        return new(-Norms.Up(largestDifference * largestDifference / (4 * k)), Norms.Up(largestSum * largestSum / (4 * k)));
    }

    /// <summary>Sets a node's row to the sum of its slopes times its operands' rows.</summary>
    private void CombineRows(ScalarNode node, ReadOnlySpan<double> slopes)
    {
        var target = Row(node.Row);
        if (slopes.Length == 0)
        {
            target.Clear();
        }
        else if (slopes.Length == 1)
        {
            Vectors.SetScaled(target, slopes[0], Row(node.Operands[0]));
        }
        else
        {
            Vectors.SetCombination(target, slopes[0], Row(node.Operands[0]), slopes[1], Row(node.Operands[1]));
        }

        for (int k = 2; k < slopes.Length; k++)
        {
            Vectors.AddScaled(target, slopes[k], Row(node.Operands[k]));
        }
    }

    /// <summary>The bounds of a signal whose row has been written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private SignalBounds Measure(int row, double value, double box)
    {
        // Each import's ellipsoid has its own vector from the unit ball, so the norms of their coefficients add up.
        double ellipsoids = 0;
        foreach (var import in layer.Imports)
        {
            ellipsoids += Norms.Euclidean(Row(row)[import.Columns.Start..import.Columns.End]);
        }

        var form = Form(row);
        return new(value, form[OffsetColumn], columns.SizeOf(form), Norms.Up(ellipsoids), box);
    }

    /// <summary>
    /// Like <see cref="Measure"/>, for a node whose row is a multiple of its one operand's. It needs no pass over that row.
    /// </summary>
    private SignalBounds MeasureMultiple(ScalarNode node, double slope, double value, double box)
    {
        var operand = bounds[node.Operands[0]];
        double firstOrder = Norms.Up(Math.Abs(slope) * operand.FirstOrder);
        return new(value, Form(node.Row)[OffsetColumn], firstOrder, Norms.Up(Math.Abs(slope) * operand.Ellipsoid), box);
    }

    /// <summary>
    /// Notes the error of an input's or an import's row. The copy is exact, but the adjoint pass adds its adjoint to the
    /// original's, so the record gets an error for the rounding of that sum.
    /// </summary>
    private void NoteCopy(int row, SignalBounds signal) => record.SetError(layer.FirstRow + row, 0, program.Gamma * signal.Size);

    private void Finish(int row, SignalBounds signal)
    {
        bounds[row] = signal;
        Form(row)[ValueColumn] = signal.Value;
        magnitudes[row, BoxColumn] = signal.Box;
        magnitudes[row, SizeColumn] = signal.Size;
        magnitudes[row, MagnitudeColumn] = Norms.Up(Math.Abs(signal.Value));
    }

    private bool AreFinite(int firstRow, int endRow)
    {
        for (int row = firstRow; row < endRow; row++)
        {
            if (!bounds[row].IsFinite)
            {
                return false;
            }
        }

        return true;
    }
}
