using Google.Protobuf;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs.Solver;
using RnnSdp.Onnx.Runtime;
using static RnnSdp.Onnx.ModelErrorKind;

namespace RnnSdp.Onnx.Tests;

/// <summary>A file is either asked about, or gets a bound that no run of it, as its author means it, exceeds.</summary>
public class InterfaceTests
{
    private const int Calls = 5;

    [Fact]
    public void No_run_as_the_author_means_it_exceeds_the_bound()
    {
        int asked = 0, bounded = 0;
        foreach (int seed in Cases.Seeds(120))
        {
            var policy = new RandomPolicy(seed);
            double gain = GainInOnnxRuntime(policy);
            Assert.True(Upper(policy, new() { State = policy.Pairs }) >= 0.98 * gain, $"declared, seed {seed}: {policy.Text}");
            try
            {
                Assert.True(Upper(policy, new()) >= 0.98 * gain, $"seed {seed}: {policy.Text}");
                bounded++;
            }
            catch (ModelException question) when (question.Kind == AmbiguousState)
            {
                Assert.All(policy.Pairs, pair => Assert.Contains($"'{pair.Input}={pair.Output}'", question.Message));
                asked++;
            }
        }

        Assert.True(bounded > asked / 5 && asked > 0, $"{bounded} bounded, {asked} asked");
    }

    [Theory]
    [InlineData("x:T,1", "p = Pad x i:48,0,0,0; d = Slice p i:0 i:-48 i:0; y = Sub x d")]
    [InlineData("x:batch,3", "m = ReduceMean x axes=[0]; y = Sub x m")]
    [InlineData("x:batch,3", "d = Shape x end=1; n = Cast d to=1; y = Mul x n")]
    [InlineData("x:batch,3", "l = Gather x n:-1; y = Add x l")]
    [InlineData("x:T,5,3", $"t = Transpose x perm=[1,0,2]; _ e = RNN t {Rnn}; s = Transpose e perm=[1,0,2]; y = RNN s w:1,4,4 w:1,4,4")]
    public void A_free_axis_that_the_graph_works_along_is_asked_about(string input, string nodes)
    {
        string text = $"in {input}; {nodes}; out y";
        AssertRefused(BadSetting, "set TimeAxis to 'x:0'", () => Read(text));
        Assert.Equal(4, Read(text, FourSteps with { TimeAxes = [new("x", 0)] }).WindowLength);
        Assert.Null(Read(text, FourSteps with { TimeAxes = [] }).Interface.Axes(AxisRole.Time)
            .FirstOrDefault(time => time.Use.IsFree).Axis);
    }

    [Theory]
    [InlineData("x:T,B,3 h:1,B,4", $"y H = RNN x {Rnn} _ h hidden_size=4; out y H")]
    [InlineData("u:n1,3 h:1,n2,4", $"x = Unsqueeze u i:0; y H = GRU x {Gru} _ h hidden_size=4; out y H")]
    [InlineData("x:T,B,3", $"Y = RNN x {Rnn}; f = Reshape Y i:-1,4; g = MatMul f w:4,3; d = Shape x; y = Reshape g d; out y")]
    public void A_batch_is_shown_to_be_one(string inputs, string nodes)
    {
        var model = Read($"in {inputs}; {nodes}");
        Assert.Equal(ModelForm.Recurrence, model.Form);
        Assert.All(model.Interface.Axes(AxisRole.Batch), batch => Assert.StartsWith("shown", batch.Use.Reason));
        Assert.Equal(inputs.Split(' ').Length, model.Interface.Axes(AxisRole.Batch).Count());
    }

    [Theory]
    [InlineData("x:5,2,3", $"Y = RNN x {Rnn} hidden_size=4; f = Reshape Y i:-1,4; g = Gemm f w:4,2; y = Reshape g i:5,2,2; out y", true)]
    [InlineData("u:2,T,3", $"x = Transpose u perm=[1,0,2]; Y = RNN x {Rnn} hidden_size=4; t = Transpose Y perm=[2,0,1,3]; f = Reshape t i:-1,4; g = Tanh f; y = Reshape g i:2,-1,4; out y", true)]
    [InlineData("x:4,2,3", $"Y = RNN x {Rnn} hidden_size=4; f = Reshape Y i:-1,4; g = Gemm f w:4,2; y = Reshape g i:2,4,2; out y", false)]
    [InlineData("x:4,2,3", $"Y = RNN x {Rnn} hidden_size=4; f = Reshape Y i:-1,4; g = Softmax f axis=0; h = Slice f i:1 i:9; y = Reshape h i:7,4; out y", false)]
    public void A_batch_that_is_merged_with_time_and_split_again_is_a_recurrence(string input, string nodes, bool isStep)
    {
        Assert.Equal(isStep, ReadAndCheck($"in {input}; {nodes}").Form == ModelForm.Recurrence);
        Assert.Equal(ModelForm.Window, Read($"in {input}; {nodes}", FourSteps with { Edition = Edition.First }).Form);
    }

    [Theory]
    [InlineData("y = Conv c w:2,3,3")]
    [InlineData("y = Conv c w:2,3,2 dilations=[2]")]
    [InlineData("a = Slice c i:0 i:-2 i:2; b = Slice c i:2 i:1e18 i:2; e = Mul a b; y = Mul e w:3,1")]
    [InlineData($"k = AveragePool c kernel_shape=[3]; t = Transpose k perm=[2,0,1]; y = GRU t {Gru} _ _ hidden_size=4", AmbiguousState)]
    [InlineData("p = Pad c i:0,0,40,0,0,0; d = Slice p i:0 i:-42 i:2; y = Add x d", BadSetting)]
    public void A_cache_ahead_of_a_free_axis_is_state(string head, object refusal = null)
    {
        string text = $"in x:1,3,T cache:1,3,2; c = Concat cache x axis=2; rest = Slice c i:-2 i:1e18 i:2; {head}; out y rest";
        if (refusal is not null)
        {
            AssertRefused((ModelErrorKind)refusal, "InputShape", () => Read(text));
            return;
        }

        var model = ReadAndCheck(text);
        Assert.Equal((Reading.Step, 6, "y"), (model.Interface.Reading, model.Network.StateSize, model.OutputTensors.Single()));
    }

    [Theory]
    [InlineData("out go g a b", "Recurrence")]
    [InlineData("out go g b a", "Window")]
    public void A_Loop_may_collect_several_lists_unless_it_swaps_them(string results, string form) =>
        Assert.Equal(form, Read($$"""
        in x:T,1,3; d = Shape x; n = Gather d n:0; none = SequenceEmpty
        H L M = Loop n true z:1,3 none none body={
          in i go h l m; u = Gather x i; g = Add h u; a = SequenceInsert l g; b = SequenceInsert m u; {{results}} }
        y = ConcatFromSequence L axis=0 new_axis=1; z = ConcatFromSequence M axis=0 new_axis=1; out y z
        """).Form.ToString());

    [Theory]
    [InlineData("y = Conv t w:4,4,3 pads=[1,1]", 4)]
    [InlineData("y = AveragePool t kernel_shape=[2] strides=[2]", 4)]
    [InlineData("f = Flatten t; g = MatMul f w:16,8; y = Reshape g i:1,4,2", 8)]
    public void An_outputs_channels_come_from_the_graph_and_not_from_its_sizes(string head, int channels)
    {
        var model = Read($"in x:4,1,3; Y = RNN x {Rnn}; s = Squeeze Y i:1; t = Transpose s perm=[1,2,0]; {head}; out y");
        Assert.Equal(channels, model.Outputs.Count);
        Assert.Equal(model.Outputs.ChannelOf.Order(), model.Outputs.ChannelOf);
    }

    [Fact]
    public void An_inputs_channels_come_from_the_weights_that_they_meet() => Assert.Equal([0, 0, 1, 1], Read("""
        in x:1,2,2; W = Identity w:2,4; R = Identity w:4,4; a = Gather x n:0 axis=2; b = Gather x n:1 axis=2
        p = MatMul a W; q = MatMul z:1,4 R; e = Add p q; h = Tanh e; r = MatMul b W; s = MatMul h R; t = Add r s; y = Tanh t; out y
        """).Inputs.ChannelOf);

    private static double Upper(RandomPolicy policy, ReadOptions options)
    {
        var problem = new AllInputsProblem(Read(policy.Text, options).Network, Calls) { InitialState = InitialState.Exact };
        return AllInputsProver.Prove(problem, new() { Tolerance = 0.01 }, Token).Bound.Upper;
    }

    /// <summary>The largest response of one result, call after call, to a small step in one entry of the data.</summary>
    private static double GainInOnnxRuntime(RandomPolicy policy)
    {
        const double Step = 0.01;
        using var session = new Session(GraphText.Model(policy.Text).ToByteArray());
        double[] resting = Run(null, 0);
        return policy.Inputs.Where(input => policy.Pairs.All(pair => pair.Input != input.Name))
            .SelectMany(input => Enumerable.Range(0, input.Shape[^1]).Select(entry => Run(input.Name, entry)))
            .Max(moved => moved.Zip(resting, (a, b) => Math.Abs(a - b)).Max()) / Step;

        double[] Run(string disturbed, int entry)
        {
            var (results, last) = (new List<double>(), new Dictionary<string, double[]>());
            for (int call = 0; call < Calls; call++)
            {
                double[] Values(string name, int size) =>
                    policy.Pairs.FirstOrDefault(pair => pair.Input == name) is { } pair && call > 0 ? last[pair.Output]
                    : [.. Enumerable.Range(0, size).Select(i => call == 0 && name == disturbed && i == entry ? Step : 0)];
                last = session.Run(
                    [.. policy.Inputs.Select(input =>
                        new InputTensor(input.Name, DataType.Float, input.Shape, Values(input.Name, input.Shape[^1])))],
                    [.. policy.Results.Union(policy.Pairs.Select(pair => pair.Output))],
                    Token);
                results.AddRange(policy.Results.SelectMany(name => last[name]));
            }

            return [.. results];
        }
    }
}
