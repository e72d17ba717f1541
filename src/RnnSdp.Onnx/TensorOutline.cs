namespace RnnSdp.Onnx;

/// <summary>The tensors of a file that settings can name.</summary>
/// <param name="InputRanks">The number of axes of each graph input. It is 0 where the file does not state it.</param>
/// <param name="Results">The graph's outputs, and all that its nodes compute.</param>
internal sealed record TensorOutline(IReadOnlyDictionary<string, int> InputRanks, IReadOnlySet<string> Results);
