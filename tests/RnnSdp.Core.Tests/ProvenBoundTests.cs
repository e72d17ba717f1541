namespace RnnSdp.Core.Tests;

public class ProvenBoundTests
{
    [Fact]
    public void A_bound_without_steps_has_neither_a_value_nor_a_worst_step()
    {
        var bound = new ProvenBound([]);

        Assert.Throws<InvalidOperationException>(() => bound.Upper);
        Assert.Throws<InvalidOperationException>(() => bound.WorstStep);
    }
}
