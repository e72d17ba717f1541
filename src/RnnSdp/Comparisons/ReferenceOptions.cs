using RnnSdp.Onnx;

namespace RnnSdp.Comparisons;

/// <summary>
/// Decides how a reference is read. The settings name the model's tensors, and the reference may have others. So an entry of a
/// setting applies to the reference only if that has the tensors which it names. The rest is found from the reference's graph.
/// </summary>
internal static class ReferenceOptions
{
    /// <param name="options">How the model is read.</param>
    /// <param name="model">The model's tensors.</param>
    /// <param name="reference">The reference's tensors.</param>
    public static ReadOptions From(ReadOptions options, TensorOutline model, TensorOutline reference)
    {
        return options with
        {
            Arithmetic = ModelArithmetic.Reference,
            Outputs = WhollyOrNot(options.Outputs, reference.Results.Contains),
            State = WhollyOrNot(options.State, pair => HasInput(pair.Input) && reference.Results.Contains(pair.Output)),
            TimeAxes = WhollyOrNot(options.TimeAxes, axis => HasSameAxes(axis.Input)),
            InputShapes = [.. options.InputShapes.Where(shape => HasSameAxes(shape.Name))],
            InputValues = [.. options.InputValues.Where(held => HasInput(held.Name))],
        };

        bool HasInput(string name) => reference.InputRanks.ContainsKey(name);

        // A cell and a sequence may call their inputs alike, but the axes of one are not those of the other.
        bool HasSameAxes(string name) => HasInput(name) && reference.InputRanks[name] == model.InputRanks.GetValueOrDefault(name);
    }

    /// <summary>A list that declares everything of its kind would say something else if a part of it were left out.</summary>
    private static IReadOnlyList<T>? WhollyOrNot<T>(IReadOnlyList<T>? entries, Func<T, bool> applies) =>
        entries is not null && entries.All(applies) ? entries : null;
}
