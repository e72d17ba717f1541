using RnnSdp.Build.Projects;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Build.Planning;

/// <summary>
/// Compares what the project files declare with what is judged. MSBuild silently accepts a threshold that reaches no model, as
/// with a misspelt path, and the build would then pass without a check.
/// </summary>
internal sealed class ThresholdAudit(ProjectText text, ModelChoice choice, LiveProject? live)
{
    /// <summary>Whether a target declares a model or a threshold.</summary>
    public bool HasLateDeclarations => Written.Any(d => d.Target is not null);

    /// <summary>The declarations that must reach a model: those with a threshold, and each RnnModel with an Include.</summary>
    private IEnumerable<Declaration> Written =>
        text.Items.Where(d => d.Thresholds.Any() || (d.Is(ModelItem.NamedType) && d.Include is not null));

    private IEnumerable<Declaration> Ineffective => Written.Where(d => d.IsActive && !TakesEffect(d));

    /// <summary>The findings on items outside targets, which are all there before the first target runs.</summary>
    public IEnumerable<Finding> BeforeTargets() => Ineffective.Where(d => d.Target is null).Select(Explain);

    /// <summary>The findings on items within targets.</summary>
    /// <param name="lacksBuildRecord">Whether this run neither builds nor knows what the last build declared.</param>
    /// <param name="recorded">What the last build declared, in a run that does not build.</param>
    public IEnumerable<Finding> AfterTargets(bool lacksBuildRecord, Entry[] recorded) => Ineffective
        .Where(d => d.Target is not null && !recorded.Any(entry => entry.Place.Text == d.Place.Text))
        .Select(d => live?.HasRun(d.Target!) == true ? Explain(d) : NotRun(d, lacksBuildRecord));

    /// <summary>The findings on the project's default thresholds, where no model is judged.</summary>
    public IEnumerable<Finding> IdleDefaults(Options options) =>
        options.Thresholds.Select(threshold => IdleDefault(threshold, options));

    /// <summary>The findings on the project's default thresholds, where each model asks for the other question.</summary>
    public IEnumerable<Finding> RuledOutDefaults(Options options, Entry[] entries) => options.Thresholds
        .Where(threshold => entries.Length > 0 && entries.All(entry => entry.RulesOut(threshold)))
        .Select(threshold => RuledOut(OwnDefault(threshold)?.Place ?? new(options.Project), $"RnnSdp{threshold}"));

    /// <summary>It is only a message, since each of those models has a threshold or draws a warning for having none.</summary>
    private static Finding RuledOut(Location place, string what) => new(
        place,
        FindingLevel.Message,
        Ids.ThresholdIdle,
        $"{what} is held against no model, since each item asks for the other of gain and deviation. "
            + "To gate both, name the model in a second RnnModel item.");

    /// <summary>
    /// The finding on a declaration whose target has not run. It is an error if this run neither builds nor has a
    /// <see cref="BuildRecord"/>, since the model that the target declares could then ship unjudged.
    /// </summary>
    private static Finding NotRun(Declaration declaration, bool lacksBuildRecord)
    {
        string cause = $"The target {Escaping.Quote(declaration.Target!)} declares a model or a threshold, but has not run";
        if (lacksBuildRecord)
        {
            return new(
                declaration.Place,
                FindingLevel.Error,
                Ids.ThresholdLost,
                $"{cause}, and no earlier build with the gate tells what it adds. Build first, or leave out --no-build.");
        }

        return new(
            declaration.Place,
            FindingLevel.Message,
            Ids.ThresholdIdle,
            $"{cause} so far. To have it judged in every build, give the target BeforeTargets=\"RnnSdpCertify\".");
    }

    /// <summary>Whether the item's value of a threshold may come from the declaration.</summary>
    private static bool GivesThreshold(Declaration declaration, Setting threshold, ModelItem item)
    {
        if (!declaration.Is(item.Type) || !declaration.Covers(item.Item) || item.Threshold(threshold) is not { } own)
        {
            return false;
        }

        // An expression, such as $(Limit), shows by its parenthesis. It may have had another value when the item was made than it
        // has now.
        bool createsItemWithExpression =
            declaration.Include is not null && declaration.Threshold(threshold)?.Contains("(") == true;
        return declaration.MayGive(threshold, own) || createsItemWithExpression;
    }

    /// <summary>Whether an Update names a model, of any item type, that has the same threshold already.</summary>
    private static bool HasThresholdAnyway(Declaration declaration, Setting threshold, ModelItem item) =>
        declaration.Include is null
            && declaration.Covers(item.Item)
            && item.Threshold(threshold) is { } own
            && declaration.MayGive(threshold, own);

    /// <summary>The element by which the project itself sets a default threshold, if there is one.</summary>
    private Declaration? OwnDefault(Setting threshold) =>
        text.Properties.LastOrDefault(d => d.Is($"RnnSdp{threshold}") && !d.IsShared && d.IsActive);

    private Finding IdleDefault(Setting threshold, Options options)
    {
        // A file-based app's project is no file. In the build of one target framework of several, another may have a model.
        var own = OwnDefault(threshold);
        bool isMeantForThisProject = own is not null || !File.Exists(options.Project);
        return new(
            own?.Place ?? new(options.Project),
            isMeantForThisProject && !options.IsInner ? FindingLevel.Warning : FindingLevel.Message,
            Ids.ThresholdIdle,
            $"RnnSdp{threshold} is set, but no model was judged. If this project has one, name it in an RnnModel item.");
    }

    private IEnumerable<ModelItem> ModelsOf(Declaration declaration) =>
        choice.Models.Where(item => declaration.Is(item.Type) && declaration.Covers(item.Item));

    /// <summary>Whether the declaration reaches a judged model with each of its thresholds, or is replaced on purpose.</summary>
    private bool TakesEffect(Declaration declaration)
    {
        // An RnnModel without a threshold need only name a model.
        if (!declaration.Thresholds.Any())
        {
            return ModelsOf(declaration).Any();
        }

        return declaration.Thresholds.All(threshold => TakesEffect(declaration, threshold));
    }

    private bool TakesEffect(Declaration declaration, Setting threshold)
    {
        // A default for all items of a type need only have one model that it applies to, which may override it.
        if (declaration.Pattern is null)
        {
            return ModelsOf(declaration).Any(item => !item.RulesOut(threshold));
        }

        return ModelsOf(declaration).Any(item => GivesThreshold(declaration, threshold, item) || IsOverridden(item, threshold))
            || choice.Others.Any(item => IsHandedOn(declaration, threshold, item))
            || choice.Models.Any(item => HasThresholdAnyway(declaration, threshold, item));
    }

    /// <summary>
    /// Whether an Update, or a target that changes items, has given the item another value of a threshold, or has emptied it and
    /// given the item the other threshold.
    /// </summary>
    private bool IsOverridden(ModelItem item, Setting threshold)
    {
        bool isEmptied = item.Item.GetMetadata(threshold.ToString()).Trim().Length == 0;
        Setting[] replacements = isEmptied ? QuestionChoice.Thresholds : [threshold];
        var changes = text.Items.Where(other => other.Include is null && (other.Pattern is not null || other.Target is not null));
        return changes.Any(other => replacements.Any(replacement => GivesThreshold(other, replacement, item)));
    }

    /// <summary>Whether an item that is no model passes the threshold on to one that the project makes from it.</summary>
    private bool IsHandedOn(Declaration declaration, Setting threshold, ModelItem item) =>
        GivesThreshold(declaration, threshold, item)
            && text.Reads(item.Type)
            && choice.Models.Any(model => model.Threshold(threshold) == item.Threshold(threshold));

    /// <summary>
    /// The finding on a declaration that reaches no model. It is an Include, an Update, or a default for all items of a type.
    /// </summary>
    private Finding Explain(Declaration declaration)
    {
        if (declaration.Pattern is null && ModelsOf(declaration).Any())
        {
            var threshold = declaration.Thresholds.First(threshold => !TakesEffect(declaration, threshold));
            return RuledOut(declaration.Place, $"The {threshold} for all {declaration.Name} items");
        }

        var level = LevelOf(declaration);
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
        return new(declaration.Place, level, level == FindingLevel.Error ? id : Ids.ThresholdIdle, message);
    }

    /// <summary>The surer it is that the declaration was meant to apply here, the higher the level.</summary>
    private FindingLevel LevelOf(Declaration declaration)
    {
        // A declaration without a pattern is a default for all items of its type. No model needs it if each has a threshold.
        bool isDefault = declaration.Pattern is null;
        if (isDefault && choice.Models.Count > 0 && choice.Models.All(model => model.HasThreshold))
        {
            return FindingLevel.Message;
        }

        // The model that it names would pass under another threshold than the one that was meant.
        bool missesAModel = declaration.Include is null && choice.Models.Any(model => declaration.Covers(model.Item));
        if (missesAModel)
        {
            return isDefault ? FindingLevel.Warning : FindingLevel.Error;
        }

        // Reaching no model may be meant: if the declaration may be for other projects, if its condition asks whether a file
        // exists or reads no property, or if the project removes RnnModel items again.
        bool mayServeOthers = declaration.IsShared && !declaration.IsAnchored;
        bool mayBeEmpty = declaration.Conditions.Any(
            condition => condition.IndexOf("Exists", StringComparison.OrdinalIgnoreCase) >= 0 || !condition.Contains("("));
        bool isTakenBack = declaration.Is(ModelItem.NamedType) && declaration.IncludesAFile
            && text.Items.Any(other => other.Is(ModelItem.NamedType) && other.Remove is not null);
        if (mayServeOthers || mayBeEmpty || isTakenBack)
        {
            return FindingLevel.Message;
        }

        bool isCertain = !declaration.Conditions.Any() && declaration.Target is null && !isDefault;
        return isCertain ? FindingLevel.Error : FindingLevel.Warning;
    }
}
