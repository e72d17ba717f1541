// The build wrote this model, the gate judged it, and only then did the compiler embed it.
using var model = typeof(Program).Assembly.GetManifestResourceStream("tank.onnx")!;
Console.WriteLine($"This assembly embeds the generated tank.onnx ({model.Length} bytes).");
