using RnnSdp.Onnx.Files;
using RnnSdp.Onnx.Guessing;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx;

/// <summary>
/// Reads ONNX files. It parses the file, writes the settings into the graph, works out the role of each input, output and axis,
/// and executes the graph on symbolic values to get the network. Nothing here loads ONNX Runtime.
/// </summary>
internal static class OnnxReader
{
    /// <summary>Reads a file as a network, with the role of each of its inputs, outputs and axes.</summary>
    /// <exception cref="ModelException">The model is refused.</exception>
    public static OnnxModel Read(string path, ReadOptions options, CancellationToken cancellation)
    {
        var file = ModelFile.Load(path);
        var graph = file.Proto.Graph;
        Declarations.Apply(graph, options);
        var integerInputs = IntegerSensors.Rewrite(graph, input => RequireNoIntegerState(graph, input, options));
        if (options.Arithmetic == ModelArithmetic.Device)
        {
            return BuildWithDevice(options with { SpellsOutSoftmax = true });
        }

        try
        {
            return WrittenOutSearch.Read(options, Build, cancellation);
        }
        catch (SoftmaxNotLastException)
        {
            // A softmax was kept for the end, but a later node reads it. So the graph is read again, with softmaxes as units.
            return WrittenOutSearch.Read(options with { SpellsOutSoftmax = true }, Build, cancellation);
        }

        // Written-out steps are not folded into one, since steps that are the same function need not round alike.
        OnnxModel BuildWithDevice(ReadOptions chosen)
        {
            var exact = Build(chosen);
            try
            {
                var rounded = new Subgraph(file, chosen with { RoundsResults = true }, cancellation);
                return exact with { Device = DeviceReader.Read(rounded, exact, integerInputs) };
            }
            catch (ModelException) when (exact.LastStepsRead > 1 && !chosen.PrefersWindow)
            {
                // The delay lines for the last few steps are longer with rounding, and may be too long. A window needs none.
                return BuildWithDevice(chosen with { PrefersWindow = true });
            }
        }

        OnnxModel Build(ReadOptions chosen)
        {
            var subgraph = new Subgraph(file, chosen, cancellation);
            return ModelBuilder.Build(file, subgraph, InterfaceGuess.Find(subgraph));
        }
    }

    /// <summary>The hash and the files that <see cref="Read"/> would give, without executing the graph.</summary>
    /// <exception cref="ModelException">The file or its external data cannot be read.</exception>
    public static ModelIdentity Identify(string path) => ModelFile.Identify(path);

    /// <summary>The names of a file's tensors, without executing the graph.</summary>
    /// <exception cref="ModelException">The file cannot be read.</exception>
    public static TensorOutline Outline(string path)
    {
        var graph = ModelFile.LoadOutline(path).Graph;
        var ranks = graph.Input.DistinctBy(input => input.Name)
            .ToDictionary(input => input.Name, input => input.Type?.TensorType?.Shape?.Dim.Count ?? 0);
        var results = graph.Node.SelectMany(node => node.Output).Concat(graph.Output.Select(output => output.Name));
        return new(ranks, results.ToHashSet());
    }

    /// <summary>
    /// Whether a file, which <see cref="Read"/> may refuse, shows signs of a recurrence. Null if it is not even a graph.
    /// A file over the size limit is judged by its operators alone.
    /// </summary>
    public static bool? ShowsRecurrence(string path)
    {
        try
        {
            bool isOverLimit = new FileInfo(path) is { Exists: true, Length: > Limits.FileBytes };
            if (!isOverLimit)
            {
                return GraphSurvey.ShowsRecurrence(ModelFile.LoadOutline(path));
            }

            using var stream = File.OpenRead(path);
            return new WireScan(stream).Operators.Any(GraphSurvey.IsRecurrent);
        }
        catch (Exception error) when (error is ModelException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            return null;
        }
    }

    /// <summary>
    /// Asks before an integer input is taken for a sensor, if an output could be fed back into it. A quantized model carries its
    /// state that way, and would be bounded for one call only.
    /// </summary>
    private static void RequireNoIntegerState(GraphProto graph, ValueInfoProto input, ReadOptions options)
    {
        // Without Output, integers that depend on a signal are refused as an output anyway. A single input is the data.
        bool leavesOutputsOut = options.Outputs is { Count: > 0 };
        if (!leavesOutputsOut || options.State is not null || Graphs.RequiredInputs(graph).Count <= 1)
        {
            return;
        }

        var declared = graph.Output.Where(output => output.Type?.TensorType is { ElemType: > 0 });
        if (declared.FirstOrDefault(output => GraphSurvey.MayFeed(output, input)) is { } fitting)
        {
            throw new ModelException(
                ModelErrorKind.AmbiguousState,
                $"The output {Refusal.Quote(fitting.Name)} may be fed back into {Refusal.Quote(input.Name)}, and state that is "
                    + "carried as integers cannot be bounded. If it is fed back, export the model with floating-point state. "
                    + "Otherwise set State to the pairs that are fed back, or to None.");
        }
    }
}
