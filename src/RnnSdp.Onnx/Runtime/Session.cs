using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;
using RnnSdp.Core.Witnesses;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Runtime;

/// <summary>A model in ONNX Runtime: on one thread, without optimisation, logging or telemetry.</summary>
internal sealed class Session : IDisposable
{
    private static readonly Lock Starting = new();

    private readonly InferenceSession session;

    public Session(byte[] model)
    {
        Start();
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

    public Dictionary<string, double[]> Run(
        IReadOnlyList<(string Name, DataType Type, int[] Shape, double[] Values)> feeds, string[] outputs,
        CancellationToken cancellation)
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

    private static void Start()
    {
        lock (Starting)
        {
            // The runtime reads this as it loads. On Unix, native code never sees the environment that .NET keeps.
            const string Name = "ORT_DISABLE_TELEMETRY";
            Environment.SetEnvironmentVariable(Name, "1");
            if (!OperatingSystem.IsWindows() && SetEnvironment(Encoding.ASCII.GetBytes(Name + "\0"), "1\0"u8.ToArray(), 1) != 0)
            {
                throw new NotSupportedException("Its telemetry cannot be turned off.");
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
        Span<byte> bytes = value.GetTensorMutableRawData(), bits = stackalloc byte[sizeof(long)];
        for (int i = 0, width = DataTypes.Width(type); i < numbers.Length; i++)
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
        int width = DataTypes.IsFloat(type) ? DataTypes.Width(type)
            : throw new NotSupportedException("An output is not a real tensor.");
        Span<byte> bytes = value.GetTensorMutableRawData(), bits = stackalloc byte[sizeof(long)];
        var numbers = new double[bytes.Length / width];
        for (int i = 0; i < numbers.Length; i++)
        {
            bytes.Slice(i * width, width).CopyTo(bits);
            numbers[i] = DataTypes.FromBits(BinaryPrimitives.ReadInt64LittleEndian(bits), type);
        }

        return numbers;
    }
}
