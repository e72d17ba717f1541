using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>A graph input for one call. Its values are in row-major order, and are rounded to the type.</summary>
internal sealed record InputTensor(string Name, DataType Type, int[] Shape, double[] Values);

/// <summary>A model in ONNX Runtime: on one thread, without optimisation, logging or telemetry.</summary>
internal sealed class Session : IDisposable
{
    /// <summary>The runtime's messages are cut to this length, to stay readable in a build log.</summary>
    private const int LongestReport = 400;

    private static readonly Lock StartLock = new();

    private readonly InferenceSession session;

    public Session(byte[] model)
    {
        StartRuntime();
        using var options = new SessionOptions
        {
            GraphOptimizationLevel = GraphOptimizationLevel.ORT_DISABLE_ALL,
            ExecutionMode = ExecutionMode.ORT_SEQUENTIAL,
            IntraOpNumThreads = 1,
            InterOpNumThreads = 1,
            EnableCpuMemArena = false,
            LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL,
        };
        session = new(model, options);
    }

    /// <summary>Whether an error says that the runtime is missing here, or cannot run this model.</summary>
    public static bool CannotRun(Exception error) => error is OnnxRuntimeException or TypeInitializationException
        or DllNotFoundException or EntryPointNotFoundException or BadImageFormatException or NotSupportedException;

    /// <summary>A sentence that quotes an error for which <see cref="CannotRun"/> holds.</summary>
    public static string Describe(Exception error)
    {
        string report = error.GetBaseException().Message.ReplaceLineEndings(" ").Trim().TrimEnd('.');
        return $"ONNX Runtime reports: {Refusal.Clean(report, LongestReport)}.";
    }

    /// <summary>Makes one call, and returns the named outputs in row-major order.</summary>
    public Dictionary<string, double[]> Run(IReadOnlyList<InputTensor> feeds, string[] outputs, CancellationToken cancellation)
    {
        using var options = new RunOptions { LogSeverityLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL };
        using var stop = cancellation.Register(() => options.Terminate = true);
        var values = new List<OrtValue>();
        try
        {
            values.AddRange(feeds.Select(feed => Write(feed.Type, feed.Shape, feed.Values)));
            using var results = session.Run(options, [.. feeds.Select(feed => feed.Name)], values, outputs);
            return outputs.Zip(results.Select(Read)).ToDictionary();
        }
        finally
        {
            values.ForEach(value => value.Dispose());
        }
    }

    public void Dispose() => session.Dispose();

    /// <summary>Loads the runtime, if it is not loaded yet, with its telemetry and its logging off.</summary>
    private static void StartRuntime()
    {
        lock (StartLock)
        {
            // The runtime reads this as it loads. On Unix, native code never sees the environment that .NET keeps.
            const string Name = "ORT_DISABLE_TELEMETRY";
            Environment.SetEnvironmentVariable(Name, "1");
            if (!OperatingSystem.IsWindows())
            {
                int status = SetEnvironment(Encoding.ASCII.GetBytes(Name + "\0"), "1\0"u8.ToArray(), overwrite: 1);
                if (status != 0)
                {
                    throw new NotSupportedException("Its telemetry cannot be turned off.");
                }
            }

            if (!OrtEnv.IsCreated)
            {
                var quiet =
                    new EnvironmentCreationOptions { logId = "rnnsdp", logLevel = OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL };
                OrtEnv.CreateInstanceWithOptions(ref quiet).DisableTelemetryEvents();
            }
        }
    }

    [DllImport("libc", EntryPoint = "setenv")]
    private static extern int SetEnvironment(byte[] name, byte[] value, int overwrite);

    /// <summary>The runtime numbers its element types as ONNX does, and runs on little-endian machines only.</summary>
    private static OrtValue Write(DataType type, int[] shape, double[] numbers)
    {
        var value = OrtValue.CreateAllocatedTensorValue(
            OrtAllocator.DefaultInstance, (TensorElementType)type, [.. shape.Select(n => (long)n)]);
        Span<byte> bytes = value.GetTensorMutableRawData();
        Span<byte> bits = stackalloc byte[sizeof(long)];
        int width = DataTypes.Width(type);
        for (int i = 0; i < numbers.Length; i++)
        {
            long word = DataTypes.IsFloat(type) ? DataTypes.ToBits(numbers[i], type) : (long)numbers[i];
            BinaryPrimitives.WriteInt64LittleEndian(bits, word);
            bits[..width].CopyTo(bytes[(i * width)..]);
        }

        return value;
    }

    private static double[] Read(OrtValue value)
    {
        var type = value.IsTensor ? (DataType)value.GetTensorTypeAndShape().ElementDataType : DataType.Undefined;
        if (!DataTypes.IsFloat(type))
        {
            throw new NotSupportedException("An output is not a real tensor.");
        }

        int width = DataTypes.Width(type);
        Span<byte> bytes = value.GetTensorMutableRawData();
        Span<byte> bits = stackalloc byte[sizeof(long)];
        var numbers = new double[bytes.Length / width];
        for (int i = 0; i < numbers.Length; i++)
        {
            bytes.Slice(i * width, width).CopyTo(bits);
            numbers[i] = DataTypes.FromBits(BinaryPrimitives.ReadInt64LittleEndian(bits), type);
        }

        return numbers;
    }
}
