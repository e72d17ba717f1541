using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.AllInputs;
using RnnSdp.Core.Networks;
using RnnSdp.Diagnostics;
using RnnSdp.Onnx;
using RnnSdp.Questions;

namespace RnnSdp.Analyses.AllInputs;

/// <summary>
/// What to do about a bound over all inputs that does not pass. Each method gives a remedy, or null if it has none.
/// </summary>
internal sealed class AllInputsRemedies(AllInputsResult result, Job job, CancellationToken cancellation)
{
    /// <summary>Models are trained on inputs of about this size at most, counted in their scales.</summary>
    private const double UsualInput = 4;

    /// <summary>
    /// If the trial with an exact initial state did not finish, that remedy is offered only where the initial state has more than
    /// this share in the witness (<see cref="Core.Witnesses.Witness.StateShare"/>).
    /// </summary>
    private const double MainShare = 0.5;

    private readonly RemedyTrials trials = new(result.Question, job, cancellation);

    private Settings Settings => result.Question.Settings;

    private OnnxModel Model => result.Question.Model;

    private AllInputsOutcome Outcome => result.Outcome;

    /// <summary>A sentence or two each, the best first.</summary>
    public List<string> For(Verdict verdict)
    {
        if (Outcome.IsNotLipschitz)
        {
            return [KeepAwayFromObstacle()];
        }

        Func<string?>[] candidates = verdict == Verdict.Refuted
            ? [UseTraces, CountLastStep, FixInitialState, LimitInputs, LongestHorizon]
            : [UseTraces, RaiseTimeLimit, LowerTolerance, CountLastStep, FixInitialState, LongestHorizon, ShrinkProblem,
                NarrowRanges, UseZonotopes];
        var remedies = new List<string>();
        foreach (var candidate in candidates)
        {
            if (candidate() is { } remedy)
            {
                remedies.Add(remedy);

                // Only the first remedy goes into the message, so the others are not worth a wait.
                trials.Hurry();
            }
        }

        remedies.Add(CommonRemedies.Retrain(result, verdict));
        return remedies;
    }

    /// <summary>
    /// For a network in which some function, the <see cref="Core.Outcome.Obstacle"/>, has no bounded slope. A
    /// <see cref="StairActivation"/> flips where it jumps from one value to another.
    /// </summary>
    private string KeepAwayFromObstacle()
    {
        string article = Settings.InputRange is null ? "An" : "A narrower";
        string aim = Outcome.Obstacle is StairActivation ? "from flipping" : "away from where it is steep";
        return $"{article} InputRange, or Traces, that keeps it {aim} would give a bound.";
    }

    /// <summary>
    /// For a useless bound that recorded inputs are likely to improve. A problem that is too large is left to
    /// <see cref="ShrinkProblem"/>: traces limit a layer's width too, and a horizon that exceeds the memory can be shortened.
    /// </summary>
    private string? UseTraces()
    {
        bool tracesAreTighter = Model.Network.NeedsRanges || Outcome.Stop == StopReason.Hopeless;
        if (!result.IsOfNoUse || !tracesAreTighter || Outcome.Stop == StopReason.TooLarge)
        {
            return null;
        }

        return $"Certify it around recorded inputs instead: {job.Spell(Setting.Traces, "logs/*.csv")}.";
    }

    private string? RaiseTimeLimit() => Outcome.Stop == StopReason.TimeLimit ? "Raise TimeLimit." : null;

    /// <summary>
    /// For a bound that misses the threshold by no more than <c>Tolerance</c>, so that the SDP's optimum may meet it. That is
    /// ruled out if the optimum is already known to lie above the threshold.
    /// </summary>
    private string? LowerTolerance()
    {
        bool isClose = result.Upper <= Settings.MaxLipschitz * (1 + Settings.Tolerance);
        bool isOutOfReach = Outcome.OptimumAtLeast > Settings.MaxLipschitz;
        return isClose && !isOutOfReach ? "That is close: lower Tolerance." : null;
    }

    /// <summary>For a witness at a step whose output the file may never give.</summary>
    private string? CountLastStep()
    {
        bool outputsOnlyLastStep = Model is { Interface.Reading: Reading.Step, StepOutputs: [], CarriesState: false };
        int? lastStep = Model.FixedLength ?? result.Question.Problem.Horizon;
        bool witnessIsEarlier = result.Witness?.Step < lastStep;
        if (!outputsOnlyLastStep || Settings.Gain == Gain.LastStep || !witnessIsEarlier)
        {
            return null;
        }

        const string Remedy = "The file outputs only its last step. If every call is as long as Horizon, set Gain to LastStep";
        string? bound = trials.BoundIfCertified(Settings with { Gain = Gain.LastStep });
        return bound is null ? $"{Remedy}." : $"{Remedy}: it is then certified at {bound}.";
    }

    private string? FixInitialState()
    {
        if (Settings.InitialState == InitialState.Exact || result.Witness is not { StateShare: > 0 } witness)
        {
            return null;
        }

        string condition = Model.FileState.Any(stored => stored is not null)
            ? "The file holds its initial state constant. If nothing can disturb that"
            : "If nothing can disturb the initial state";
        if (trials.BoundIfCertified(Settings with { GivenInitialState = InitialState.Exact }) is { } bound)
        {
            return $"{condition}, say so: with InitialState Exact it is certified at {bound}.";
        }

        if (!trials.LastTrialFinished && witness.StateShare > MainShare)
        {
            return $"{condition}, set InitialState to Exact.";
        }

        return null;
    }

    /// <summary>For a witness whose inputs are larger than any that the model is likely to see.</summary>
    private string? LimitInputs()
    {
        if (Settings.InputRange is not null)
        {
            return null;
        }

        var scales = result.Question.Nominal.InputScale;
        double largest = 0;

        // This remedy is sought only for the verdict Refuted, which has a witness.
        foreach (double[] inputs in result.Witness!.First.Inputs)
        {
            for (int input = 0; input < inputs.Length; input++)
            {
                double size = Math.Abs(inputs[input]);
                if (scales[input] > 0 && size > UsualInput * scales[input])
                {
                    largest = Math.Max(largest, size);
                }
            }
        }

        if (largest == 0)
        {
            return null;
        }

        return $"The witness has inputs of {Figures.Exact(Figures.Round(largest, 2, 0))}. "
            + "If real ones are smaller, declare an InputRange.";
    }

    private string? LongestHorizon()
    {
        int horizon = ShorterHorizon.Find(result, trials);

        // A horizon below the length of a call would be raised to that length, so it is no remedy. Nor is 0, for none found.
        int shortestAllowed = Model.FixedLength ?? 1;
        return horizon >= shortestAllowed ? $"The longest horizon that is proven to meet the threshold is {horizon}." : null;
    }

    /// <summary>For a horizon or a model that is too large to have a bound of use.</summary>
    private string? ShrinkProblem()
    {
        if (Settings.IsUnbounded && result.Upper is null)
        {
            return "Give Horizon a count.";
        }

        if (Model.Form == ModelForm.Recurrence && result.Question.Problem.Horizon > 1 && result.IsOfNoUse)
        {
            return "The bound grows with each step: shorten Horizon.";
        }

        return Outcome.Stop == StopReason.TooLarge ? CommonRemedies.SmallerModel : null;
    }

    private string NarrowRanges()
    {
        if (Settings.InputRange is null)
        {
            return "To tighten the bound, declare an InputRange.";
        }

        string ranges = Model.Network.StateSize > 0 ? "InputRange or StateRange" : "InputRange";
        return $"To tighten the bound, narrow {ranges}.";
    }

    private string? UseZonotopes() => Settings.Enclosure == Enclosure.Interval ? "Set Enclosure to Zonotope." : null;
}
