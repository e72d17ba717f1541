namespace RnnSdp.Onnx.Tests;

/// <summary>Written-out steps are read as a recurrence only where every step is the same.</summary>
public class WrittenOutTests
{
    private const int Steps = 5;

    [Fact]
    public void Equal_steps_are_one_step_that_repeats()
    {
        string text = Cell(oddStep: -1, "");

        var model = Models.Read(text);
        var window = Models.Read(text, new() { PrefersWindow = true });

        Assert.Equal((ModelForm.Recurrence, Steps, 4), (model.Form, model.FixedLength, model.Network.StateSize));
        Assert.Equal((ModelForm.Window, Steps), (window.Form, window.WindowLength));
        Assert.Equal(Runtime.Agreement.Agrees, Models.CrossCheck(model).Agreement);
    }

    /// <summary>Some of these differences are too small for the cross-check to see.</summary>
    [Theory]
    [InlineData("Mul SUM f:1.0000001")]
    [InlineData("Add SUM f:1e-7")]
    [InlineData("Relu SUM")]
    [InlineData("Add SUM e0")]
    [InlineData("Add SUM e4")]
    public void One_step_that_differs_leaves_the_file_a_window(string change) =>
        Assert.All(Enumerable.Range(0, Steps), step => Assert.Equal(ModelForm.Window, Models.Read(Cell(step, change)).Form));

    /// <summary>A tanh cell from a state of zeros, with one more node before the activation of one step.</summary>
    private static string Cell(int oddStep, string change)
    {
        string text = $"in x:1,{Steps},3; e = MatMul x w:3,4; u = Identity w:4,4;";
        foreach (int step in Enumerable.Range(0, Steps))
        {
            text += $"e{step} = Gather e n:{step} axis=1;";
        }

        foreach (int step in Enumerable.Range(0, Steps))
        {
            text += step == 0 ? "s0 = Identity e0;" : $"m{step} = MatMul h{step - 1} u; s{step} = Add m{step} e{step};";
            string node = step == oddStep ? change.Replace("SUM", $"s{step}", StringComparison.Ordinal) : $"Identity s{step}";
            text += $"a{step} = {node}; h{step} = Tanh a{step}; o{step} = Unsqueeze h{step} i:1;";
        }

        return $"{text} y = Concat {string.Join(' ', Enumerable.Range(0, Steps).Select(step => $"o{step}"))} axis=1; out y";
    }
}
