using RnnSdp.Core.Numerics;
using RnnSdp.Core.Witnesses;
using RnnSdp.Core.Witnesses.AllInputs;

namespace RnnSdp.Core.Tests.Witnesses;

/// <summary>What every witness must satisfy.</summary>
internal static class CheckedSearch
{
    /// <summary>Searches, and checks the witness against the network's own plain evaluation.</summary>
    public static AllInputsWitnesses Search(AllInputsProblem problem, double[] fileState = null)
    {
        var result = WitnessSearch.Find(problem, fileState, TimeSpan.FromMinutes(5), TestContext.Current.CancellationToken);
        if (result.Best is { } best)
        {
            AssertReal(problem, best);
            Assert.Equal(best.Gain, result.Steps.Max(step => step.Gain));
        }

        return result;
    }

    public static void AssertReal(AllInputsProblem problem, Witness witness)
    {
        var (a, b) = (witness.First, witness.Second);
        Assert.InRange(witness.Step, problem.Gain == Gain.LastStep ? problem.Horizon.Value : 1, problem.Horizon ?? int.MaxValue);
        foreach (var run in new[] { a, b })
        {
            Assert.True(Inside(run.InitialState, problem.StateRange) && run.Inputs.All(x => Inside(x, problem.InputRange)));
            Assert.Equal((witness.Step, witness.Step), (run.Inputs.Length, run.Outputs.Length));
        }

        double inState = a.InitialState.Zip(b.InitialState, (x, y) => (x - y) * (x - y)).Sum();
        double energy = inState + Energy(a.Inputs, b.Inputs, problem.InputScale);
        var counted = problem.Gain == Gain.Sequence ? .. : ^1..;
        var (first, second) = (problem.Network.Run(a.InitialState, a.Inputs), problem.Network.Run(b.InitialState, b.Inputs));
        double response = Energy(first[counted], second[counted], problem.OutputScale);
        Assert.True(witness.Gain <= Math.Sqrt(response / energy), $"{witness.Gain} is above {Math.Sqrt(response / energy)}");
        Assert.InRange(Energy(first[counted], a.Outputs[counted], problem.OutputScale), 0, 1e-3 * response);
        Assert.True(problem.InitialState == InitialState.Perturbed || inState == 0);
        Assert.Equal(inState / energy, witness.StateShare, 1e-9);
        Assert.Equal(1, witness.StateShare + witness.InputShares.Sum(), 1e-9);
    }

    private static bool Inside(double[] values, IReadOnlyList<Interval> ranges) =>
        values.Length == ranges.Count && values.Zip(ranges).All(pair => pair.Second.Contains(pair.First));

    private static double Energy(double[][] a, double[][] b, IReadOnlyList<double> scales) =>
        a.Zip(b, (x, y) => x.Select((value, i) => value == y[i] ? 0 : Math.Pow((value - y[i]) / scales[i], 2)).Sum()).Sum();
}
