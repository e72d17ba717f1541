using System.Collections;
using System.Reflection;
using Microsoft.Build.Framework;

namespace RnnSdp.Build.Projects;

/// <summary>
/// The project as MSBuild holds it at this moment. No task interface lists a project's imports or its items of every type, so
/// the engine's ProjectInstance is fetched from a private field; all that is then called on it is public.
/// </summary>
/// <param name="instance">The engine's ProjectInstance.</param>
/// <param name="results">The engine's results of the targets that have run.</param>
/// <param name="imports">The paths of the files that the project imports.</param>
internal sealed class LiveProject(object instance, object results, IEnumerable<string> imports)
{
    private const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    public IEnumerable<string> Imports => imports;

    public IEnumerable<string> PropertyNames =>
        ((IEnumerable)Member(instance, "Properties")!).Cast<object>().Select(property => (string)Member(property, "Name")!);

    /// <summary>Whether MSBuild runs the task in another process than the project, where no field can lead to it.</summary>
    public static bool IsInOtherProcess(IBuildEngine engine) => engine.GetType().Name == "OutOfProcTaskHostNode";

    /// <summary>
    /// Null where the task runs in another process than the project, or MSBuild lacks one of the fields. A part of the project is
    /// never returned, since the gate would take it for the whole, and pass over thresholds without a word.
    /// </summary>
    public static LiveProject? Of(IBuildEngine engine)
    {
        object? request = Member(engine, "_requestEntry");
        object? configuration = Member(request, "RequestConfiguration");
        object? instance = Member(configuration, "Project");
        object? targetBuilder = Member(engine, "_targetBuilderCallback");
        object? results = Member(targetBuilder, "_buildResult");
        if (instance is null || results is null || Member(instance, "ImportPaths") is not IEnumerable<string> imports)
        {
            return null;
        }

        return new(instance, results, imports);
    }

    public IEnumerable<ITaskItem> Items(string type) => ((IEnumerable)Call(instance, "GetItems", type)!).Cast<ITaskItem>();

    public string Property(string name) => (string)Call(instance, "GetPropertyValue", name)!;

    /// <summary>Null if MSBuild cannot expand the text here.</summary>
    public string? Expand(string text) => Call(instance, "ExpandString", text) as string;

    /// <summary>Null if MSBuild cannot evaluate the condition here, as with one that reads metadata.</summary>
    public bool? Holds(string condition) => Call(instance, "EvaluateCondition", condition) as bool?;

    /// <summary>Whether the target has run.</summary>
    public bool HasRun(string target) => Call(results, "HasResultsForTarget", target) is true;

    private static object? Member(object? owner, string name) =>
        owner?.GetType().GetField(name, Any)?.GetValue(owner) ?? owner?.GetType().GetProperty(name, Any)?.GetValue(owner);

    private static object? Call(object owner, string method, string argument)
    {
        try
        {
            return owner.GetType().GetMethod(method, [typeof(string)])?.Invoke(owner, [argument]);
        }
        catch (TargetInvocationException)
        {
            return null;
        }
    }
}
