namespace TankStudy;

/// <summary>The ways to estimate the gain at a horizon's last step. Ranges put inputs and initial state in [−1, 1].</summary>
internal enum Estimate
{
    /// <summary>L_RNN: the proven bound without ranges.</summary>
    Bound,

    /// <summary>L_RNN,b: the proven bound with ranges, by the paper's Algorithm 1.</summary>
    IntervalBound,

    /// <summary>L_RNN,z: the proven bound with ranges, by zonotopes.</summary>
    ZonotopeBound,

    /// <summary>L_act: active exploration without ranges.</summary>
    Active,

    /// <summary>L_act,b: active exploration with ranges.</summary>
    ActiveInRange,

    /// <summary>L_rand: random exploration, with ranges.</summary>
    Random,
}

internal static class EstimateNames
{
    public static string Symbol(this Estimate estimate) => estimate switch
    {
        Estimate.Bound => "L_RNN",
        Estimate.IntervalBound => "L_RNN,b",
        Estimate.ZonotopeBound => "L_RNN,z",
        Estimate.Active => "L_act",
        Estimate.ActiveInRange => "L_act,b",
        Estimate.Random => "L_rand",
        _ => throw new ArgumentOutOfRangeException(nameof(estimate)),
    };
}
