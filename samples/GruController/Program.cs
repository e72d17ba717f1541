// A controller would hand these bytes to its inference runtime. The assembly exists only if the model passed the gate.
using var model = typeof(Program).Assembly.GetManifestResourceStream("gru.onnx")!;
Console.WriteLine($"This assembly embeds gru.onnx ({model.Length} bytes), a model of the levels in three tanks.");
