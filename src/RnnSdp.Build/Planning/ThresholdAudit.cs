using RnnSdp.Build.Projects;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Planning;

/// <summary>Holds what was written against what is judged, so that no threshold comes to nothing without a word.</summary>
internal sealed class ThresholdAudit(ProjectText text, ModelChoice choice, LiveProject? live)
{
    public bool HasLateDeclarations => Written.Any(d => d.Target is not null);

    private IEnumerable<Declaration> Written =>
        text.Items.Where(d => d.Threshold is not null || (d.Is(ModelItem.NamedType) && d.Include is not null));

    private IEnumerable<Declaration> Unheld => Written.Where(d => d.IsActive && !IsHeld(d));

    /// <summary>About the items outside targets, which are all there before the first target runs.</summary>
    public IEnumerable<Finding> BeforeTargets() => Unheld.Where(d => d.Target is null).Select(Explain);

    /// <summary>About the items within targets.</summary>
    /// <param name="isBlind">Whether this run neither builds nor knows what the last build declared.</param>
    /// <param name="recorded">What the last build declared, in a run that does not build.</param>
    public IEnumerable<Finding> AfterTargets(bool isBlind, Entry[] recorded) => Unheld
        .Where(d => d.Target is not null && !recorded.Any(entry => entry.Place.Text == d.Place.Text))
        .Select(d => live?.HasRun(d.Target!) == true ? Explain(d) : NotRun(d, isBlind));

    /// <summary>About the project's default threshold, where no model is judged.</summary>
    /// <param name="project">The project's path, which for a file-based app is no file.</param>
    /// <param name="isWhole">False for one target framework of several, since another may have a model.</param>
    public Finding IdleDefault(string project, bool isWhole)
    {
        var own = text.Properties.LastOrDefault(d => d.Is("RnnSdpMaxLipschitz") && !d.IsShared && d.IsActive);
        return new(
            own?.Place ?? new(project),
            isWhole && (own is not null || !File.Exists(project)) ? Weight.Warning : Weight.Message,
            Ids.ThresholdIdle,
            "RnnSdpMaxLipschitz is set, but no model was judged. If this project has one, name it in an RnnModel item.");
    }

    private static Finding NotRun(Declaration declaration, bool isBlind)
    {
        string cause = $"The target {Escaping.Quote(declaration.Target!)} declares a model or a threshold, but has not run";
        return isBlind
            ? new(
                declaration.Place,
                Weight.Error,
                Ids.ThresholdLost,
                $"{cause}, and no earlier build with the gate tells what it adds. Build first, or leave out --no-build.")
            : new(
                declaration.Place,
                Weight.Message,
                Ids.ThresholdIdle,
                $"{cause} so far. To have it judged in every build, give the target BeforeTargets=\"RnnSdpCertify\".");
    }

    private static bool Gives(Declaration declaration, ModelItem item) =>
        declaration.Is(item.Type) && declaration.Covers(item.Item) && item.Threshold is { } own
        && (declaration.MayGive(own) || (declaration.Include is not null && declaration.Threshold?.Contains("(") == true));

    private bool IsHeld(Declaration declaration)
    {
        var covered = choice.Models.Where(item => declaration.Is(item.Type) && declaration.Covers(item.Item)).ToArray();
        if (declaration.Threshold is null || declaration.Pattern is null)
        {
            return covered.Length > 0;
        }

        bool IsOverridden(ModelItem item) =>
            text.Items.Any(other => other.Include is null && (other.Pattern ?? other.Target) is not null && Gives(other, item));
        bool IsHandedOn(ModelItem item) =>
            Gives(declaration, item) && text.Reads(item.Type) && choice.Models.Any(model => model.Threshold == item.Threshold);
        bool HasItAnyway(ModelItem item) =>
            declaration.Include is null && declaration.Covers(item.Item) && item.Threshold is { } own && declaration.MayGive(own);
        return covered.Any(item => Gives(declaration, item) || IsOverridden(item))
            || choice.Others.Any(IsHandedOn)
            || choice.Models.Any(HasItAnyway);
    }

    private Finding Explain(Declaration declaration)
    {
        var weight = Weigh(declaration);
        string pattern = Escaping.Quote(declaration.Pattern ?? "");
        var (id, message) = declaration switch
        {
            { Include: not null } when declaration.Is(ModelItem.NamedType) => (
                Ids.FileMissing,
                $"No file matches {pattern}. Correct the pattern, or give the item a Condition with Exists if it may be empty."),
            { Include: not null } => (
                Ids.ThresholdLost,
                $"{declaration.Name} has a threshold, but {pattern} names no ONNX model that the gate can see. "
                    + "Correct the path, or move the settings to an RnnModel item."),
            { Pattern: not null } => (
                Ids.ThresholdLost,
                $"The threshold on {pattern} reaches no model: Update changes only {declaration.Name} items that stand before "
                    + "it. Correct the path, or name the model with <RnnModel Include=\"...\" />."),
            _ => (
                Ids.ThresholdIdle,
                $"The threshold for all {declaration.Name} items reaches no model. Name the model in an RnnModel item."),
        };
        return new(declaration.Place, weight, weight == Weight.Error ? id : Ids.ThresholdIdle, message);
    }

    private Weight Weigh(Declaration declaration)
    {
        bool isDefault = declaration.Pattern is null;
        if (isDefault && choice.Models.Count > 0 && choice.Models.All(model => model.Threshold is not null))
        {
            return Weight.Message;
        }

        // The model that it names would pass under another threshold than the one that was meant.
        bool missesAModel = declaration.Include is null && choice.Models.Any(model => declaration.Covers(model.Item));
        if (missesAModel)
        {
            return isDefault ? Weight.Warning : Weight.Error;
        }

        bool mayServeOthers = declaration.IsShared && !declaration.IsAnchored;
        bool mayBeEmpty = declaration.Conditions.Any(
            condition => condition.IndexOf("Exists", StringComparison.OrdinalIgnoreCase) >= 0 || !condition.Contains("("));
        bool isTakenBack = declaration.Is(ModelItem.NamedType) && declaration.IncludesAFile
            && text.Items.Any(other => other.Is(ModelItem.NamedType) && other.Remove is not null);
        if (mayServeOthers || mayBeEmpty || isTakenBack)
        {
            return Weight.Message;
        }

        bool isCertain = !declaration.Conditions.Any() && declaration.Target is null && !isDefault;
        return isCertain ? Weight.Error : Weight.Warning;
    }
}
