using RnnSdp.Core.Networks;

namespace RnnSdp.Onnx.Tests;

/// <summary>A Where loses its switch only where its branches meet exactly. ONNX Runtime confirms each reading.</summary>
public class ContinuousChoiceTests
{
    private const string Lerp =
        "z = Sigmoid x; n = Tanh x; h = Mul x f:0.5; d = Sub n h; c = Less z f:0.5; p = Mul z d; a = Add h p;";

    [Theory]
    [InlineData("c = GreaterOrEqual x f:0; a = Add x f:0.5; b = Sigmoid x", true)]
    [InlineData("c = Less x f:0; b = Add x f:0.5; a = Sigmoid x", true)]
    [InlineData("c = Greater x f:0; a = Identity x; e = Exp x; b = Sub e f:1", true)]
    [InlineData("c = Greater x f:0.25; m = Mul x f:2; a = Sub m f:0.25; b = Identity x", true)]
    [InlineData($"{Lerp} r = Sub f:1 z; q = Mul d r; b = Sub n q", true)]
    [InlineData("c = GreaterOrEqual x f:0; a = Add x f:0.5000001; b = Sigmoid x", false)]
    [InlineData("c = GreaterOrEqual x f:0.01; a = Add x f:0.5; b = Sigmoid x", false)]
    [InlineData("c = Greater x f:0; a = Identity x; b = Exp x", false)]
    [InlineData($"{Lerp} r = Sub f:0.9999999 z; q = Mul d r; b = Sub n q", false)]
    public void The_switch_stays_unless_the_choice_is_continuous(string nodes, bool isContinuous)
    {
        var model = Models.ReadAndCheck($"in x:1,8; {nodes}; y = Where c a b; out y");

        Assert.Equal(isContinuous, !model.Network.Units.Any(unit => unit is ActivationUnit { Function: StairActivation }));
    }
}
