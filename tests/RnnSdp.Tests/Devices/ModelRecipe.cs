using static Onnx.TensorProto.Types;

namespace RnnSdp.Tests.Devices;

internal enum CellForm
{
    /// <summary>One step in basic operators, which takes its state and hands it back.</summary>
    Basic,

    /// <summary>The same with a recurrent node.</summary>
    StepNode,

    /// <summary>A recurrent node over a sequence of free length, which starts from zero.</summary>
    Sequence,

    /// <summary>A recurrent node over <see cref="ModelRecipe.WindowLength"/> steps, all of which the head reads.</summary>
    Window,
}

/// <summary>What a <see cref="RandomModel"/> is made of. Recipes with the same seed and sizes give the same weights.</summary>
internal sealed record ModelRecipe(int Seed, string Cell, CellForm Form)
{
    public const int WindowLength = 3;

    public int Inputs { get; init; } = 2;

    public int Hidden { get; init; } = 3;

    public int Outputs { get; init; } = 2;

    /// <summary>Whether a GRU has linear_before_reset, or an LSTM has peepholes.</summary>
    public bool HasVariant { get; init; }

    public string GateActivation { get; init; } = "Sigmoid";

    public string CandidateActivation { get; init; } = "Tanh";

    /// <summary>The operator that the head has besides a matrix product.</summary>
    public string Head { get; init; } = "Identity";

    /// <summary>The type of the graph's inputs and outputs.</summary>
    public DataType FileType { get; init; } = DataType.Float;

    public DataType CellType { get; init; } = DataType.Float;

    public DataType HeadType { get; init; } = DataType.Float;

    public bool QuantizesWeights { get; init; }

    /// <summary>The bits of the quantizers on signals; 0 for none.</summary>
    public int SignalBits { get; init; }

    /// <summary>The share of the signals that is quantized.</summary>
    public double QuantizedShare { get; init; } = 1;

    /// <summary>The size of the terms that cancel in the gates and in the head; 0 for none.</summary>
    public double Cancelling { get; init; }

    /// <summary>The most by which each weight is moved, as retraining would.</summary>
    public double Perturbation { get; init; }

    public bool CarriesState => Form is CellForm.Basic or CellForm.StepNode;

    public string[] States => Cell == "LSTM" ? ["h", "c"] : ["h"];

    public static ModelRecipe Draw(int seed, Random random)
    {
        const DataType Single = DataType.Float;
        const DataType Half = DataType.Float16;
        var (file, cell, head) = Pick(
            (Single, Single, Single), (Single, Single, Single), (Single, Single, Single), (Half, Half, Half),
            (Single, Half, Half), (Single, Half, Single), (Half, Single, Half));
        bool hasHalf = file == Half || cell == Half;
        var form = Pick(CellForm.Basic, CellForm.Basic, CellForm.StepNode, CellForm.Sequence, CellForm.Window);
        return new(seed, Pick("RNN", "GRU", "LSTM"), form)
        {
            Inputs = random.Next(1, 4),
            Hidden = random.Next(1, 5),
            Outputs = random.Next(1, 4),
            HasVariant = Pick(false, true),
            GateActivation = Pick("Sigmoid", "Sigmoid", "HardSigmoid"),
            CandidateActivation = Pick("Tanh", "Tanh", "Relu"),
            Head = Pick("Identity", "Identity", "Relu", "HardSigmoid", "LayerNormalization", "Softmax", "Conv"),
            FileType = file,
            CellType = cell,
            HeadType = head,
            QuantizesWeights = Pick(false, false, true),
            SignalBits = Pick(0, 0, 8, 16),
            QuantizedShare = Pick(0.15, 0.5, 1),
            Cancelling = Pick(0, 0, hasHalf ? 16 : 1000),
        };

        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
    }

    /// <summary>The same model before it was converted for a device.</summary>
    public ModelRecipe Trained() => this with
    {
        FileType = DataType.Float,
        CellType = DataType.Float,
        HeadType = DataType.Float,
        QuantizesWeights = false,
        SignalBits = 0,
    };
}
