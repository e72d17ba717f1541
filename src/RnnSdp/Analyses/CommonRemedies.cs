using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Questions;

namespace RnnSdp.Analyses;

/// <summary>The remedies that more than one analysis offers.</summary>
internal static class CommonRemedies
{
    public const string SmallerModel = "Certify a smaller model, or a shorter window.";

    /// <summary>
    /// A suggested threshold is this many times the bound, so that the next training run does not trip it by chance.
    /// </summary>
    private const double ThresholdRoom = 1.05;

    /// <summary>
    /// The whole item is shown only if its settings have no more words than this. The message would get too long.
    /// </summary>
    private const int MostWordsOfItem = 20;

    /// <summary>How to set a threshold that a useful bound meets.</summary>
    public static string SetThreshold(AnalysisResult result, Job job)
    {
        string threshold = Figures.RoundedUp(Figures.Round(ThresholdRoom * result.Upper!.Value, 3, +1));
        var limit = result.Question.Settings.Kind.Threshold;
        if (!job.IsBuild)
        {
            return $"To gate it, set {limit}, as in {job.Spell(limit, threshold)}.";
        }

        var stated = result.Question.Settings.Stated().ToList();
        if (stated.Sum(setting => Figures.WordCount(setting.Text)) > MostWordsOfItem)
        {
            return $"To gate it, add {job.Spell(limit, threshold)} to its item.";
        }

        string item = InterfaceText.Item(Paths.Show(job.Path), [.. stated, (limit, threshold)]);
        return $"To gate it, write {item}.";
    }

    /// <summary>How to train a model with a lower gain.</summary>
    public static string Retrain(AnalysisResult result, Verdict verdict)
    {
        string penalized = result.Question.Model.Network.IsGated
            ? "the recurrent weights and the gates' input weights"
            : "the weights' spectral norms";
        if (verdict == Verdict.Refuted && !result.IsOfNoUse)
        {
            return $"Retrain with a penalty on {penalized}, or raise MaxLipschitz.";
        }

        return $"Retrain with a penalty on {penalized}.";
    }
}
