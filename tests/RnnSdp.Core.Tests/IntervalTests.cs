using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Tests;

public class IntervalTests
{
    [Fact]
    public void Exact_results_stay_points()
    {
        Assert.Equal(new Interval(0.75, 0.75), (((Interval)0.5 * 4) + 1) / 4);
    }
}
